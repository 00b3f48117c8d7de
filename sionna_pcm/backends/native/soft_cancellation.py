"""Soft cancellation, with one block in each lane.

A node of size s has the LLRs that it receives in rows s..2s-1, and those that it returns in its
own stretch of its depth's beliefs, where they stay from one sweep to the next.
"""

from functools import lru_cache

import numpy as np

from ...code.layout import Layout
from ...simd.jit import aligned_rows, kernel, kernel_input, subroutine
from ...simd.operations import blocks_per_vector, floats
from ...simd.tracing import rows
from ...simd.vector import Lanes
from ...threads import for_each_chunk
from ...transport.soft_output import SWEEPS, first_beliefs
from .llr_math import box_plus

LANES = Lanes(16, 1)
# A step is (operation, node size, first position, depth).
_LEFT, _RIGHT, _RETURN, _LEAF = range(4)
_CALL_BITS = 1 << 22


@subroutine
def _sweep(lanes: Lanes, steps: np.ndarray, received: np.ndarray, beliefs: np.ndarray) -> None:
    llr = rows(lanes, received)
    inputs = rows(lanes, beliefs[len(beliefs) - 1])
    for index in range(len(steps)):
        operation = steps[index, 0]
        size = steps[index, 1]
        start = steps[index, 2]
        own = rows(lanes, beliefs[steps[index, 3]])
        half = size >> 1
        children = rows(lanes, beliefs[steps[index, 3] + 1])
        if operation == _LEAF:
            inputs[start] = llr[1]
        for i in range(half):
            first = llr[size + i]
            second = llr[size + half + i]
            left = children[start + i]
            right = children[start + half + i]
            if operation == _LEFT:
                llr[half + i] = box_plus(first, second + right)
            elif operation == _RIGHT:
                llr[half + i] = second + box_plus(first, left)
            else:
                own[start + i] = box_plus(left, second + right)
                own[start + half + i] = right + box_plus(first, left)


@kernel
def _cancel_blocks(
    lanes: Lanes,
    sweeps: tuple[np.ndarray, np.ndarray],
    count: int,
    first: np.ndarray,
    received: np.ndarray,
    beliefs: np.ndarray,
    wanted: int,
    llr: np.ndarray,
    result: np.ndarray,
) -> None:
    """`count` sweeps, the last with its own steps; the result is the beliefs at depth `wanted`."""
    length = llr.shape[1]
    width = blocks_per_vector(lanes)
    for block in range(0, len(llr), width):
        for depth in range(len(first)):
            for i in range(length):
                rows(lanes, beliefs[depth])[i] = floats(lanes, first[depth, i])
        for i in range(length):
            for slot in range(min(width, len(llr) - block)):
                received[length + i, slot] = llr[block + slot, i]
        for sweep in range(count):
            _sweep(lanes, sweeps[0] if sweep + 1 < count else sweeps[1], received, beliefs)
        for i in range(length):
            for slot in range(min(width, len(llr) - block)):
                result[block + slot, i] = beliefs[wanted, i, slot]


def cancel(layout: Layout, llr: np.ndarray, coded: bool) -> np.ndarray:
    """Extrinsic LLRs of the mother codeword, or of its inputs, from log P(0)/P(1) [B, M]."""
    first = first_beliefs(layout)
    length = layout.mother_length
    llr = kernel_input(llr, np.float32)
    sweeps = (_steps(layout, False), _steps(layout, not coded))
    result = np.empty_like(llr)
    received = aligned_rows(2 * length, LANES.width, np.float32)
    # Below the leaves' beliefs lie the LLRs that the leaves receive.
    beliefs = aligned_rows(first.size + length, LANES.width, np.float32)
    work = first, received, beliefs.reshape(-1, length, LANES.width), 0 if coded else len(first)

    def cancel_chunk(part: slice) -> None:
        _cancel_blocks(LANES, sweeps, SWEEPS, *work, llr[part], result[part])

    for_each_chunk(cancel_chunk, len(llr), max(_CALL_BITS // length, LANES.width), threads=1)
    return result


@lru_cache(maxsize=64)
def _steps(layout: Layout, to_leaves: bool) -> np.ndarray:
    """A node that is all frozen, or all unfrozen, always returns what it returned at first."""
    before = [0, *np.cumsum(layout.unfrozen[0]).tolist()]
    steps = []

    def is_visited(start: int, size: int) -> bool:
        return 0 < before[start + size] - before[start] < size + to_leaves

    def visit(start: int, size: int, depth: int) -> None:
        if size == 1:
            steps.append((_LEAF, size, start, depth))
            return
        for operation, child in ((_LEFT, start), (_RIGHT, start + size // 2)):
            if is_visited(child, size // 2):
                steps.append((operation, size, start, depth))
                visit(child, size // 2, depth + 1)
        if before[start + size] - before[start] < size:
            steps.append((_RETURN, size, start, depth))

    visit(0, layout.mother_length, 0)
    return np.array(steps, np.int64).reshape(-1, 4)
