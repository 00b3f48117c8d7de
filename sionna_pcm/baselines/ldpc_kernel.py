"""The LDPC baseline's kernels: layered sum-product decoding with one check in each lane.

The code is quasi-cyclic: a layer is Z checks, which read each of a few columns of Z bits from some
shift on. A column is kept twice in a row, so that any shift is a plain load. Lanes beyond Z repeat
the first checks.
"""

from typing import Any, NamedTuple

import numpy as np

from ..backends.native.llr_math import decay, logarithm
from ..simd.jit import aligned_rows, kernel, kernel_input, subroutine
from ..simd.operations import (
    any_lane,
    flip_sign,
    floats,
    ints,
    maximum,
    multiply_add,
    raw_bits,
)
from ..simd.tracing import from_element, rows
from ..simd.vector import Lanes, Vector
from ..threads import stop_if_abandoned

_WIDTH = 16
_LANES = Lanes(_WIDTH, 1)
_CALL_UPDATES = 1 << 26  # a fraction of a second, so that Ctrl-C gets through
# Once no message moves by more than this, further iterations would only repeat the last.
_AT_REST = 2.0**-10


class Layers(NamedTuple):
    """A base graph: each layer has some edges, and each edge a column and a shift."""

    starts: np.ndarray
    columns: np.ndarray
    shifts: np.ndarray
    own_columns: np.ndarray  # of each layer: one that no other layer reads, or -1
    lifting: int

    @classmethod
    def of(cls, checks: Any, lifting: int) -> "Layers":
        """From a parity-check matrix in CSR form."""
        firsts = checks[::lifting].sorted_indices()
        starts = firsts.indptr.astype(np.int64)
        columns, shifts = np.divmod(firsts.indices.astype(np.int64), lifting)
        last = columns[starts[1:] - 1]
        own = np.where(np.bincount(columns)[last] == 1, last, -1)
        return cls(starts, columns, shifts, own, lifting)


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
    first, degree = layers.starts[layer], layers.starts[layer + 1] - layers.starts[layer]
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
    first, degree = layers.starts[layer], _find_edges(layers, memory, layer)
    beliefs, messages = rows(lanes, memory.beliefs), rows(lanes, memory.messages[first])
    updated, held = rows(lanes, memory.updated), rows(lanes, memory.held)
    vectors, moved = memory.messages.shape[1] // _WIDTH, floats(lanes, 0.0)
    for vector in range(vectors):
        even, odd, signs = floats(lanes, 1.0), floats(lanes, 0.0), ints(lanes, 0)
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
            incoming, odds, place = held[4 * i], held[4 * i + 1], i * vectors + vector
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
    beliefs = rows(lanes, memory.beliefs)
    for layer in range(len(memory.is_heard)):
        degree = _find_edges(layers, memory, layer) if memory.is_heard[layer] else 0
        for start in range(0, layers.lifting if degree else 0, _WIDTH):
            signs = ints(lanes, 0)
            for i in range(degree):
                signs = signs ^ raw_bits(from_element(beliefs, memory.offsets[i] + start))
            if any_lane(signs < 0):
                return False
    return True


@subroutine
def _load(lanes: Lanes, layers: Layers, memory: _Memory, llr: np.ndarray) -> int:
    """Returns the messages of one iteration. A layer whose own bits were not sent has none."""
    z, count = np.uint64(layers.lifting), 0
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


@kernel
def _decode_blocks(
    lanes: Lanes,
    layers: Layers,
    memory: _Memory,
    num_iter: int,
    llr: np.ndarray,
    bits: np.ndarray,
    updates: np.ndarray,
) -> int:
    """Decodes the first few blocks of `llr` [B, columns, Z], and returns how many."""
    block = total = 0
    while block < len(llr) and total < _CALL_UPDATES:
        per_iteration = _load(lanes, layers, memory, llr[block])
        for _ in range(num_iter):
            moved = floats(lanes, 0.0)
            for layer in range(len(memory.is_heard)):
                if memory.is_heard[layer]:
                    moved = maximum(moved, _update(lanes, layers, memory, layer))
            updates[block] += per_iteration
            if not any_lane(moved > _AT_REST) or _is_satisfied(lanes, layers, memory):
                break
        for layer in range(len(memory.is_heard)):  # the bits that were not sent follow from these
            if not memory.is_heard[layer]:
                _update(lanes, layers, memory, layer)
        for column in range(llr.shape[1]):
            own = memory.beliefs[column, layers.lifting - memory.turns[column] :]
            for i in range(np.uint64(layers.lifting)):
                bits[block, column, i] = own[i] < 0
        total, block = total + updates[block], block + 1
    return block


def _new_memory(layers: Layers) -> _Memory:
    columns, degree = int(layers.columns.max()) + 1, int(np.diff(layers.starts).max())
    padded = layers.lifting + -layers.lifting % _WIDTH
    return _Memory(
        aligned_rows(columns, 2 * padded, np.float32),
        np.zeros(columns, np.int64),
        aligned_rows(len(layers.columns), padded, np.float32),
        aligned_rows(degree, padded, np.float32),
        aligned_rows(4 * degree, _WIDTH, np.float32),
        np.zeros(len(layers.own_columns), bool),
        np.zeros(degree, np.int64),
    )


def decode_layered(layers: Layers, llr: np.ndarray, num_iter: int) -> tuple[np.ndarray, np.ndarray]:
    """Hard decisions on float32 log P(0)/P(1) [B, n], and the messages [B] that each block took.

    A block ends early once it satisfies every check, or has come to rest.
    """
    memory, done = _new_memory(layers), 0
    blocks = kernel_input(llr, np.float32).reshape(len(llr), len(memory.turns), layers.lifting)
    bits, updates = np.empty(blocks.shape, np.uint8), np.zeros(len(llr), np.int64)
    while done < len(llr):
        stop_if_abandoned()
        left = blocks[done:], bits[done:], updates[done:]
        done += _decode_blocks(_LANES, layers, memory, num_iter, *left)
    return bits.reshape(llr.shape), updates


@kernel
def _add_rows(bits: np.ndarray, matrix: np.ndarray, product: np.ndarray) -> None:
    for block in range(len(bits)):
        for row in range(len(matrix)):
            chosen = np.uint64(0) - np.uint64(bits[block, row])
            for word in range(matrix.shape[1]):
                product[block, word] ^= matrix[row, word] & chosen


class BinaryMatrix:
    """A dense matrix over GF(2), packed for multiplication from the left."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._width = matrix.shape[1]
        padded = np.pad(matrix.astype(np.uint8), ((0, 0), (0, -self._width % 64)))
        self._words = np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)

    @property
    def width(self) -> int:
        return self._width

    def times(self, bits: np.ndarray) -> np.ndarray:
        product = np.zeros((len(bits), self._words.shape[1]), np.uint64)
        words = kernel_input(self._words)
        _add_rows(kernel_input(bits, np.uint8), words, product)
        return np.unpackbits(product.view(np.uint8), axis=1, count=self._width)
