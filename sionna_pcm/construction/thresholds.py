"""The SNRs at which a code reaches some BLERs, from one reception of each block."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np

from ..code.mlc_code import MLCPolarCode

_STEP_DB, _FIRST_LEAP, _MOST_STEPS = 0.04, 8, 600
_PILOT_SHARE, _SHORT_LIST = 16, 4
_WIDEST_SHIFT_DB = 25


def threshold_db(
    is_wrong: Callable[[np.ndarray, float], np.ndarray],
    blocks: int,
    errors: float,
    first_db: float,
    precision_db: float,
    bounds_db: tuple[float, float] = (-np.inf, np.inf),
    step_db: float = np.inf,
) -> float:
    """The SNR shift that leaves `errors` of the blocks wrong, by `is_wrong(rows, shift_db)`.

    Steps double until there are two bounds. A block that decodes is taken to decode at every
    higher SNR, so each step has fewer to try.
    """
    rows, shift, (low, high) = np.arange(blocks), first_db, bounds_db
    while high - low > precision_db and abs(shift) < _WIDEST_SHIFT_DB:
        wrong = is_wrong(rows, shift)
        if wrong.sum() > errors:
            low, rows = shift, rows[wrong]
        else:
            high, rows, errors = shift, rows[~wrong], errors - wrong.sum()
        step_db *= 2
        shift = low + step_db if high == np.inf else max(high - step_db, (low + high) / 2)
    return shift


class Thresholds:
    """Rescales the noise that `bits`, sent as `x`, came back with.

    A block that decodes is taken to decode at every higher SNR and with every longer list, so
    each attempt narrows the bounds on its threshold, and few blocks are decoded more than once.
    """

    def __init__(
        self,
        code: MLCPolarCode,
        list_size: int,
        bits: np.ndarray,
        x: np.ndarray,
        received: tuple[np.ndarray, np.ndarray],
        rv: Sequence[int] | None = None,
    ) -> None:
        from ..kernels.codec import Codec  # Numba is slow to import

        self._short, self._long, self._rv = Codec(code, _SHORT_LIST), Codec(code, list_size), rv
        self._bits, self._x, self._noise, self._no = bits, x, received[0] - x, received[1]
        self._fails_at, self._decodes_at = np.full(len(x), -np.inf), np.full(len(x), np.inf)

    def shifts_db(self, blers: Sequence[float]) -> list[float]:
        """How far the SNR must rise for each of the falling `blers`."""
        blocks = len(self._x)
        # A few blocks find a start a little too low: from there only the failed ones go on.
        few = -(-blocks // _PILOT_SHARE)
        errors = blers[0] * few
        step = self._last_above(few, min(errors + 2 * math.sqrt(errors) + 2, few - 1), 0)
        steps = [step := self._last_above(blocks, bler * blocks, step) for bler in blers]
        return [(step + 0.5) * _STEP_DB for step in steps]

    def _last_above(self, blocks: int, errors: float, start: int) -> int:
        """The highest step at which more than `errors` of the first `blocks` fail."""

        def suffices(step: int) -> bool:
            return step > _MOST_STEPS or (
                step > -_MOST_STEPS and self._failures(blocks, step) <= errors
            )

        low, high, leap = start, start, _FIRST_LEAP
        while suffices(low):
            low, high, leap = low - leap, low, 2 * leap
        while not suffices(high):
            low, high, leap = high, high + leap, 2 * leap
        return low + bisect_left(range(low + 1, high), True, key=suffices)

    def _failures(self, blocks: int, step: int) -> int:
        fails_at, decodes_at = self._fails_at[:blocks], self._decodes_at[:blocks]
        scale = np.float32(10 ** (-step * _STEP_DB / 20))
        for codec, wanted in ((self._short, np.isinf(fails_at)), (self._long, True)):
            rows = np.flatnonzero(wanted & (fails_at < step) & (step < decodes_at))
            y, no = self._x[rows] + scale * self._noise[rows], self._no[rows] * scale**2
            is_right = (codec.decode(y, no, self._rv)[0] == self._bits[rows]).all(axis=1)
            decodes_at[rows[is_right]] = step
        fails_at[rows[~is_right]] = step
        return int((fails_at >= step).sum())
