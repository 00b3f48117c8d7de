"""A margin that stays as it was tuned, and one that acknowledgements steer."""

import math
from dataclasses import dataclass

import numpy as np

from ..inputs.json_values import JsonDict
from .parts import Backoff, Margins
from .timeline import Rounds, Timeline

# The margin of most throughput is about so many times the forecast's error.
USUAL_MARGIN = 0.8
# A failure raises the margin by this step. The first steps of the warm-up are larger.
_STEP_DB = 0.5
_FIRST_STEP_DB = 4.0
_WIDEST_DB = 30.0
# In failures: how long the outer loop takes to settle, and how long it is then counted.
_SETTLING = 4
_SETTLED = 12
# An idle round lifts the margin by this share of a step, but not below the boldest margin. Beyond
# that, the smallest code would fail nearly always.
_RELIEF = 0.5
_BOLDEST_DB = -1.0


class FixedMargin(Backoff):
    is_tunable = True

    def start(self, margin_db: float, error_db: float, users: int, timeline: Timeline) -> Margins:
        return _Unmoved(np.full(users, margin_db))


@dataclass(frozen=True)
class _Unmoved:
    db: np.ndarray

    def hear(self, round_: int, is_sent: np.ndarray, has_failed: np.ndarray) -> None:
        return


class OuterLoop(Backoff):
    """Steers each user's margin so that first transmissions fail at `target_bler`."""

    is_tunable = False

    def __init__(self, target_bler: float) -> None:
        self._target_bler = target_bler

    def settings(self) -> JsonDict:
        return {"outer_loop": self._target_bler, "outer_loop_revision": 2}

    def rounds(self, usual: Rounds) -> Rounds:
        settling, settled = (math.ceil(x / self._target_bler) for x in (_SETTLING, _SETTLED))
        return Rounds(max(settling, usual.warm_up), settled)

    def start(self, margin_db: float, error_db: float, users: int, timeline: Timeline) -> Margins:
        start_db = np.full(users, margin_db + USUAL_MARGIN * error_db)
        return _Steered(start_db, self._target_bler, timeline.rounds.warm_up)


class _Steered:
    """Steps up on a failure and down on a success, which balance at the target.

    An idle user hears nothing, and would stay idle for ever. So it is lent a relief, until it
    sends again. Successes pay the loan back, and a failure ends it. Only acknowledgements move the
    margin itself, so the balance still holds.
    """

    def __init__(self, start_db: np.ndarray, target_bler: float, warm_up: int) -> None:
        self._balance_db = start_db
        self._relief_db = np.zeros(len(start_db))
        self._odds = target_bler / (1 - target_bler)
        self._warm_up = warm_up

    @property
    def db(self) -> np.ndarray:
        return self._balance_db - self._relief_db

    def hear(self, round_: int, is_sent: np.ndarray, has_failed: np.ndarray) -> None:
        earliness = max(-round_, 0) / self._warm_up
        step_db = _STEP_DB + earliness * (_FIRST_STEP_DB - _STEP_DB)
        change_db = step_db * is_sent * np.where(has_failed, 1, -self._odds)
        self._balance_db = (self._balance_db + change_db).clip(-_WIDEST_DB, _WIDEST_DB)
        relief_db = self._relief_db + np.where(is_sent, change_db, _RELIEF * step_db)
        most_db = (self._balance_db - _BOLDEST_DB).clip(0)
        self._relief_db = np.where(has_failed, 0, relief_db.clip(0, most_db))
