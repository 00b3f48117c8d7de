"""Progress on standard error: a bar for a terminal or a notebook, plain lines for a log."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Self

from .inputs.streams import tell
from .inputs.user_text import one_line

_LOG_SECONDS = 30
_is_silenced = False  # for all threads


@contextmanager
def silenced(is_wanted: bool) -> Iterator[None]:
    """Hides all progress, also that of `construct`, which has no switch for it."""
    global _is_silenced
    before = _is_silenced
    _is_silenced = _is_silenced or is_wanted
    try:
        yield
    finally:
        _is_silenced = before


@cache
def announce_compiling() -> None:
    """Says it once in a process, and only on a terminal."""
    from tqdm import tqdm

    if not _is_silenced and sys.stderr is not None and sys.stderr.isatty():
        tqdm.write("sionna-pcm: compiling kernels, which later runs will reuse", file=sys.stderr)


def announce(text: str) -> None:
    if not _is_silenced:
        tell(text)


class Progress:
    """A log gets a line every half minute, up to `most_lines`."""

    def __init__(self, title: str, shown: bool = True, most_lines: float = math.inf) -> None:
        from tqdm import tqdm  # slow to import

        title = one_line(title)
        shown = shown and not _is_silenced and sys.stderr is not None
        can_redraw = shown and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._title = title
        self._lines_left = most_lines if shown and not can_redraw else 0
        self._next_line = 0.0
        self._bar = tqdm(
            desc=title,
            total=1.0,
            bar_format="{desc} {percentage:3.0f}%|{bar:20}| {elapsed}<{remaining}{postfix}",
            leave=False,
            disable=not can_redraw,
        )

    def update(self, done: float, remark: str) -> None:
        self._bar.set_postfix_str(remark, refresh=False)
        self._bar.update(min(done, 0.999) - self._bar.n)
        if self._lines_left and time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _LOG_SECONDS
            self._lines_left -= 1
            tell(f"{self._title}: {min(done, 1):.0%}, {remark}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
