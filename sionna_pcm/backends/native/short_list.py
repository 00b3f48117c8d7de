"""Lists that fit into one vector. `long_list` has the same functions for those that do not."""

import numpy as np

from ...simd.jit import subroutine
from ...simd.operations import (
    any_lane,
    blocks_per_vector,
    count_lanes,
    flip_sign,
    group_size,
    group_sort,
    infinity,
    ints,
    is_narrow,
    lane_bits,
    lane_numbers,
    minimum,
    raw_bits,
    select,
)
from ...simd.permute import among_first_8, has_wide_permutes, permute, permuted_row
from ...simd.reduce import group_max, group_min
from ...simd.tracing import rows, traced
from ...simd.vector import Lanes, Vector
from .llr_math import min_sum
from .metrics import less_best
from .schedule import PARITY_MASKS, PARTLY_FROZEN
from .tables import Paths
from .words import as_sign, bit_of, word_of

SMALLEST_NODE = 4
_LARGE_NODE = 128
_HAS_WIDE_PERMUTES = has_wide_permutes()
# Up to this many flips that may enter the list, swapping them in one by one beats sorting.
_FEW_FLIPS = 6


@traced
def _keys(metrics: Vector) -> Vector:
    """Metrics are not negative, so they sort as integers, with the lane as their last few bits."""
    low = metrics.lanes.group - 1
    return metrics.as_ints() & ~low | lane_numbers(metrics) & low


@traced
def _ceiling(metrics: Vector, in_list: Vector) -> Vector:
    """The worst metric on each list, as a key without its lane."""
    return group_max(select(in_list, metrics.as_ints(), 0)) & -metrics.lanes.group


@subroutine
def _levelled(lanes: Lanes, metrics: Vector) -> Vector:
    """Floats have room enough without."""
    return less_best(metrics, group_min(metrics), True) if is_narrow(lanes) else metrics


@subroutine
def vectors_for(lanes: Lanes, alive: int) -> int:
    return 1


@subroutine
def go_right(lanes: Lanes, paths: Paths, vector: int, size: int, start: int) -> None:
    """The right child's LLRs. In large nodes, all paths often descend from the first 8."""
    order = rows(lanes, paths.orders)[paths.orders.shape[1] - 1]
    half = size >> 1
    llr, words = rows(lanes, paths.llr), rows(lanes, paths.words)
    may_be_few = not _HAS_WIDE_PERMUTES and blocks_per_vector(lanes) == 1 and size >= _LARGE_NODE
    is_few = may_be_few and not any_lane(order > 7)
    for chunk in range(0, half, lane_bits(lanes)):
        bits = words[word_of(lanes, start + chunk)] >> bit_of(lanes, start)
        for i in range(half + chunk, half + chunk + lane_bits(lanes) if is_few else 0):
            first, second = among_first_8(llr[i + half], order), among_first_8(llr[i + size], order)
            llr[i], bits = second + flip_sign(first, as_sign(bits, 0)), bits >> 1
        for i in range(half + chunk, 0 if is_few else half + min(chunk + lane_bits(lanes), half)):
            first, second = permuted_row(order, llr, i + half), permuted_row(order, llr, i + size)
            llr[i], bits = second + flip_sign(first, as_sign(bits, 0)), bits >> 1


@subroutine
def follow_order(
    lanes: Lanes, paths: Paths, vectors: int, memory: np.ndarray, first: int, last: int
) -> None:
    values = rows(lanes, memory)
    order = rows(lanes, paths.orders)[paths.orders.shape[1] - 1]
    for i in range(first, last):
        values[i] = permute(values[i], order)


@subroutine
def ceiling_of(lanes: Lanes, paths: Paths, alive: int, list_size: int) -> Vector:
    in_list = lane_numbers(lanes) & (group_size(lanes) - 1) < list_size
    return _ceiling(rows(lanes, paths.metrics)[0], in_list)


@traced
def _fork_by_sorting(
    metrics: Vector, flip_metrics: Vector, ceiling: Vector, mirror: Vector, in_list: Vector
) -> tuple[Vector, Vector]:
    """The best half of the paths and their flips: each survivor's source lane, and if it flips.

    The i-th best path only has to face the i-th worst flip.
    """
    lane = lane_numbers(metrics)
    low = metrics.lanes.group - 1
    kept = group_sort(_keys(metrics))
    flips = permute(group_sort(_keys(flip_metrics)), mirror)
    flipped = ((flips | low) < kept) & in_list
    source = select(flipped, flips, kept) & low | lane & ~low
    if (
        metrics.lanes.blocks > 1
    ):  # a list that gains nothing keeps its order, whatever its neighbours do
        source = select(group_min(flip_metrics.as_ints()) < ceiling, source, lane)
    return source, flipped


