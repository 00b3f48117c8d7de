"""Says when stored counts may stem from an earlier version of a user's code."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .link_key import Link, unkeyed_places

_MOST_NAMED = 3


class ReuseWarnings:
    """Each comes once."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._is_muted = False

    @contextmanager
    def muted(self, is_wanted: bool) -> Iterator[None]:
        before, self._is_muted = self._is_muted, is_wanted
        try:
            yield
        finally:
            self._is_muted = before

    def check(self, link: Link, unchecked: Sequence[str]) -> None:
        """`link` is about to get stored counts, whatever its channel's `unchecked` places hold."""
        if self._is_muted:
            return
        self._warn(f"channel {link.medium.name!r}", unchecked, "give the channel a new name")
        self._warn(f"link {link.label!r}", unkeyed_places(link), "add the value to its settings()")

    def doubt_integers(self, link: Link) -> None:
        if (owner := f"link {link.label!r} on {link.channel!r}") not in self._said:
            self._said.add(owner)
            warnings.warn(
                f"{owner} gets stored counts that release 0.4.0 may have made on 16-bit integers. "
                "That lost too many blocks where some symbols were far stronger than the rest. "
                "To be sure, use a new store",
                stacklevel=4,
            )

    def _warn(self, owner: str, places: Sequence[str], cure: str) -> None:
        if places and owner not in self._said:
            self._said.add(owner)
            more = len(places) - _MOST_NAMED
            named = "; ".join(places[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
            warnings.warn(
                f"{owner} gets stored counts, but reaches what cannot be checked against them: "
                f"{named}. If you have changed that since, {cure}, or use a new store. Numbers "
                "and arrays in plain variables are always checked",
                stacklevel=4,
            )
