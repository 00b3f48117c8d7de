"""Lists that span several vectors, in time linear in their size.

Survivors keep the order of their parents. So every permutation is monotone, and a vector of
paths draws on about two vectors of earlier ones.
"""

import numpy as np

from ...simd.jit import subroutine
from ...simd.operations import (
    any_lane,
    count_lanes,
    first_lane,
    flip_sign,
    from_raw_bits,
    group_size,
    infinity,
    interleave,
    ints,
    lane_bits,
    lane_numbers,
    maximum,
    minimum,
    raw_bits,
    select,
)
from ...simd.permute import append, has_wide_permutes, permute
from ...simd.reduce import group_max, group_min, group_sum
from ...simd.tracing import per_block, rows
from ...simd.vector import Lanes, Vector
from .scratch import SPARE_ROWS
from .tables import Paths
from .words import as_sign, bit_of, word_of

SMALLEST_NODE = 1
_LARGE_NODE, _NOBODY = 16, 1 << 14
# Up to so many ancestors, reading each on its own beats a permutation.
_FEW_ANCESTORS = 1 if has_wide_permutes() else 6
_FLIPS, _METRICS, _SOURCES, _BITS = range(4)  # rows of `Paths.spare`


@subroutine
def _no_key(lanes: Lanes) -> int:
    """That of a lane without a path."""
    return first_lane(raw_bits(infinity(lanes)))


@subroutine
def vectors_for(lanes: Lanes, alive: int) -> int:
    return (alive + group_size(lanes) - 1) // group_size(lanes)


@subroutine
def source_vectors(lanes: Lanes, paths: Paths, vector: int) -> tuple[int, int]:
    """The range of vectors that this one's paths descend from, by the current order."""
    order = paths.orders[vector, paths.orders.shape[1] - 1]
    return order[0] // group_size(lanes), order[len(order) - 1] // group_size(lanes) + 1


@subroutine
def go_right_from_few(lanes: Lanes, paths: Paths, vector: int, size: int, start: int) -> bool:
    """The right child's LLRs, if the paths have so few ancestors that each is best read alone."""
    if size < _LARGE_NODE:
        return False
    order, half = rows(lanes, paths.orders[vector])[paths.orders.shape[1] - 1], size >> 1
    ancestors, count, rest = paths.spare[_SOURCES], 0, order
    while any_lane(rest < _NOBODY):
        if count == _FEW_ANCESTORS:
            return False
        least = group_min(rest)
        ancestors[count], count = first_lane(least), count + 1
        rest = select(rest > least, rest, _NOBODY)
    llr, words = rows(lanes, paths.llr[vector]), rows(lanes, paths.words[vector])
    for chunk in range(0, half, lane_bits(lanes)):
        for index in range(count):
            source, lane = divmod(np.uint32(ancestors[index]), np.uint32(group_size(lanes)))
            parent, is_heir = rows(lanes, paths.llr[source]), order == ancestors[index]
            bits = words[word_of(lanes, start + chunk)] >> bit_of(lanes, start)
            for i in range(half + chunk, half + min(chunk + lane_bits(lanes), half)):
                first, second = per_block(parent, i + half, lane), per_block(parent, i + size, lane)
                value, bits = second + flip_sign(first, as_sign(bits, 0)), bits >> 1
                llr[i] = select(is_heir, value, llr[i]) if index else value
    return True


@subroutine
def follow_order(
    lanes: Lanes, paths: Paths, vectors: int, memory: np.ndarray, first: int, last: int
) -> None:
    """Move the rows `first` to `last` of every vector's `memory` along with the paths."""
    current, width = paths.orders.shape[1] - 1, group_size(lanes)
    values, stride, spare = rows(lanes, memory), memory.shape[1], rows(lanes, paths.spare)
    for start in range(first, last, SPARE_ROWS):
        count = min(SPARE_ROWS, last - start)
        for vector in range(vectors):
            order = rows(lanes, paths.orders[vector])[current]
            low, high = source_vectors(lanes, paths, vector)
            for source in range(low, high):
                taken = order > source * width - 1
                for i in range(count):
                    moved = permute(values[source * stride + start + i], order)
                    spare[vector * count + i] = select(taken, moved, spare[vector * count + i])
        for vector in range(vectors):
            for i in range(count):
                values[vector * stride + start + i] = spare[vector * count + i]


