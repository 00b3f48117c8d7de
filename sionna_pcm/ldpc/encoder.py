"""The LDPC encoder, which adds up shifted columns and needs no generator matrix."""

import numpy as np

from ..simd.jit import kernel, subroutine
from .layers import Layers
from .mother_code import CORE_COLUMNS, MESSAGE_COLUMNS, MotherCode


def codewords(mother: MotherCode, layers: Layers, messages: np.ndarray) -> np.ndarray:
    """Messages [B, k] to uint8 codewords, with all the columns that `layers` has."""
    z = mother.lifting
    words = np.zeros((len(messages), layers.num_columns * z), np.uint8)
    words[:, : mother.k] = messages
    first_parity = MESSAGE_COLUMNS[mother.graph]
    _fill_parity(
        layers,
        first_parity,
        _shift_of_first_parity(layers, first_parity),
        np.empty(z, np.uint8),
        words.reshape(len(words), layers.num_columns, z),
    )
    return words


def _shift_of_first_parity(layers: Layers, column: int) -> int:
    """In the sum of the core's layers, all parity cancels but one shift of the first column."""
    core = slice(layers.starts[CORE_COLUMNS])
    shifts = layers.shifts[core][layers.columns[core] == column]
    return int(np.bitwise_xor.reduce(shifts))  # two of the three are equal


@subroutine
def _add_shifted(source: np.ndarray, shift: int, target: np.ndarray) -> None:
    """target[i] ^= source[(i + shift) mod Z]"""
    head = np.uint64(len(source) - shift)
    tail = np.uint64(shift)
    for i in range(head):
        target[i] ^= source[i + tail]
    for i in range(tail):
        target[i + head] ^= source[i]


@kernel
def _fill_parity(
    layers: Layers, first_parity: int, first_shift: int, total: np.ndarray, words: np.ndarray
) -> None:
    """`words` is [B, columns, Z], with zeros for the parity."""
    for block in range(len(words)):
        word = words[block]
        for i in range(layers.lifting):
            total[i] = 0
        for edge in range(layers.starts[CORE_COLUMNS]):
            if layers.columns[edge] < first_parity:
                _add_shifted(word[layers.columns[edge]], layers.shifts[edge], total)
        _add_shifted(total, layers.lifting - first_shift, word[first_parity])
        # Each further layer has one unknown, its last column, which it reads without a shift.
        for layer in range(len(layers.own_columns)):
            last = layers.starts[layer + 1] - 1
            if layer != CORE_COLUMNS - 1:  # whose columns are all known by now
                unknown = word[layers.columns[last]]
                for edge in range(layers.starts[layer], last):
                    _add_shifted(word[layers.columns[edge]], layers.shifts[edge], unknown)
