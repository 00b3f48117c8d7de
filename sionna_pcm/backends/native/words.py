"""Bits packed into words, one position to each bit of a lane, for the encoder and the decoder."""

from typing import Any

import numpy as np

from ...simd.jit import subroutine
from ...simd.operations import ints, lane_bits, select
from ...simd.tracing import per_block, rows, traced
from ...simd.vector import Lanes, Rows, Vector


@traced
def word_of(lanes: Any, place: Any) -> Any:
    return lanes.builder.lshr(place, place.type(lanes.lanes.integer.width.bit_length() - 1))


@traced
def bit_of(lanes: Any, place: Any) -> Any:
    """Its place within its word."""
    return lanes.builder.and_(place, place.type(lanes.lanes.integer.width - 1))


@subroutine
def as_sign(bits: Vector, bit: int) -> Vector:
    """This bit of each word in the place of the sign, for `flip_sign`."""
    return bits << lane_bits(bits) - 1 - bit


@traced
def _transform_word(bits: Vector) -> Vector:
    """The polar transform's stages within a word."""
    width = bits.lanes.integer.width
    for stage in range(width.bit_length() - 1):
        left_halves = sum(1 << i for i in range(width) if not i >> stage & 1)
        bits = bits ^ (bits >> (1 << stage) & left_halves)
    return bits


@traced
def parity(bits: Vector) -> Vector:
    for stage in range(bits.lanes.integer.width.bit_length() - 1):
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
    """`masks` [words, blocks] has a column for each block of the vector, or one that they share."""
    checked = ints(lanes, 0)
    if masks.shape[1] == 1:
        for i in range(len(masks)):
            checked = checked ^ (words[i] & masks[i, 0])
    else:
        for i in range(len(masks)):
            checked = checked ^ (words[i] & per_block(rows(lanes, masks), 0, i * masks.shape[1]))
    return parity(checked)


@subroutine
def bit_at(lanes: Lanes, words: Rows, place: int) -> Vector:
    return words[word_of(lanes, np.int64(place))] >> bit_of(lanes, np.int64(place)) & 1


@subroutine
def toggled(value: Vector, words: Rows, place: int, toggle: int) -> Vector:
    """`value`, with `toggle` flipped in the lanes whose bit at `place` is set."""
    is_clear = words[word_of(value, np.int64(place))] & 1 << bit_of(value, np.int64(place)) == 0
    return select(is_clear, value, value ^ toggle)
