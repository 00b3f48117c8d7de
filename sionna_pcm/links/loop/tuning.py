"""The searches for a loop's margin."""

import math
import warnings
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

_MOST_DB, _FINEST_DB = 40.0, 0.125
# A stretch of margins is left alone once it cannot lead by more than this. On a smooth curve the
# bound is far too kind, so only a share of its excess over the stretch's ends is believed.
_TOLERANCE, _BELIEVED = (
    0.008,
    0.3,
)  # Repairs may lose 1% of the blocks. The search aims below that, and pays for any more.
_MOST_LOSS, _CHECKED_LOSS, _AIMED_LOSS, _LOSS_PRICE = 0.01, 0.008, 0.007, 6.0
_CHECK_FACTOR, _MOST_MOVES, _PASSES, _WORTHWHILE = 4, 4, 2, 1.001


class Outcome(NamedTuple):
    """In bits a symbol."""

    throughput: float
    offered: float  # if no block failed

    @property
    def efficiency(self) -> float:
        return self.throughput / self.offered if self.offered else 1.0


def best_margin_db(
    measure: Callable[[float], Outcome], most_offered: float, start_db: float, step_db: float
) -> float:
    """The margin of most throughput, by branch and bound: the curve has steps and several peaks.

    A larger margin offers less, and delivers more of it. So between two margins the throughput is
    at most the offer of the lower times the efficiency of the higher.
    """
    seen = {start_db: measure(start_db)}
    while True:
        best_db = max(seen, key=lambda margin_db: seen[margin_db].throughput)
        ends = [(-math.inf, Outcome(0, most_offered)), *sorted(seen.items())]
        stretches = pairwise([*ends, (math.inf, Outcome(0, 0))])
        promise, low, high = max(
            (_promise(a, b, high - low), low, high)
            for (low, a), (high, b) in stretches
            if high - low > 1.5 * _FINEST_DB and low < _MOST_DB and high > -_MOST_DB
        )
        if promise <= seen[best_db].throughput * (1 + _TOLERANCE):
            return best_db
        if math.isinf(low) or math.isinf(high):  # outwards in growing leaps
            leap = max(abs((high if math.isinf(low) else low) - start_db), step_db)
            margin_db = high - leap if math.isinf(low) else low + leap
        else:
            margin_db = (low + high) / 2
        margin_db = round(margin_db, 3)
        seen[margin_db] = measure(margin_db)


def _promise(low: Outcome, high: Outcome, width_db: float) -> float:
    bound, ends = low.offered * high.efficiency, max(low.throughput, high.throughput)
    return bound if math.isinf(width_db) else ends + _BELIEVED * (bound - ends)


def least_margin_db(
    bler: Callable[[float], float], target: float, start_db: float, step_db: float
) -> float:
    """Where `bler` falls to `target`, interpolated in its logarithm."""
    at = cache(lambda margin_db: bler(round(margin_db, 3)))
    low = high = start_db
    leap = step_db
    while at(low) <= target and low > -_MOST_DB:
        low, high, leap = low - leap, low, 2 * leap
    while at(high) > target:
        if high > _MOST_DB:
            raise ValueError(
                f"target_bler must be reached with a margin of up to {_MOST_DB:g} dB, got "
                f"{target}: the BLER is still {at(high):.2g}, or no block is sent"
            )
        low, high, leap = high, high + leap, 2 * leap
    while high - low > 1.5 * step_db:
        middle = (low + high) / 2
        low, high = (middle, high) if at(middle) > target else (low, middle)
    if at(low) <= target:  # even the largest payload meets it
        return round(low, 2)
    share = math.log(at(low) / target) / math.log(at(low) / at(high))
    return round(low + share * (high - low), 2)


def usual_repair_margins(error_db: float) -> tuple[float, float, float]:
    """The two for a near deadline and that of requests, for forecasts with this error."""
    return round(0.3 + 0.7 * error_db, 1), round(0.8 + 2.2 * error_db, 1), 0.25


def best_repair_margins(
    measure: Callable[[tuple[float, ...], int], Any], error_db: float, deadline: int
) -> tuple[float, ...]:
    """The usual margin, the two for a near deadline, and that of requests, by a compass search.

    `measure(margins, factor)` gives a point of so many times the usual blocks.
    """

    def point(margins: np.ndarray, factor: int = 1) -> Any:
        return measure(tuple(np.round(margins, 2).tolist()), factor)

    def score(margins: np.ndarray) -> float:
        found = point(margins)
        return found.throughput * (1 - _LOSS_PRICE * max(found.share_lost - _AIMED_LOSS, 0))

    step = 0.35 + 0.3 * error_db
    best = np.array([-0.1 - 0.25 * error_db, *usual_repair_margins(error_db)])
    # Each moves the margin of one situation. Within two rounds, the usual one never applies.
    moves = [[0, 0, 0, 0.2], [0, -step, 0, 0], [0, 0, -step, 0], [-step, step, step, 0]]
    leader, settled, moves = score(best), 0, moves[: 3 if deadline == 2 else 4]
    for move in map(np.array, moves * _PASSES):
        start = best
        for sign in (1, -1):
            for _ in range(_MOST_MOVES if best is start else 0):
                if (found := score(best + sign * move)) <= leader * _WORTHWHILE:
                    break
                best, leader = best + sign * move, found
        if (settled := settled + 1 if best is start else 1) == len(moves):
            break
    # A few lost blocks decide the search, so its result is checked on more.
    tried = []
    for attempt in range(2 * _MOST_MOVES):
        tried.append((point(best, _CHECK_FACTOR).share_lost, tuple(np.round(best, 2).tolist())))
        if tried[-1][0] <= _CHECKED_LOSS:
            break
        best = best + (1 + attempt // 2) * np.array([step / 6, step / 6, step / 4, 0.06])
    lost, margins = min(tried)
    if lost > _MOST_LOSS:
        warnings.warn(
            f"no margins were found that lose at most {_MOST_LOSS:.0%} of the blocks within "
            f"max_transmissions={deadline} rounds; these lose {lost:.1%}. Allow more rounds",
            stacklevel=4,
        )
    return margins
