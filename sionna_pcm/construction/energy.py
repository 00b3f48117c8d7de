"""Keeps the symbols that a code really sends at unit mean energy."""

import math
from collections.abc import Callable

import numpy as np

from ..code.layout import alphabet_for
from ..code.mlc_code import MLCPolarCode, changed
from ..code.scrambling import balancing_labels

_TOLERANCE = 0.01  # 0.04 dB
# Enough to measure a code's energy to about 0.2%.
_MEASURED_SYMBOLS = 1 << 18
_SEED = 2018
_FIRST_EFFORT_STEP = 0.08
_EFFORT_STEPS = 8


def measured_energy(code: MLCPolarCode) -> float:
    """The mean energy of the symbols really sent, for seeded random payloads."""
    from ..codec import Codec, encode_labels  # Numba is slow to import

    shape = -(-_MEASURED_SYMBOLS // code.num_symbols), code.k
    bits = np.random.default_rng(_SEED).integers(2, size=shape, dtype=np.uint8)
    labels = encode_labels(Codec(code), bits)
    counts = np.bincount(labels.ravel(), minlength=len(code.points))
    return math.fsum(counts * np.abs(code.points) ** 2) / labels.size


def with_all_points(code: MLCPolarCode, tolerance: float = _TOLERANCE) -> MLCPolarCode:
    """Scrambles the empty levels, if they confine the code to points of another mean energy."""
    empty = np.flatnonzero(np.add(code.level_sizes, code.shaping_sizes) == 0)
    labels = balancing_labels(alphabet_for(code), empty, code.num_symbols, tolerance)
    return code if labels is None else changed(code, scrambling=labels)


def with_unit_energy(design: Callable[[float], MLCPolarCode | None]) -> MLCPolarCode | None:
    """For a shaped block whose points are fixed: `design(effort)` with enough shaping bits."""
    effort = 1.0
    step = _FIRST_EFFORT_STEP
    tried = list[tuple[float, MLCPolarCode]]()
    while len(tried) < _EFFORT_STEPS and (code := design(effort)):
        excess = measured_energy(code) - 1
        if tried and (excess > 0) != (tried[-1][0] > 0):
            step /= 2
        tried.append((excess, code))
        if abs(excess) <= _TOLERANCE:
            break
        effort += step * np.sign(excess)
    return min(tried, key=lambda option: abs(option[0]))[1] if tried else None