@subroutine
def _fork_by_swapping(
    lanes: Lanes, metrics: Vector, flip_metrics: Vector, in_list: Vector
) -> tuple[Vector, Vector, Vector]:
    """The same for one list, and its new ceiling: the best flip replaces the worst path in turn."""
    lane = lane_numbers(lanes)
    low = group_size(lanes) - 1
    kept = select(in_list, _keys(metrics), 0)
    flips = _keys(flip_metrics)
    source = lane
    flipped = lane < 0
    best, worst = group_min(flips), group_max(kept)
    while any_lane((best | low) < worst):
        replaced = kept == worst
        source = select(replaced, best & low, source)
        flipped = flipped | replaced
        kept = select(replaced, best & ~low | lane, kept)
        flips = select(flips == best, ints(lanes, -1) >> 1, flips)
        best, worst = group_min(flips), group_max(kept)
    return source, flipped, worst & ~low


@subroutine
def decode_leaves(
    lanes: Lanes,
    start: int,
    unfrozen: int,
    list_size: int,
    keeps_tie_order: bool,
    paths: Paths,
    alive: int,
    ceiling: Vector,
) -> tuple[int, Vector]:
    """Decode a node of four inputs in registers."""
    llr, words = rows(lanes, paths.llr), rows(lanes, paths.words)
    metrics = rows(lanes, paths.metrics)[0]
    bits = words[word_of(lanes, start)]
    order = lane_numbers(lanes)
    is_stale = False
    path = order & (group_size(lanes) - 1)
    in_list = path < list_size
    mirror = select(in_list, order - path - path + (list_size - 1), order)
    a = llr[4]
    b = llr[5]
    c = llr[6]
    d = llr[7]
    upper = min_sum(a, c)
    lower = min_sum(b, d)
    first = bit_of(lanes, start)
    for i in range(4):
        if i == 2:
            if unfrozen & 3:
                a = permuted_row(order, llr, 4)
                b = permuted_row(order, llr, 5)
                c = permuted_row(order, llr, 6)
                d = permuted_row(order, llr, 7)
            upper = c + flip_sign(a, as_sign(bits, first))
            lower = d + flip_sign(b, as_sign(bits, first + 1))
        is_second = i & 1
        if is_second:
            leaf = lower + flip_sign(upper, as_sign(bits, first + i - 1))
        else:
            leaf = min_sum(upper, lower)
        bit = 1 << first + i
        if unfrozen >> i & 1:
            if blocks_per_vector(lanes) > 1 and unfrozen >> i + PARTLY_FROZEN & 1:
                is_free = bits & bit == 0  # for the other blocks, the bit is a certain zero
                metrics = select(is_free, metrics, metrics - minimum(leaf, 0.0))
                leaf = select(is_free, leaf, infinity(lanes))
                bits = bits & ~bit
                is_stale = True
            if is_stale:
                metrics = _levelled(lanes, metrics)
                is_stale = False
                ceiling = _ceiling(metrics, in_list)
            bits = select(leaf < 0.0, bits | bit, bits)
            flip_metrics = metrics + abs(leaf)
            entering = raw_bits(flip_metrics) < ceiling
            if group_size(lanes) > 1 and any_lane(entering):
                is_few = blocks_per_vector(lanes) == 1 and count_lanes(entering) <= _FEW_FLIPS
                swaps = is_few and not keeps_tie_order
                if swaps:
                    source, flipped, ceiling = _fork_by_swapping(
                        lanes, metrics, flip_metrics, in_list
                    )
                else:
                    source, flipped = _fork_by_sorting(
                        metrics, flip_metrics, ceiling, mirror, in_list
                    )
                metrics = select(flipped, permute(flip_metrics, source), permute(metrics, source))
                if not swaps:
                    ceiling = _ceiling(metrics, in_list)
                bits, order = permute(bits, source), permute(order, source)
                bits = select(flipped, bits ^ bit, bits)
                if not is_second:
                    upper, lower = permute(upper, source), permute(lower, source)
        else:
            terms = unfrozen >> PARITY_MASKS + 4 * i & 15
            if terms:
                value = bits >> first & terms
                value = value ^ value >> 2
                value = (value ^ value >> 1) & 1
                leaf = flip_sign(leaf, as_sign(value, 0))
                bits = bits & ~bit | value << first + i
            metrics = metrics - minimum(leaf, 0.0)
            is_stale = True
        if is_second:
            bits = bits ^ (bits >> 1 & 1 << first + i - 1)
    if is_stale:
        metrics = _levelled(lanes, metrics)
        ceiling = _ceiling(metrics, in_list)
    rows(lanes, paths.metrics)[0] = metrics
    words[word_of(lanes, start)] = bits ^ (bits >> 2 & 3 << first)
    rows(lanes, paths.orders)[paths.orders.shape[1] - 1] = order
    return alive, ceiling
