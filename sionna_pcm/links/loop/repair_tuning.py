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
_CHECK_FACTOR, _MOST_LEAPS, _MOST_FITS = 4, 4, 4
# The model is trusted for so many steps, and fitted again there if it gains this much, or still
# loses too many blocks.
_REACH, _WORTHWHILE = 1.5, 1.025
_LEAST_SHARE = 0.5  # of the throughput: a loop that sends nothing would lose nothing either
_LEAST_BEND = 0.001  # of the throughput for a step, or flat stretches would be crossed for nothing

Margins = tuple[float, ...]
_Measure = Callable[[Margins, int], Any]


def usual_repair_margins(error_db: float) -> tuple[float, float, float]:
    """The two for a near deadline and that of requests, for forecasts with this error."""
    return round(0.3 + 0.7 * error_db, 1), round(0.8 + 2.2 * error_db, 1), 0.25


class _Model(NamedTuple):
    """The throughput and the logarithm of the loss, as parabolas along each move.

    The loss can rise again with a margin, since a smaller carrier may not hold its repairs.
    """

    margins: np.ndarray  # of many candidates
    at_edge: np.ndarray  # [candidates, moves]
    gains: np.ndarray  # over the centre's throughput
    log_losses: np.ndarray

    @classmethod
    def around(cls, centre: np.ndarray, moves: np.ndarray, measure: _Measure) -> "_Model":
        sides = [[measure(_rounded(centre + x), 1) for x in (-move, move)] for move in moves]
        middle = measure(_rounded(centre), 1)
        grid = np.meshgrid(*[np.linspace(-_REACH, _REACH, 25)] * len(moves))
        steps = np.stack(grid, axis=-1).reshape(-1, len(moves))

        down, up = np.array([[x.throughput for x in own] for own in sides]).T
        down, up = (x / max(middle.throughput, 1e-9) - 1 for x in (down, up))
        bends = np.minimum((down + up) / 2, -_LEAST_BEND)
        gains = 1 + steps @ (up - down) / 2 + steps**2 @ bends

        down, up = np.array([[_log_loss(x) for x in own] for own in sides]).T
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


def best_repair_margins(measure: _Measure, error_db: float, deadline: int) -> Margins:
    """`measure(margins, factor)` gives a point of so many times the usual blocks."""
    step = 0.35 + 0.3 * error_db
    # Each makes one situation safer. Within two rounds, the usual margin never applies.
    moves = step * np.array([[0, 0, 0, 0.3 / step], [0, 1, 0, 0], [0, 0, 2, 0], [1, -1, -1, 0]])
    moves = moves[: 3 if deadline == 2 else 4]
    centre = np.array([-0.1 - 0.25 * error_db, *usual_repair_margins(error_db)])
    for _ in range(_MOST_FITS):
        best = (model := _Model.around(centre, moves, measure)).best()
        is_far = model.gains[best] > _WORTHWHILE or model.log_losses[best] > math.log(_MOST_LOSS)
        if not (is_far and model.at_edge[best].any()):
            break
        centre = model.margins[best]
        moves[0] *= 1 + model.at_edge[best, 0]  # a `no_eff` that is often too small needs decibels

    checked: dict[Margins, Any] = {}

    def check(margins: np.ndarray) -> Any:
        checked[_rounded(margins)] = point = measure(_rounded(margins), _CHECK_FACTOR)
        return point

    point = check(model.margins[best])
    better = model.best(_log_loss(point) - model.log_losses[best])
    is_wasteful = (
        point.share_lost < _WASTEFUL_LOSS and model.gains[better] > model.gains[best] + 0.003
    )
    if is_wasteful or point.share_lost > _CHECKED_LOSS:
        point = check(model.margins[best := better])
    if min(own.share_lost for own in checked.values()) > _CHECKED_LOSS:
        _make_safe(check, model.margins[best], point, np.array([step, 0, 0, 0.1]))
    return _best_checked(checked, deadline)


def _make_safe(
    check: Callable[[np.ndarray], Any], margins: np.ndarray, point: Any, safer: np.ndarray
) -> None:
    """Where the model was wrong. A step to the `safer` side divides the loss by about e."""
    least = _LEAST_SHARE * point.throughput
    for attempt in range(_MOST_LEAPS):
        excess = _log_loss(point) - math.log(_AIMED_LOSS)
        leap = 1.5**attempt * min(excess, 2) * safer
        before, point = point, check(margins + leap)
        if point.share_lost < _WASTEFUL_LOSS:
            check(margins + leap * excess / (_log_loss(before) - _log_loss(point)))
        if point.share_lost <= _CHECKED_LOSS or point.throughput < least:
            return
        margins = margins + leap


def _best_checked(checked: dict[Margins, Any], deadline: int) -> Margins:
    least = _LEAST_SHARE * max(point.throughput for point in checked.values())
    margins, point = min(
        (item for item in checked.items() if item[1].throughput >= least),
        key=lambda item: (max(item[1].share_lost, _CHECKED_LOSS), -item[1].throughput),
    )
    if point.share_lost > _MOST_LOSS:
        warnings.warn(
            f"no margins were found that lose at most {_MOST_LOSS:.0%} of the blocks within "
            f"max_transmissions={deadline} rounds and still send much; these lose "
            f"{point.share_lost:.1%}. Allow more rounds, or smaller payloads",
            stacklevel=5,
        )
    return margins


def _log_loss(point: Any) -> float:
    """No loss counts as half a block."""
    return math.log(point.share_lost + 0.5 / point.blocks)


def _rounded(margins: np.ndarray) -> Margins:
    return tuple(np.round(margins, 2).tolist())
