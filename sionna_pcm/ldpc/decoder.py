"""Layered sum-product decoding, with one check in each lane.

The code is quasi-cyclic: a layer is Z checks, which read each of a few columns of Z bits from some
shift on. A column is kept twice in a row, so that any shift is a plain load. Lanes beyond Z repeat
the first checks.
"""

from typing import NamedTuple

import numpy as np

from ..backends.native.llr_math import decay, logarithm
from ..simd.jit import aligned_rows, kernel, subroutine
from ..simd.operations import (
    any_lane,
    flip_sign,
    floats,
    ints,
    maximum,
    minimum,
    multiply_add,
    raw_bits,
)
from ..simd.tracing import from_element, rows
from ..simd.vector import Lanes, Vector
from ..threads import stop_if_abandoned
from .layers import Layers

MOST_ITERATIONS = 10_000
_WIDTH = 16
_LANES = Lanes(_WIDTH, 1)
_CALL_UPDATES = 1 << 26  # a fraction of a second, so that Ctrl-C gets through
# Once no message moves by more than this, further iterations would only repeat the last.
_AT_REST = 2.0**-10
# An LLR up to this is rounding, not evidence. Such a bit is not decided.
SMALLEST_BELIEF = 1e-7


class Outcomes(NamedTuple):
    """Each is [B]."""

    is_codeword: np.ndarray  # whether every bit is decided, and every check holds
    updates: np.ndarray  # the messages that were computed


class _Memory(NamedTuple):
    beliefs: np.ndarray  # [columns, 2 Z or more]
    turns: np.ndarray  # the bit that each column now starts with
    messages: np.ndarray  # [edges, Z or more]
    updated: np.ndarray  # the same for one layer's beliefs
    held: np.ndarray
    is_heard: np.ndarray  # for each layer
    offsets: np.ndarray  # where in `beliefs` one layer's edges start


@subroutine
def _find_edges(layers: Layers, memory: _Memory, layer: int) -> int:
    """Sets the `offsets`, and returns their number."""
    first = layers.starts[layer]
    degree = layers.starts[layer + 1] - layers.starts[layer]
    for i in range(degree):
        column = layers.columns[first + i]
        shift = layers.shifts[first + i] - memory.turns[column]
        memory.offsets[i] = column * memory.beliefs.shape[1] + shift + layers.lifting * (shift < 0)
    return degree


@subroutine
def _update(lanes: Lanes, layers: Layers, memory: _Memory, layer: int) -> Vector:
    """Update one layer; return the most that a message has moved.

    A bit is wrong with odds exp(-|LLR|). `even` and `odd` weigh the error patterns of either
    parity, so each message is one logarithm of a ratio, with no cancellation.
    """
    first = layers.starts[layer]
    degree = _find_edges(layers, memory, layer)
    beliefs = rows(lanes, memory.beliefs)
    messages = rows(lanes, memory.messages[first])
    updated, held = rows(lanes, memory.updated), rows(lanes, memory.held)
    vectors = memory.messages.shape[1] // _WIDTH
    moved = floats(lanes, 0.0)
    for vector in range(vectors):
        even = floats(lanes, 1.0)
        odd = floats(lanes, 0.0)
        signs = ints(lanes, 0)
        for i in range(degree):
            belief = from_element(beliefs, memory.offsets[i] + vector * _WIDTH)
            incoming = belief - messages[i * vectors + vector]
            odds = decay(abs(incoming))
            held[4 * i], held[4 * i + 1] = incoming, odds
            held[4 * i + 2], held[4 * i + 3] = even, odd
            even, odd = multiply_add(odd, odds, even), multiply_add(even, odds, odd)
            signs = signs ^ raw_bits(incoming)
        even, odd = floats(lanes, 1.0), floats(lanes, 0.0)
        for i in range(degree - 1, -1, -1):
            incoming = held[4 * i]
            odds = held[4 * i + 1]
            place = i * vectors + vector
            even_before, odd_before = held[4 * i + 2], held[4 * i + 3]
            ratio = (even_before * even + odd_before * odd) / (
                even_before * odd + odd_before * even
            )
            message = flip_sign(logarithm(maximum(ratio, 1.0)), signs ^ raw_bits(incoming))
            moved = maximum(moved, abs(message - messages[place]))
            messages[place], updated[place] = message, incoming + message
            even, odd = multiply_add(odd, odds, even), multiply_add(even, odds, odd)
    for i in range(degree):
        column = layers.columns[first + i]
        memory.turns[column] = layers.shifts[first + i]
        once = rows(lanes, memory.beliefs[column])
        again = rows(lanes, memory.beliefs[column, layers.lifting :])
        for vector in range(vectors):
            once[vector] = again[vector] = updated[i * vectors + vector]
    return moved


