"""The searches for one margin."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

_MOST_DB = 40.0
_FINEST_DB = 0.125
# A stretch of margins is left alone once it cannot lead by more than this. On a smooth curve the
# bound is far too kind, so only a share of its excess over the stretch's ends is believed.
_TOLERANCE = 0.008
_BELIEVED = 0.3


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
        promises = [
            (_promise(a, b, high - low), low, high)
            for (low, a), (high, b) in stretches
            if high - low > 1.5 * _FINEST_DB and low < _MOST_DB and high > -_MOST_DB
        ]
        promise, low, high = max(promises, default=(0.0, 0.0, 0.0))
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
    bound = low.offered * high.efficiency
    ends = max(low.throughput, high.throughput)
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
        low = high
        high = high + leap
        leap = 2 * leap
    while high - low > 1.5 * step_db:
        middle = (low + high) / 2
        low, high = (middle, high) if at(middle) > target else (low, middle)
    if at(low) <= target:  # even the largest payload meets it
        return round(low, 2)
    share = math.log(at(low) / target) / math.log(at(low) / at(high))
    return round(low + share * (high - low), 2)
