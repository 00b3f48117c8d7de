"""The search for the SNR of an error rate, on blocks that were received once."""

from collections.abc import Callable

import numpy as np

# For some of the draws and an SNR: whether each fails, or the share of its blocks that do.
Errors = Callable[[np.ndarray, float], np.ndarray]


class Thresholds:
    """Bounds on the SNR from which each of `draws` decodes, in any unit that `errors` takes.

    A block that decodes is taken to decode at every higher SNR. So each attempt narrows the
    bounds, and few blocks are decoded more than once.
    """

    def __init__(self, errors: Errors, draws: int) -> None:
        self._errors = errors
        self._fails_at = np.full(draws, -np.inf)
        self._decodes_at = np.full(draws, np.inf)

    def failures(self, snr: float, draws: int | None = None) -> float:
        """Among the first `draws`, by default all."""
        fails_at, decodes_at = self._fails_at[:draws], self._decodes_at[:draws]
        known = (fails_at >= snr).sum()
        rows = np.flatnonzero((fails_at < snr) & (snr < decodes_at))
        if not rows.size:
            return float(known)
        shares = self._errors(rows, snr)
        fails_at[rows[shares == 1]], decodes_at[rows[shares == 0]] = snr, snr
        return float(known + shares.sum())

    def failed(self, snr: float) -> np.ndarray:
        """Whether each draw fails."""
        self.failures(snr)
        return self._fails_at >= snr

    def crossing(
        self,
        allowed: float,
        *,
        start: float,
        leap: float,
        precision: float,
        bounds: tuple[float, float],
        draws: int | None = None,
    ) -> float:
        """The SNR from which at most `allowed` of the first `draws` fail, to half of `precision`.

        Leaps from `start` double until they pass it, and bisection follows. Nothing is decoded
        outside `bounds`, so a crossing beyond them comes out beside one.
        """
        snr = start
        low = -np.inf
        high = np.inf
        while high - low > precision:
            if snr <= bounds[0] or (snr <= bounds[1] and self.failures(snr, draws) > allowed):
                low = snr
            else:
                high = snr
            snr = low + leap if high == np.inf else max(high - leap, (low + high) / 2)
            leap *= 2
        return snr


def rescaled(
    x: np.ndarray, received: tuple[np.ndarray, np.ndarray], rows: np.ndarray, shift_db: float
) -> tuple[np.ndarray, np.ndarray]:
    """What these rows of `x` would have been received as, with an SNR `shift_db` higher."""
    y, no = received
    scale = np.float32(10 ** (-shift_db / 20))
    return x[rows] + scale * (y[rows] - x[rows]), no[rows] * scale**2