@subroutine
def ceiling_of(lanes: Lanes, paths: Paths, alive: int, list_size: int) -> Vector:
    """The worst metric as an integer, or infinity while the list has room or a dead path."""
    worst = ints(lanes, _no_key(lanes) if alive < list_size else 0)
    for vector in range(vectors_for(lanes, alive)):
        keys = raw_bits(rows(lanes, paths.metrics)[vector])
        is_alive = lane_numbers(lanes) < alive - vector * group_size(lanes)
        worst = select(is_alive, maximum(worst, keys), worst)
    return group_max(worst)


@subroutine
def _threshold(lanes: Lanes, paths: Paths, vectors: int, low: int, high: int, wanted: int) -> int:
    """Bisect for the key up to which `wanted` paths and flips lie, and drop any surplus of ties."""
    metrics, flips = rows(lanes, paths.metrics), rows(lanes, paths.spare[_FLIPS])
    middle, reached = high, 0
    while True:
        counts = ints(lanes, 0)
        for vector in range(vectors):
            counts = select(raw_bits(metrics[vector]) > middle, counts + 1, counts)
            counts = select(flips[vector] > middle, counts + 1, counts)
        count = 2 * vectors * group_size(lanes) - first_lane(group_sum(counts))
        if count >= wanted or middle == high:
            high, reached = middle, count
        else:
            low = middle
        if reached <= wanted or high - low <= 1:
            break
        middle = (low + high) >> 1
    for vector in range(2 * vectors - 1 if reached > wanted else -1, -1, -1):  # flips go first
        keys = flips[vector - vectors] if vector >= vectors else raw_bits(metrics[vector])
        lane = group_size(lanes) if reached > wanted and any_lane(keys == high) else 0
        while reached > wanted and lane > 0:
            lane -= 1
            tied = (keys == high) & (lane_numbers(lanes) == lane)
            keys, reached = (
                select(tied, ints(lanes, _no_key(lanes)), keys),
                reached - count_lanes(tied),
            )
        if vector >= vectors:
            flips[vector - vectors] = keys
        else:
            metrics[vector] = from_raw_bits(keys)
    return high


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
    """Decide one bit and set the current order; return the number of paths and the ceiling."""
    width, word, bit = group_size(lanes), word_of(lanes, start), 1 << bit_of(lanes, start)
    vectors, best = vectors_for(lanes, alive), ceiling
    metrics, flips = rows(lanes, paths.metrics), rows(lanes, paths.spare[_FLIPS])
    for vector in range(vectors):
        leaf, words = rows(lanes, paths.llr[vector])[1], rows(lanes, paths.words[vector])
        words[word] = select(leaf < 0.0, words[word] | bit, words[word])
        flips[vector] = raw_bits(metrics[vector] + abs(leaf))
        best = minimum(best, flips[vector])
    lowest, highest = first_lane(group_min(best)), first_lane(ceiling)
    if lowest >= highest:
        return alive, ceiling
    limit = _threshold(
        lanes, paths, vectors, lowest - 1, min(highest, _no_key(lanes) - 1), list_size
    )
    new_metrics, new_sources = (
        rows(lanes, paths.spare[_METRICS]),
        rows(lanes, paths.spare[_SOURCES]),
    )
    new_bits, alive = rows(lanes, paths.spare[_BITS]), 0
    for vector in range(vectors):
        bits, lane = rows(lanes, paths.words[vector])[word], lane_numbers(lanes) + vector * width
        keys = interleave(raw_bits(metrics[vector]), flips[vector])
        sources, forked_bits = interleave(lane, lane), interleave(bits, bits ^ bit)
        for half in range(2):
            survives = keys[half] <= limit
            append(sources[half], survives, new_sources, alive)
            append(forked_bits[half], survives, new_bits, alive)
            alive = append(keys[half], survives, new_metrics, alive)
    last_source = paths.spare[_SOURCES, alive - 1]
    for vector in range(vectors_for(lanes, alive)):
        is_alive = lane_numbers(lanes) < alive - vector * width
        metrics[vector] = from_raw_bits(select(is_alive, new_metrics[vector], _no_key(lanes)))
        rows(lanes, paths.words[vector])[word] = new_bits[vector]
        order = select(is_alive, new_sources[vector], last_source)
        rows(lanes, paths.orders[vector])[paths.orders.shape[1] - 1] = order
    return alive, ceiling_of(lanes, paths, alive, list_size)
