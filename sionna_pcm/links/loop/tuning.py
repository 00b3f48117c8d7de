"""The search for a loop's margin, on a grid of whole steps."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

_MOST_DB = 40.0


def best_margin_db(throughput: Callable[[float], float], start_db: float, step_db: float) -> float:
    """Climb until the peak lies between two steps, and take that of a parabola through them."""

    @cache
    def at(step: int) -> float:
        return throughput(round(start_db + step * step_db, 3))

    best = 0
    direction = -1 if not at(0) or at(-1) > at(0) else 1  # nothing sent: try less margin
    while abs(best * step_db) < _MOST_DB and at(best + direction) > at(best):
        best += direction
    below, peak, above = (at(best + side) for side in (-1, 0, 1))
    bend = 2 * peak - below - above
    offset = np.clip((above - below) / (2 * bend), -1, 1) if bend > 0 else 0.0
    return round(float(start_db + (best + offset) * step_db), 2)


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
