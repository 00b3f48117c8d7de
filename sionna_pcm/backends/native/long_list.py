"""Lists that span several vectors, in time linear in their size.

Survivors keep the order of their parents. So every permutation is monotone, and a piece of a
vector, some neighbouring paths, draws on about two pieces of earlier ones.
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
from ...simd.permute import append, from_pieces, piece_size
from ...simd.reduce import group_max, group_min, group_sum, piece_min
from ...simd.tracing import per_block, rows
from ...simd.vector import Lanes, Vector
from .scratch import SPARE_ROWS
from .tables import WIDTH, Paths
from .words import as_sign, bit_of, word_of

SMALLEST_NODE = 1
_LARGE_NODE = 64
_NOBODY = 1 << 14
_PIECE = piece_size(WIDTH)
_FLIPS, _METRICS, _SOURCES, _BITS = range(4)  # rows of `Paths.spare`


@subroutine
def _no_key(lanes: Lanes) -> int:
    """That of a lane without a path."""
    return first_lane(raw_bits(infinity(lanes)))


@subroutine
def vectors_for(lanes: Lanes, alive: int) -> int:
    return (alive + group_size(lanes) - 1) // group_size(lanes)


@subroutine
def _next_pieces(rest: Vector, last: int) -> tuple[Vector, Vector]:
    """Where the two lowest pieces start that each piece of an order has still to read."""
    low = minimum(piece_min(rest), last) & -_PIECE
    return low, minimum(piece_min(select(rest > low + (_PIECE - 1), rest, _NOBODY)), last) & -_PIECE


@subroutine
def _go_right_from_one(lanes: Lanes, paths: Paths, vector: int, size: int, start: int) -> None:
    parent = np.uint32(paths.orders[vector, paths.orders.shape[1] - 1, 0])
    half = size >> 1
    parents = rows(lanes, paths.llr[parent // WIDTH])
    lane = parent % WIDTH
    llr, words = rows(lanes, paths.llr[vector]), rows(lanes, paths.words[vector])
    for chunk in range(0, half, lane_bits(lanes)):
        bits = words[word_of(lanes, start + chunk)]
        for i in range(half + chunk, half + chunk + lane_bits(lanes)):
            first, second = per_block(parents, i + half, lane), per_block(parents, i + size, lane)
            llr[i], bits = second + flip_sign(first, as_sign(bits, 0)), bits >> 1


@subroutine
def go_right(lanes: Lanes, paths: Paths, vector: int, size: int, start: int) -> None:
    """The right child's LLRs. One pass usually reaches the parents of all paths."""
    numbers = paths.orders[vector, paths.orders.shape[1] - 1]
    half = size >> 1
    if size >= _LARGE_NODE and numbers[0] == numbers[WIDTH - 1]:
        _go_right_from_one(lanes, paths, vector, size, start)
        return
    llr, words = rows(lanes, paths.llr[vector]), rows(lanes, paths.words[vector])
    parents = rows(lanes, paths.llr)
    stride = paths.llr.shape[1]
    order = rest = rows(lanes, numbers)[0]
    while any_lane(rest < _NOBODY):
        low, high = _next_pieces(rest, numbers[WIDTH - 1])
        taken = rest < high + _PIECE
        for chunk in range(0, half, lane_bits(lanes)):
            bits = words[word_of(lanes, start + chunk)] >> bit_of(lanes, start)
            for i in range(half + chunk, half + min(chunk + lane_bits(lanes), half)):
                first = from_pieces(order, low, high, parents, stride, i + half)
                second = from_pieces(order, low, high, parents, stride, i + size)
                value = second + flip_sign(first, as_sign(bits, 0))
                bits = bits >> 1
                llr[i] = select(taken, value, llr[i])
        rest = select(taken, ints(lanes, _NOBODY), rest)


@subroutine
def follow_order(
    lanes: Lanes, paths: Paths, vectors: int, memory: np.ndarray, first: int, last: int
) -> None:
    """Move the rows `first` to `last` of every vector's `memory` along with the paths."""
    values = rows(lanes, memory)
    stride = memory.shape[1]
    spare = rows(lanes, paths.spare)
    for start in range(first, last, SPARE_ROWS):
        count = min(SPARE_ROWS, last - start)
        for vector in range(vectors):
            numbers = paths.orders[vector, paths.orders.shape[1] - 1]
            order = rest = rows(lanes, numbers)[0]
            while any_lane(rest < _NOBODY):
                low, high = _next_pieces(rest, numbers[WIDTH - 1])
                taken = rest < high + _PIECE
                for i in range(count):
                    moved = from_pieces(order, low, high, values, stride, start + i)
                    spare[vector * count + i] = select(taken, moved, spare[vector * count + i])
                rest = select(taken, ints(lanes, _NOBODY), rest)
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
    metrics = rows(lanes, paths.metrics)
    flips = rows(lanes, paths.spare[_FLIPS])
    middle = high
    reached = 0
    while True:
        counts = ints(lanes, 0)
        for vector in range(vectors):
            counts = select(raw_bits(metrics[vector]) > middle, counts + 1, counts)
            counts = select(flips[vector] > middle, counts + 1, counts)
        count = 2 * vectors * group_size(lanes) - first_lane(group_sum(counts))
        if count >= wanted or middle == high:
            high = middle
            reached = count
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
            keys = select(tied, ints(lanes, _no_key(lanes)), keys)
            reached = reached - count_lanes(tied)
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
    width = group_size(lanes)
    word = word_of(lanes, start)
    bit = 1 << bit_of(lanes, start)
    vectors = vectors_for(lanes, alive)
    best = ceiling
    metrics = rows(lanes, paths.metrics)
    flips = rows(lanes, paths.spare[_FLIPS])
    for vector in range(vectors):
        leaf = rows(lanes, paths.llr[vector])[1]
        words = rows(lanes, paths.words[vector])
        words[word] = select(leaf < 0.0, words[word] | bit, words[word])
        flips[vector] = raw_bits(metrics[vector] + abs(leaf))
        best = minimum(best, flips[vector])
    lowest = first_lane(group_min(best))
    highest = first_lane(ceiling)
    if lowest >= highest:
        return alive, ceiling
    limit = _threshold(
        lanes, paths, vectors, lowest - 1, min(highest, _no_key(lanes) - 1), list_size
    )
    new_metrics, new_sources = (
        rows(lanes, paths.spare[_METRICS]),
        rows(lanes, paths.spare[_SOURCES]),
    )
    new_bits = rows(lanes, paths.spare[_BITS])
    alive = 0
    for vector in range(vectors):
        bits = rows(lanes, paths.words[vector])[word]
        lane = lane_numbers(lanes) + vector * width
        keys = interleave(raw_bits(metrics[vector]), flips[vector])
        sources = interleave(lane, lane)
        forked_bits = interleave(bits, bits ^ bit)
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
