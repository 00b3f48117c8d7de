"""The base station's side of a loop: what it hears of each user, and which code it picks."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .episodes import Episodes

# The outer loop raises a margin by this step on a failure. Its first steps are larger.
_STEP_DB, _FIRST_STEP_DB, _WIDEST_DB = 0.5, 4.0, 30.0
# In failures: how long it takes to settle, and how long it is then counted.
_SETTLING, _SETTLED = 4, 12
# So many rounds lie before the first that counts, or more. All protocols then meet one channel.
LEAD_IN = 8


class Timeline(NamedTuple):
    """A user's rounds lie `gap` slots apart. Those from 0 on count, and the earlier warm it up."""

    warm_up: int
    rounds: int
    turns: int  # of one block
    gap: int
    report_delay: int

    def report_slot(self, round_: int) -> int:
        is_alone = self.rounds == 1 and not self.warm_up
        return (round_ + (0 if is_alone else max(self.warm_up, LEAD_IN))) * self.gap

    def slot(self, round_: int) -> int:
        return self.report_slot(round_) + self.report_delay

    @property
    def duration(self) -> int:
        return self.slot(self.rounds + self.turns - 2) + 1


def outer_loop_rounds(target_bler: float) -> tuple[int, int]:
    """To warm up, and to count."""
    return math.ceil(_SETTLING / target_bler), math.ceil(_SETTLED / target_bler)


class Scheduler:
    """`expected(report)` gives the samples of the SINR that a choice rests on."""

    def __init__(
        self,
        source: Any,
        episodes: Episodes,
        timeline: Timeline,
        expected: Callable[[np.ndarray], np.ndarray],
        margins_db: np.ndarray,
        outer_loop: float | None,
    ) -> None:
        self.source, self.timeline, self.users = source, timeline, len(margins_db)
        self._episodes, self._expected = episodes, expected
        self._margins_db, self._target = margins_db, outer_loop

    def outlook(self, round_: int) -> np.ndarray:
        """For each user, [users, S]."""
        return self._expected(self._episodes.report(self.timeline.report_slot(round_)))

    def choose(self, outlook: np.ndarray, rows: Any = slice(None), more_db: Any = 0.0) -> Any:
        """The choices of these users and their payloads."""
        return self.source.choose(outlook[rows], (self._margins_db[rows] + more_db).clip(-100, 100))

    def send(self, rows: np.ndarray, x: np.ndarray, round_: int) -> tuple[np.ndarray, np.ndarray]:
        return self._episodes.send(rows, x, self.timeline.slot(round_))

    def acknowledge(self, round_: int, is_sent: np.ndarray, passed: np.ndarray) -> None:
        """The CRC status of first transmissions. The steps balance at the target's BLER."""
        if target := self._target:
            earliness = max(-round_, 0) / self.timeline.warm_up
            step_db = _STEP_DB + earliness * (_FIRST_STEP_DB - _STEP_DB)
            self._margins_db += step_db * is_sent * np.where(passed, -target / (1 - target), 1)
            self._margins_db.clip(-_WIDEST_DB, _WIDEST_DB, out=self._margins_db)
