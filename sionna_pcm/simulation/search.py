"""The search for the Es/N0 at which a link reaches a target BLER."""

import math
from collections.abc import Callable

from ..construction.theory.statistics import PATH_LOSS_CURE
from .results import SLOPE_RATIO, Point, RequiredEsno

# The steps between the two points around the target.
_FIRST_STEP_DB = 1.0
_WIDEST_STEP_DB = 0.5
_FINEST_STEP_DB = 1 / 64
_WIDEST_ANCHOR_STEP_DB = 7.5
_HIGHEST_DB = 100  # and the lowest is its negative, as for `Simulator.point`
_PILOT_ERRORS = 20
# The two points' BLERs should differ enough to give a slope, but a point far below the target
# costs many blocks and a straight line to it is rough. Pilot runs aim at the first ratio.
_WANTED_RATIO = 5
_WIDEST_RATIO = 20

Measure = Callable[[float, int, int], Point]  # (Es/N0, target errors, most blocks)


def find_crossing(measure: Measure, start_db: float, target: float, errors: int) -> RequiredEsno:
    """Cheap runs find the crossing by bisection; only the two points around it run in full."""

    def pilot(esno_db: float) -> Point:
        return measure(esno_db, min(_PILOT_ERRORS, errors), math.ceil(_PILOT_ERRORS / target))

    def full(esno_db: float) -> Point:
        return measure(esno_db, errors, math.ceil(max(errors, 10) * _WIDEST_RATIO / target))

    step = _FIRST_STEP_DB
    low, high = _bracket(pilot, math.floor(start_db), step, target)
    while step > _WIDEST_STEP_DB or (
        step > _FINEST_STEP_DB and (high.is_upper_bound or low.bler > _WANTED_RATIO * high.bler)
    ):
        low, high = _halve(pilot, low, high, target)
        step /= 2
    low, high = _bracket(full, low.esno_db, step, target)
    while high.esno_db - low.esno_db > _FINEST_STEP_DB and (
        high.block_errors < errors or low.bler > _WIDEST_RATIO * high.bler
    ):
        low, high = _halve(full, low, high, target)
    # On a flat curve the two points differ by little more than their noise.
    anchor = low
    while anchor.bler < min(SLOPE_RATIO * high.bler, 0.5) and step < _WIDEST_ANCHOR_STEP_DB:
        anchor = full(low.esno_db - step)
        step *= 2
    return RequiredEsno(target, low, high, anchor)


def _bracket(
    measure: Callable[[float], Point], start: float, step: float, target: float
) -> tuple[Point, Point]:
    last = measure(start)
    upwards = last.bler > target
    while abs(esno_db := last.esno_db + (step if upwards else -step)) <= _HIGHEST_DB:
        point = measure(esno_db)
        if (point.bler > target) != upwards:
            return (last, point) if upwards else (point, last)
        last = point
    cures = (
        f". If that is the channel's floor, raise target_bler above it, or leave out the drops "
        f"that have no path. {PATH_LOSS_CURE}"
    )
    raise ValueError(
        f"target_bler must be reached between -{_HIGHEST_DB} and {_HIGHEST_DB} dB, got {target}, "
        f"which is out of reach: the BLER is still {last.bler:.2g} at {last.esno_db:g} dB"
        f"{cures if upwards else ''}"
    )


def _halve(
    measure: Callable[[float], Point], low: Point, high: Point, target: float
) -> tuple[Point, Point]:
    middle = measure((low.esno_db + high.esno_db) / 2)
    return (middle, high) if middle.bler > target else (low, middle)
