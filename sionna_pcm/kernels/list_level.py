"""List decoding of one level, with one path in each lane.

A node of size s keeps its LLRs in rows s..2s-1. Codeword bits are packed 32 positions to a
lane's word, so moving a path's bits costs one shuffle per word. No path is ever copied: a node
reports the permutation of paths that happened inside it, and its parent applies that once.
"""

import numpy as np

from .llr_math import min_sum
from .schedule import FROZEN, HARD, LEAF, LEFT, MERGE, RIGHT, SKIP_LEFT
from .vectors.jit import subroutine
from .vectors.permute import permute
from .vectors.simd import (
    any_lane,
    flip_sign,
    group_max,
    group_min,
    group_size,
    group_sort,
    lane_numbers,
    minimum,
    raw_bits,
    select,
)
from .vectors.tracing import traced
from .vectors.vector import Lanes, Rows, Vector

WORD = 32


@traced
def _ceiling(metrics: Vector, in_list: Vector) -> Vector:
    """The worst metric on each list, as a sort key without its lane."""
    return group_max(select(in_list, metrics.as_ints(), 0)) & -metrics.lanes.group


@traced
def _fork(
    metrics: Vector, flip_metrics: Vector, ceiling: Vector, mirror: Vector, in_list: Vector
) -> tuple[Vector, Vector]:
    """The best half of the paths and their flips: each survivor's source lane, and if it flips.

    Metrics are not negative, so they sort as integers, with the lane in place of their last few
    bits. The i-th best path then only has to face the i-th worst flip.
    """
    lane, low = lane_numbers(metrics), metrics.lanes.group - 1
    kept = group_sort(metrics.as_ints() & ~low | lane & low)
    flips = permute(group_sort(flip_metrics.as_ints() & ~low | lane & low), mirror)
    # A list that gains nothing keeps its order, so blocks never affect their neighbours.
    gains = group_min(flip_metrics.as_ints()) < ceiling
    flipped = ((flips | low) < kept) & in_list
    return select(gains, select(flipped, flips, kept) & low | lane & ~low, lane), flipped


@subroutine
def decode_level(
    lanes: Lanes,
    steps: np.ndarray,
    list_size: int,
    metrics: Vector,
    llr: Rows,
    words: Rows,
    orders: Rows,
) -> tuple[Vector, Vector]:
    """Fill the zeroed `words` with the codewords; return the metrics and the permutation."""
    unmoved = lane_numbers(lanes)
    path = unmoved & (group_size(lanes) - 1)
    in_list = path < list_size
    mirror = select(in_list, unmoved - path - path + (list_size - 1), unmoved)
    ceiling = _ceiling(metrics, in_list)
    order = unmoved
    index = 0
    while index < len(steps):
        operation, size = steps[index, 0], steps[index, 1]
        start, argument = steps[index, 2], steps[index, 3]
        half, word = size >> 1, start >> 5
        index += 1
        if operation == LEFT:
            for i in range(half):
                llr[half + i] = min_sum(llr[size + i], llr[size + half + i])
        elif operation == RIGHT:
            for i in range(half):
                left_bit = words[(start + i) >> 5] << (~(start + i) & 31)
                first, second = permute(llr[size + i], order), permute(llr[size + half + i], order)
                llr[half + i] = second + flip_sign(first, left_bit)
            orders[argument] = order
            order = unmoved
        elif operation == LEAF:
            leaf, bits = llr[1], words[word]
            bits = select(leaf < 0.0, bits | 1 << (start & 31), bits)
            flip_metrics = metrics + abs(leaf)
            if any_lane(raw_bits(flip_metrics) < ceiling):
                order, flipped = _fork(metrics, flip_metrics, ceiling, mirror, in_list)
                metrics = select(flipped, permute(flip_metrics, order), permute(metrics, order))
                ceiling = _ceiling(metrics, in_list)
                bits = permute(bits, order)
                bits = select(flipped, bits ^ 1 << (start & 31), bits)
            words[word] = bits
        elif operation == HARD:
            weakest = abs(llr[size])
            for i in range(1, size):
                weakest = minimum(weakest, abs(llr[size + i]))
            # Exact: no flip inside the node could enter a list, and no LLR is a tie.
            if not any_lane((raw_bits(metrics + weakest) < ceiling) | (weakest == 0.0)):
                for chunk in range(0, size, WORD):
                    bits = words[word + (chunk >> 5)]
                    for i in range(min(size, WORD)):
                        bits = bits | raw_bits(llr[size + chunk + i]) >> 31 << ((start & 31) + i)
                    words[word + (chunk >> 5)] = bits
                index += argument
        elif operation == SKIP_LEFT:
            for i in range(half):
                first, second = llr[size + i], llr[size + half + i]
                metrics = metrics - minimum(min_sum(first, second), 0.0)
                llr[half + i] = first + second
            ceiling = _ceiling(metrics, in_list)
        elif operation == FROZEN:
            for i in range(size):
                metrics = metrics - minimum(llr[size + i], 0.0)
            ceiling = _ceiling(metrics, in_list)
        else:
            if size <= WORD:  # leaves keep the current word in the current order
                left_half = ((1 << half) - 1) << (start & 31)
                words[word] = words[word] ^ (words[word] >> half & left_half)
            else:
                for i in range(word, word + (half >> 5)):
                    words[i] = permute(words[i], order) ^ words[i + (half >> 5)]
            if operation == MERGE:
                order = permute(orders[argument], order)
    return metrics, order
