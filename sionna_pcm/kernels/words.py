"""Bits packed into words, 32 positions to a lane, for the encoder and the decoder."""

import numpy as np

from .vectors.jit import subroutine
from .vectors.simd import ints, select
from .vectors.tracing import per_block, rows, traced
from .vectors.vector import Lanes, Rows, Vector


@traced
def _transform_word(bits: Vector) -> Vector:
    """The polar transform's five stages within a word."""
    for stage in range(5):
        left_halves = sum(1 << i for i in range(32) if not i >> stage & 1)
        bits = bits ^ (bits >> (1 << stage) & left_halves)
    return bits


@traced
def _parity(bits: Vector) -> Vector:
    for stage in range(5):
        bits = bits ^ bits >> (1 << stage)
    return bits & 1


@subroutine
def transform(words: Rows, total: int, level_words: int) -> None:
    """The polar transform of every level, which is its own inverse."""
    for i in range(total):
        words[i] = _transform_word(words[i])
    half = 1
    while half < level_words:
        for pair in range(total >> 1):
            left = pair + (pair & -half)
            words[left] = words[left] ^ words[left + half]
        half <<= 1


@subroutine
def masked_parity(lanes: Lanes, words: Rows, masks: np.ndarray) -> Vector:
    """`masks` [words, blocks] has a column for each block of the vector."""
    checked = ints(lanes, 0)
    for i in range(len(masks)):
        checked = checked ^ (words[i] & per_block(rows(lanes, masks), 0, i * masks.shape[1]))
    return _parity(checked)


@subroutine
def toggled(value: Vector, words: Rows, place: int, toggle: int) -> Vector:
    """`value`, with `toggle` flipped in the lanes whose bit at `place` is set."""
    is_clear = words[np.int64(place) >> 5] & 1 << (np.int64(place) & 31) == 0
    return select(is_clear, value, value ^ toggle)
