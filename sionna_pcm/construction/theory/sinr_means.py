"""Means over a block's symbols of values that are tabulated by SINR."""

import numpy as np

from ...simd.jit import kernel, kernel_input
from ...simd.operations import floats, multiply_add
from ...simd.tracing import rows
from ...simd.vector import Lanes

COLUMNS = 32
_LANES = Lanes(COLUMNS, 1)


@kernel
def _spread(places: np.ndarray, weights: np.ndarray) -> None:
    share = np.float32(1 / places.shape[1])
    for block in range(len(places)):
        for i in range(places.shape[1]):
            below = np.uint32(places[block, i])
            upper = (places[block, i] - np.float32(below)) * share
            weights[block, below] += share - upper
            weights[block, below + np.uint32(1)] += upper


def histograms(places: np.ndarray, size: int) -> np.ndarray:
    """Weights [B, size] on whole numbers, for `places` [B, S] from 0 to `size` - 2."""
    weights = np.zeros((len(places), size), np.float32)
    _spread(kernel_input(places, np.float32), weights)
    return weights


@kernel
def _weigh(
    lanes: Lanes, weights: np.ndarray, offsets: np.ndarray, table: np.ndarray, means: np.ndarray
) -> None:
    entries = rows(lanes, table)
    last = len(table) - 1
    for block in range(len(weights)):
        total = floats(lanes, 0.0)
        for i in range(weights.shape[1]):
            if weights[block, i]:
                entry = entries[min(max(i + offsets[block], 0), last)]
                total = multiply_add(entry, weights[block, i], total)
        rows(lanes, means)[block] = total


def shifted_means(weights: np.ndarray, offsets: np.ndarray, table: np.ndarray) -> np.ndarray:
    """[B, COLUMNS]: weight i of a block falls on row i + its offset, or on the nearest one."""
    means = np.empty((len(weights), COLUMNS), np.float32)
    _weigh(_LANES, kernel_input(weights), kernel_input(offsets, np.int64), table, means)
    return means
