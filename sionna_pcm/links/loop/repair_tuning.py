"""The search for the four margins of a loop with repairs.

They are the usual margin, what is added to it with one round to spare and with none, and that of
requests. Few blocks are lost, so small steps would only follow the noise. Instead, a model is
fitted to large steps in every direction, and its best margins are checked on more blocks.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# At most 1% of the blocks may be lost. Other draws will differ, so the search stays below that.
_MOST_LOSS, _CHECKED_LOSS, _AIMED_LOSS, _WASTEFUL_LOSS = 0.01, 0.009, 0.008, 0.0065
_LOSS_PRICE = 0.1  # the share of the throughput that it is worth to divide an excess by e
_CHECK_FACTOR, _MOST_CHECKS, _MOST_FITS = 4, 8, 4
# The model is trusted for so many steps, and fitted again there if it gains this much, or still
# loses too many blocks.
_REACH, _WORTHWHILE = 1.5, 1.025
_LEAST_BEND = 0.001  # of the throughput for a step, or flat stretches would be crossed for nothing

Margins = tuple[float, ...]


def usual_repair_margins(error_db: float) -> tuple[float, float, float]:
    """The two for a near deadline and that of requests, for forecasts with this error."""
    return round(0.3 + 0.7 * error_db, 1), round(0.8 + 2.2 * error_db, 1), 0.25


class _Model(NamedTuple):
    """The throughput is a parabola along each move, and the logarithm of the loss a line."""

    steps: np.ndarray  # [candidates, moves]
    gains: np.ndarray  # over the centre's throughput
    log_losses: np.ndarray

    @classmethod
    def fitted(cls, centre: Any, sides: list[list[Any]]) -> "_Model":
        """To the points at the `centre`, and a step down and up each move."""
        down, up = np.array([[x.throughput for x in own] for own in sides]).T
        down, up = (x / max(centre.throughput, 1e-9) - 1 for x in (down, up))
        bends = np.minimum((down + up) / 2, -_LEAST_BEND)
        losses = np.array([[_log_loss(x) for x in own] for own in sides])
        slopes = np.minimum(losses[:, 1] - losses[:, 0], 0) / 2
        grid = np.meshgrid(*[np.linspace(-_REACH, _REACH, 25)] * len(sides))
        steps = np.stack(grid, axis=-1).reshape(-1, len(sides))
        level = np.append(losses, _log_loss(centre)).mean()
        return cls(steps, 1 + steps @ (up - down) / 2 + steps**2 @ bends, level + steps @ slopes)

    def scores(self) -> np.ndarray:
        return self.gains - _LOSS_PRICE * (self.log_losses - math.log(_AIMED_LOSS)).clip(0)


def best_repair_margins(
    measure: Callable[[Margins, int], Any], error_db: float, deadline: int
) -> Margins:
    """`measure(margins, factor)` gives a point of so many times the usual blocks."""
    step = 0.35 + 0.3 * error_db
    # Each makes one situation safer. Within two rounds, the usual margin never applies.
    moves = step * np.array([[0, 0, 0, 0.3 / step], [0, 1, 0, 0], [0, 0, 2, 0], [1, -1, -1, 0]])
    moves = moves[: 3 if deadline == 2 else 4]
    centre = np.array([-0.1 - 0.25 * error_db, *usual_repair_margins(error_db)])
    for fit in range(1, _MOST_FITS + 1):
        sides = [[measure(_rounded(centre + x), 1) for x in (-move, move)] for move in moves]
        model = _Model.fitted(measure(_rounded(centre), 1), sides)
        best = model.scores().argmax()
        is_far = model.gains[best] > _WORTHWHILE or model.log_losses[best] > math.log(_MOST_LOSS)
        at_edge = np.abs(model.steps[best]) == _REACH
        if not (is_far and at_edge.any()) or fit == _MOST_FITS:
            break
        centre = centre + model.steps[best] @ moves
        moves[0] *= 2 if at_edge[0] else 1  # a `no_eff` that is often too small needs decibels

    checked: dict[Margins, Any] = {}
    margins, safer = centre + model.steps[best] @ moves, np.array([step, 0, 0, 0.1]) / 4
    for attempt in range(_MOST_CHECKS):
        checked[_rounded(margins)] = point = measure(_rounded(margins), _CHECK_FACTOR)
        if point.share_lost <= _CHECKED_LOSS and (attempt or point.share_lost >= _WASTEFUL_LOSS):
            break
        if attempt:  # the model is wrong, so leave it in growing leaps
            margins = margins + 2 ** (attempt - 1) * safer
            continue
        model.log_losses[:] += _log_loss(point) - model.log_losses[best]
        before, best = best, model.scores().argmax()
        if point.share_lost <= _CHECKED_LOSS and model.gains[best] < model.gains[before] + 0.003:
            break
        margins = centre + model.steps[best] @ moves
    return _best_checked(checked, deadline)


def _best_checked(checked: dict[Margins, Any], deadline: int) -> Margins:
    margins, point = min(
        checked.items(), key=lambda x: (max(x[1].share_lost, _CHECKED_LOSS), -x[1].throughput)
    )
    if point.share_lost > _MOST_LOSS:
        warnings.warn(
            f"no margins were found that lose at most {_MOST_LOSS:.0%} of the blocks within "
            f"max_transmissions={deadline} rounds; these lose {point.share_lost:.1%}. Allow more "
            "rounds",
            stacklevel=5,
        )
    return margins


def _log_loss(point: Any) -> float:
    """No loss counts as half a block."""
    return math.log(point.share_lost + 0.5 / point.blocks)


def _rounded(margins: np.ndarray) -> Margins:
    return tuple(np.round(margins, 2).tolist())
