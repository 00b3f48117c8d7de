"""The search for several margins at once, for the most throughput that loses few blocks.

Few blocks are lost, so small steps would only follow the noise. Instead, a model is fitted to large
steps in every direction, and its best margins are checked on more blocks.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..warning_kinds import LoopWarning
from .retransmission import MarginPlan
from .tuning import Measurement

# Shares of the blocks. Other draws will differ, so the search stays below the limit.
MOST_LOSS = 0.01
_CHECKED_LOSS = 0.009
_AIMED_LOSS = 0.008
_WASTEFUL_LOSS = 0.0065
_LOSS_PRICE = 0.1  # the share of the throughput that it is worth to divide an excess by e
_CHECK_FACTOR = 4  # times the blocks of a step
_MOST_LEAPS = 4
_MOST_FITS = 4
_REACH = 1.5  # steps, for which the model is trusted
_GRID = 25  # candidates along each move
_WORTHWHILE = 1.025  # a gain at the model's edge for which it is fitted again there
_NOTABLE_GAIN = 0.003
_LEAST_SHARE = 0.5  # of the throughput: a loop that sends nothing would lose nothing either
_LEAST_BEND = 0.001  # of the throughput for a step, or flat stretches would be crossed for nothing

Margins = tuple[float, ...]
# Several sets of margins, each on so many times the usual blocks.
MeasureAll = Callable[[Sequence[Margins], int], Sequence[Measurement]]


class _Model(NamedTuple):
    """The throughput and the logarithm of the loss, as parabolas along each move.

    The loss can rise again with a margin, since a smaller carrier may not hold its repairs.
    """

    margins: np.ndarray  # of many candidates
    at_edge: np.ndarray  # [candidates, moves]
    gains: np.ndarray  # over the centre's throughput
    log_losses: np.ndarray

    @classmethod
    def around(cls, centre: np.ndarray, moves: np.ndarray, measure: MeasureAll) -> "_Model":
        tried = [centre + sign * move for move in moves for sign in (-1, 1)]
        *sides, middle = measure([_rounded(margins) for margins in (*tried, centre)], 1)
        grid = np.meshgrid(*[np.linspace(-_REACH, _REACH, _GRID)] * len(moves))
        steps = np.stack(grid, axis=-1).reshape(-1, len(moves))

        throughputs = np.reshape([point.throughput for point in sides], (-1, 2))
        down, up = (throughputs / max(middle.throughput, 1e-9) - 1).T
        bends = np.minimum((down + up) / 2, -_LEAST_BEND)
        gains = 1 + steps @ (up - down) / 2 + steps**2 @ bends

        down, up = np.reshape(list(map(_log_loss, sides)), (-1, 2)).T
        # The middle rests on few losses, so the flattest move has a say in it.
        level = max(_log_loss(middle), (down + up).min() / 2)
        noise = (middle.blocks * math.exp(level)) ** -0.5
        bends = ((down + up) / 2 - level - noise).clip(0)
        level = np.append((down + up) / 2 - bends, level).mean()
        log_losses = level + steps @ np.minimum(up - down, 0) / 2 + steps**2 @ bends
        return cls(centre + steps @ moves, np.abs(steps) == _REACH, gains, log_losses)

    def best(self, log_error: float = 0.0) -> int:
        """If the real losses are so much higher."""
        excess = self.log_losses + log_error - math.log(_AIMED_LOSS)
        return int((self.gains - _LOSS_PRICE * excess.clip(0)).argmax())


def best_margins(measure: MeasureAll, plan: MarginPlan, deadline: int) -> Margins:
    model = _settled_model(measure, plan)
    checked: dict[Margins, Measurement] = {}

    def check(margins: np.ndarray) -> Measurement:
        (checked[_rounded(margins)],) = measure([_rounded(margins)], _CHECK_FACTOR)
        return checked[_rounded(margins)]

    best = model.best()
    point = check(model.margins[best])
    better = model.best(_log_loss(point) - model.log_losses[best])
    could_gain = model.gains[better] > model.gains[best] + _NOTABLE_GAIN
    if point.share_lost > _CHECKED_LOSS or (point.share_lost < _WASTEFUL_LOSS and could_gain):
        best = better
        point = check(model.margins[best])
    if min(each.share_lost for each in checked.values()) > _CHECKED_LOSS:
        _make_safe(check, model.margins[best], point, plan.safer_db)
    return _best_checked(checked, deadline)


def _settled_model(measure: MeasureAll, plan: MarginPlan) -> _Model:
    """It is fitted again while its best margins lie at its edge, and gain or lose much."""
    centre = plan.start_db
    moves = plan.moves_db.copy()
    for _ in range(_MOST_FITS):
        model = _Model.around(centre, moves, measure)
        best = model.best()
        is_far = model.gains[best] > _WORTHWHILE or model.log_losses[best] > math.log(MOST_LOSS)
        if not (is_far and model.at_edge[best].any()):
            break
        centre = model.margins[best]
        moves[0] *= 1 + model.at_edge[best, 0]  # a `no_eff` that is often too small needs decibels
    return model


def _make_safe(
    check: Callable[[np.ndarray], Measurement],
    margins: np.ndarray,
    point: Measurement,
    safer_db: np.ndarray,
) -> None:
    """Where the model was wrong: leaps to the safer side."""
    least = _LEAST_SHARE * point.throughput
    for attempt in range(_MOST_LEAPS):
        before = point
        excess = _log_loss(before) - math.log(_AIMED_LOSS)
        leap = 1.5**attempt * min(excess, 2) * safer_db
        point = check(margins + leap)
        if point.share_lost < _WASTEFUL_LOSS:
            check(margins + leap * excess / (_log_loss(before) - _log_loss(point)))
        if point.share_lost <= _CHECKED_LOSS or point.throughput < least:
            return
        margins = margins + leap


def _best_checked(checked: dict[Margins, Measurement], deadline: int) -> Margins:
    least = _LEAST_SHARE * max(point.throughput for point in checked.values())
    margins, point = min(
        (item for item in checked.items() if item[1].throughput >= least),
        key=lambda item: (max(item[1].share_lost, _CHECKED_LOSS), -item[1].throughput),
    )
    if point.share_lost > MOST_LOSS:
        warnings.warn(
            f"no margins were found that lose at most {MOST_LOSS:.0%} of the blocks within "
            f"max_transmissions={deadline} rounds and still send much; these lose "
            f"{point.share_lost:.1%}. Allow more rounds, or smaller payloads",
            LoopWarning,
            stacklevel=4,
        )
    return margins


def _log_loss(point: Measurement) -> float:
    """No loss counts as half a block."""
    return math.log(point.share_lost + 0.5 / point.blocks)


def _rounded(margins: np.ndarray) -> Margins:
    return tuple(np.round(margins, 2).tolist())
