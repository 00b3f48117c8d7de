"""How far the SNR must move for one of our codes to reach some BLERs."""

import math
from collections.abc import Sequence

import numpy as np

from ...code.mlc_code import MLCPolarCode
from ...transport.failure_watch import unwatched
from .thresholds import Thresholds, rescaled

# Designs depend on these steps, and on decoding in floats.
_STEP_DB, _FIRST_LEAP, _MOST_STEPS = 0.04, 8, 600
_PILOT_SHARE, _SHORT_LIST = 16, 4
WIDEST_SHIFT_DB = _MOST_STEPS * _STEP_DB  # a BLER that is not reached comes out just beyond it


@unwatched()
def shifts_db(
    code: MLCPolarCode,
    list_size: int,
    bits: np.ndarray,
    x: np.ndarray,
    received: tuple[np.ndarray, np.ndarray],
    blers: Sequence[float],
    rv: Sequence[int] | None = None,
) -> list[float]:
    """For each of the falling `blers`, from the noise that `bits`, sent as `x`, came back with."""
    from ...codec import Codec  # Numba is slow to import

    short, full = (Codec(code, size, arithmetic="float32") for size in (_SHORT_LIST, list_size))
    has_failed = np.zeros(len(x), bool)

    def fails(codec: Codec, rows: np.ndarray, step: float) -> np.ndarray:
        decoded, _ = codec.decode(*rescaled(x, received, rows, step * _STEP_DB), rv)
        return (decoded != bits[rows]).any(axis=1)

    def errors(rows: np.ndarray, step: float) -> np.ndarray:
        """What a short list decodes, a longer one is taken to decode too."""
        wrong = has_failed[rows]
        wrong[~wrong] = fails(short, rows[~wrong], step)
        wrong[wrong] = fails(full, rows[wrong], step)
        has_failed[rows[wrong]] = True
        return wrong

    thresholds, bounds = Thresholds(errors, len(x)), (-_MOST_STEPS, _MOST_STEPS)

    def last_step_above(allowed: float, start: int, draws: int | None = None) -> int:
        steps = {"start": start, "leap": _FIRST_LEAP, "precision": 1}
        return math.floor(thresholds.crossing(allowed, **steps, bounds=bounds, draws=draws))

    # A few blocks find a start a little too low: from there only the failed ones go on.
    few = -(-len(x) // _PILOT_SHARE)
    expected = blers[0] * few
    step = last_step_above(min(expected + 2 * math.sqrt(expected) + 2, few - 1), 0, few)
    found = [step := last_step_above(bler * len(x), step) for bler in blers]
    return [(step + 0.5) * _STEP_DB for step in found]


@unwatched()
def error_rate(
    code: MLCPolarCode, list_size: int, bits: np.ndarray, y: np.ndarray, no: np.ndarray
) -> float:
    """The share of blocks that neither a short list nor the full one decodes."""
    from ...codec import Codec  # Numba is slow to import

    rows = np.arange(len(bits))
    for size in (_SHORT_LIST, list_size):
        decoded, _ = Codec(code, size, arithmetic="float32").decode(y[rows], no[rows])
        rows = rows[(decoded != bits[rows]).any(axis=1)]
    return len(rows) / len(bits)