@subroutine
def _is_satisfied(lanes: Lanes, layers: Layers, memory: _Memory) -> bool:
    """Bits without evidence would count as zeros, which satisfy every check."""
    beliefs = rows(lanes, memory.beliefs)
    for layer in range(len(memory.is_heard)):
        degree = _find_edges(layers, memory, layer) if memory.is_heard[layer] else 0
        for start in range(0, layers.lifting if degree else 0, _WIDTH):
            signs = ints(lanes, 0)
            weakest = floats(lanes, 1.0)
            for i in range(degree):
                belief = from_element(beliefs, memory.offsets[i] + start)
                signs = signs ^ raw_bits(belief)
                weakest = minimum(weakest, abs(belief))
            if any_lane(signs < 0) or any_lane(weakest < SMALLEST_BELIEF):
                return False
    return True


@subroutine
def _load(lanes: Lanes, layers: Layers, memory: _Memory, llr: np.ndarray) -> int:
    """Returns the messages of one iteration. A layer whose own bits were not sent has none."""
    z = np.uint64(layers.lifting)
    count = 0
    for column in range(len(llr)):
        own, memory.turns[column] = memory.beliefs[column], 0
        for i in range(z):
            own[i] = llr[column, i]
        for i in range(z, np.uint64(len(own))):
            own[i] = own[i - z]
    for i in range(memory.messages.size // _WIDTH):
        rows(lanes, memory.messages)[i] = floats(lanes, 0.0)
    for layer in range(len(memory.is_heard)):
        column = layers.own_columns[layer]
        is_heard = column < 0
        for start in range(0, 0 if is_heard else layers.lifting, _WIDTH):
            is_heard |= any_lane(abs(rows(lanes, memory.beliefs[column, start:])[0]) > 0.0)
        memory.is_heard[layer] = is_heard
        count += (layers.starts[layer + 1] - layers.starts[layer]) * is_heard
    return count * layers.lifting


@subroutine
def _unload(layers: Layers, memory: _Memory, llr: np.ndarray) -> None:
    for column in range(len(llr)):
        unturned = memory.beliefs[column, layers.lifting - memory.turns[column] :]
        for i in range(np.uint64(layers.lifting)):
            llr[column, i] = unturned[i]


@kernel
def _decode_blocks(
    lanes: Lanes,
    layers: Layers,
    memory: _Memory,
    num_iter: int,
    llr: np.ndarray,
    outcomes: Outcomes,
) -> int:
    """Decodes the first few blocks of `llr` [B, columns, Z] in place, and returns how many."""
    block = 0
    total = 0
    while block < len(llr) and total < _CALL_UPDATES:
        per_iteration = _load(lanes, layers, memory, llr[block])
        for _ in range(num_iter):
            moved = floats(lanes, 0.0)
            for layer in range(len(memory.is_heard)):
                if memory.is_heard[layer]:
                    moved = maximum(moved, _update(lanes, layers, memory, layer))
            outcomes.updates[block] += per_iteration
            outcomes.is_codeword[block] = _is_satisfied(lanes, layers, memory)
            if outcomes.is_codeword[block] or not any_lane(moved > _AT_REST):
                break
        for layer in range(len(memory.is_heard)):  # the bits that were not sent follow from these
            if not memory.is_heard[layer]:
                _update(lanes, layers, memory, layer)
        _unload(layers, memory, llr[block])
        total += outcomes.updates[block]
        block += 1
    return block


def _new_memory(layers: Layers) -> _Memory:
    degree = int(np.diff(layers.starts).max())
    padded = layers.lifting + -layers.lifting % _WIDTH
    return _Memory(
        aligned_rows(layers.num_columns, 2 * padded, np.float32),
        np.zeros(layers.num_columns, np.int64),
        aligned_rows(len(layers.columns), padded, np.float32),
        aligned_rows(degree, padded, np.float32),
        aligned_rows(4 * degree, _WIDTH, np.float32),
        np.zeros(len(layers.own_columns), bool),
        np.zeros(degree, np.int64),
    )


def decode_layered(layers: Layers, llr: np.ndarray, num_iter: int) -> Outcomes:
    """Replaces the contiguous float32 log P(0)/P(1) [B, n] by the decoder's beliefs.

    A block ends early once it satisfies every check, or has come to rest.
    """
    memory = _new_memory(layers)
    blocks = llr.reshape(len(llr), layers.num_columns, layers.lifting)
    outcomes = Outcomes(np.zeros(len(llr), bool), np.zeros(len(llr), np.int64))
    done = 0
    while done < len(llr):
        stop_if_abandoned()
        left = Outcomes(outcomes.is_codeword[done:], outcomes.updates[done:])
        done += _decode_blocks(_LANES, layers, memory, num_iter, blocks[done:], left)
    return outcomes
