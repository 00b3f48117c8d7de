"""The trial of one of our codes."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...code.mlc_code import MLCPolarCode
from .trial import Decode, Search, Trial

# Designs depend on these steps, and on decoding in floats.
_STEP_DB = 0.04
_FIRST_LEAP = 8
_MOST_STEPS = 600
_PILOT_SHARE = 16  # one in so many blocks finds where to start
_SHORT_LIST = 4
WIDEST_SHIFT_DB = _MOST_STEPS * _STEP_DB  # a BLER that is not reached comes out just beyond it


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
    trial = Trial(bits, x, received, _decoders(code, list_size, rv), _STEP_DB)

    def last_step_above(allowed_errors: float, start: int, blocks: int | None = None) -> int:
        search = Search(start, _FIRST_LEAP, precision=1, bounds=(-_MOST_STEPS, _MOST_STEPS))
        return math.floor(trial.shift(allowed_errors, search, blocks))

    # A few blocks find a start a little too low: from there only the failed ones go on.
    few = -(-len(x) // _PILOT_SHARE)
    expected = blers[0] * few
    step = last_step_above(min(expected + 2 * math.sqrt(expected) + 2, few - 1), 0, few)
    shifts = []
    for bler in blers:
        step = last_step_above(bler * len(x), step)
        shifts.append((step + 0.5) * _STEP_DB)
    return shifts


def error_rate(
    code: MLCPolarCode, list_size: int, bits: np.ndarray, y: np.ndarray, no: np.ndarray
) -> float:
    """The share of blocks that neither a short list nor the full one decodes."""
    trial = Trial(bits, y, (y, no), _decoders(code, list_size))  # nothing is rescaled
    return float(trial.is_wrong(np.arange(len(bits)), 0).mean())


def _decoders(code: MLCPolarCode, list_size: int, rv: Sequence[int] | None = None) -> list[Decode]:
    from ...codec import Codec  # Numba is slow to import

    codecs = (Codec(code, size, arithmetic="float32") for size in (_SHORT_LIST, list_size))
    return [partial(codec.decode, rv=rv) for codec in codecs]
