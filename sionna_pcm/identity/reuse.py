"""Says when stored counts may stem from an earlier version of a user's code."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..warning_kinds import StoreWarning

_MOST_NAMED = 3


class ReuseWarnings:
    """Each comes once."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._is_muted = False

    @contextmanager
    def muted(self, is_wanted: bool) -> Iterator[None]:
        before = self._is_muted
        self._is_muted = is_wanted
        try:
            yield
        finally:
            self._is_muted = before

    def doubt(self, owner: str, places: Sequence[str], cure: str) -> None:
        """`owner` is about to get stored counts, whatever these `places` in its code now hold."""
        if not places or self._is_muted:
            return
        named = "; ".join(places[:_MOST_NAMED])
        if len(places) > _MOST_NAMED:
            named += f" and {len(places) - _MOST_NAMED} more"
        self.say(
            owner,
            f"gets stored counts, but reaches what cannot be checked against them: {named}. If "
            f"you have changed that since, {cure}, or use a new store. Numbers and arrays in "
            "plain variables are always checked",
        )

    def say(self, owner: str, remark: str) -> None:
        if owner not in self._said:
            self._said.add(owner)
            warnings.warn(f"{owner} {remark}", StoreWarning, stacklevel=5)
