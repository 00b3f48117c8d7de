"""The LDPC baseline's kernels: layered sum-product decoding with one block in each lane."""

from typing import Any

import numpy as np

from ..backends.native.llr_math import decay, logarithm
from ..simd.jit import aligned_rows, kernel, kernel_input, subroutine
from ..simd.operations import flip_sign, floats, ints, maximum, multiply_add, raw_bits, select
from ..simd.tracing import rows
from ..simd.vector import Lanes, Vector
from ..threads import stop_if_abandoned

_LANES = Lanes(16, 1)
_IDLE = -1
_CALL_UPDATES = 1 << 24  # a fraction of a second, so that Ctrl-C gets through


@subroutine
def _iterate(
    lanes: Lanes,
    row_starts: np.ndarray,
    columns: np.ndarray,
    work: tuple[np.ndarray, ...],
    is_new: Vector,
) -> Vector:
    """Update the checks one after another; return a top bit in lanes that still violate one.

    A bit is wrong with odds exp(-|LLR|). `even` and `odd` weigh the error patterns of either
    parity, so each message is one logarithm of a ratio, with no cancellation.
    """
    beliefs, messages, held = rows(lanes, work[0]), rows(lanes, work[1]), rows(lanes, work[2])
    for row in range(len(row_starts) - 1):
        first, degree = row_starts[row], row_starts[row + 1] - row_starts[row]
        even, odd, signs = floats(lanes, 1.0), floats(lanes, 0.0), ints(lanes, 0)
        for i in range(degree):
            belief = beliefs[columns[first + i]]
            incoming = select(is_new, belief, belief - messages[first + i])
            odds = decay(abs(incoming))
            held[4 * i], held[4 * i + 1], held[4 * i + 2], held[4 * i + 3] = (
                incoming,
                odds,
                even,
                odd,
            )
            even, odd = multiply_add(odd, odds, even), multiply_add(even, odds, odd)
            signs = signs ^ raw_bits(incoming)
        even, odd = floats(lanes, 1.0), floats(lanes, 0.0)
        for i in range(degree - 1, -1, -1):
            incoming, odds = held[4 * i], held[4 * i + 1]
            even_before, odd_before = held[4 * i + 2], held[4 * i + 3]
            ratio = (even_before * even + odd_before * odd) / (
                even_before * odd + odd_before * even
            )
            message = flip_sign(logarithm(maximum(ratio, 1.0)), signs ^ raw_bits(incoming))
            messages[first + i], beliefs[columns[first + i]] = message, incoming + message
            even, odd = multiply_add(odd, odds, even), multiply_add(even, odds, odd)
    violated = ints(lanes, 0)
    for row in range(len(row_starts) - 1):
        signs = ints(lanes, 0)
        for edge in range(row_starts[row], row_starts[row + 1]):
            signs = signs ^ raw_bits(beliefs[columns[edge]])
        violated = violated | signs
    return violated


@kernel
def _decode_blocks(
    lanes: Lanes,
    row_starts: np.ndarray,
    columns: np.ndarray,
    num_iter: int,
    work: tuple[np.ndarray, ...],
    slots: np.ndarray,
    llr: np.ndarray,
    bits: np.ndarray,
    started: int,
    finished: int,
) -> tuple[int, int]:
    """A lane takes the next block as soon as its own satisfies every check or runs out.

    Pauses after a while; the next call goes on from the blocks `started` and `finished`.
    """
    beliefs, owner, age, violated = work[0], slots[0], slots[1], slots[2]
    updates = 0
    while finished < len(llr) and updates < _CALL_UPDATES:
        updates += len(columns)
        for slot in range(len(owner)):
            if owner[slot] == _IDLE and started < len(llr):
                owner[slot], age[slot] = started, 0
                for i in range(llr.shape[1]):
                    beliefs[i, slot] = llr[started, i]
                started += 1
        is_new = rows(lanes, age)[0] == 0
        rows(lanes, violated)[0] = _iterate(lanes, row_starts, columns, work, is_new)
        for slot in range(len(owner)):
            age[slot] += 1
            if owner[slot] != _IDLE and (violated[slot] >= 0 or age[slot] == num_iter):
                for i in range(llr.shape[1]):
                    bits[owner[slot], i] = beliefs[i, slot] < 0
                owner[slot] = _IDLE
                finished += 1
    return started, finished


def decode_layered(checks: Any, llr: np.ndarray, num_iter: int) -> np.ndarray:
    """Hard decisions on float32 log P(0)/P(1) [B, n], for a CSR parity-check matrix."""
    row_starts, columns = checks.indptr.astype(np.int64), checks.indices.astype(np.int64)
    sizes = llr.shape[1], len(columns), 4 * int(np.diff(row_starts).max())
    work = tuple(aligned_rows(size, _LANES.width, np.float32) for size in sizes)
    slots, bits = np.full((3, _LANES.width), _IDLE, np.int32), np.empty(llr.shape, np.uint8)
    llr = kernel_input(llr, np.float32)
    started = finished = 0
    while finished < len(llr):
        stop_if_abandoned()
        started, finished = _decode_blocks(
            _LANES, row_starts, columns, num_iter, work, slots, llr, bits, started, finished
        )
    return bits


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
