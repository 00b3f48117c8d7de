"""List decoding of one level, with one path in each lane.

A node of size s keeps its LLRs in rows s..2s-1. Codeword bits are packed into a word for each
lane, so moving a path's bits costs one shuffle per word. No path is ever copied: a node reports
the permutation of paths that happened inside it, and its parent applies that once.
"""

import numpy as np

from ...simd.jit import by_list_length, subroutine
from ...simd.operations import (
    any_lane,
    blocks_per_vector,
    group_size,
    ints,
    is_narrow,
    lane_bits,
    lane_numbers,
    minimum,
    raw_bits,
    select,
)
from ...simd.permute import smaller_magnitude
from ...simd.tracing import rows
from ...simd.vector import Lanes, Vector
from . import long_list, short_list
from .llr_math import min_sum
from .metrics import subtract_best
from .parities import preset, record
from .schedule import FROZEN, HARD, LEAVES, LEFT, MERGE, PRESET, RECORD, RIGHT, SKIP_LEFT
from .tables import Paths, Walk
from .words import bit_of, word_of

# Narrow metrics have room for so many charges before the best must be subtracted again.
_CHARGES_AT_ONCE = 16

vectors_for = by_list_length(long_list.vectors_for, short_list.vectors_for)
follow_order = by_list_length(long_list.follow_order, short_list.follow_order)
_go_right = by_list_length(long_list.go_right, short_list.go_right)
_ceiling_of = by_list_length(long_list.ceiling_of, short_list.ceiling_of)
_decode_leaves = by_list_length(long_list.decode_leaves, short_list.decode_leaves)


@subroutine
def _go_left(lanes: Lanes, paths: Paths, vector: int, size: int) -> None:
    llr = rows(lanes, paths.llr[vector])
    half = size >> 1
    for i in range(half):
        llr[half + i] = min_sum(llr[size + i], llr[size + half + i])


@subroutine
def _decide_hard(
    lanes: Lanes, paths: Paths, vectors: int, size: int, start: int, ceiling: Vector
) -> bool:
    """Decide a whole node by its signs, if no flip could enter a list and no LLR is a tie."""
    for vector in range(vectors):
        llr = rows(lanes, paths.llr[vector])
        weakest = llr[size]
        for i in range(1, size):
            weakest = smaller_magnitude(weakest, llr[size + i])
        metrics = rows(lanes, paths.metrics)[vector]
        if any_lane((raw_bits(metrics + weakest) < ceiling) | (weakest == 0.0)):
            return False
    for vector in range(vectors):
        llr, words = rows(lanes, paths.llr[vector]), rows(lanes, paths.words[vector])
        for chunk in range(0, size, lane_bits(lanes)):
            word = word_of(lanes, start + chunk)
            signs = ints(lanes, 0)
            for i in range(min(size, lane_bits(lanes)) - 1, -1, -1):
                signs = signs << 1 | raw_bits(llr[size + chunk + i]) >> lane_bits(lanes) - 1
            words[word] = words[word] | signs << bit_of(lanes, start)
    return True


@subroutine
def _merge(lanes: Lanes, paths: Paths, vectors: int, size: int, start: int) -> None:
    half = size >> 1
    word = word_of(lanes, start)
    apart = word_of(lanes, size >> 1)
    if apart:  # within a word, forks keep the bits in the current order
        follow_order(lanes, paths, vectors, paths.words, word, word + apart)
    for vector in range(vectors):
        words = rows(lanes, paths.words[vector])
        if not apart:
            words[word] = words[word] ^ (
                words[word] >> half & ((1 << half) - 1) << bit_of(lanes, start)
            )
        for i in range(word, word + apart):
            words[i] = words[i] ^ words[i + apart]


@subroutine
def _charge(lanes: Lanes, paths: Paths, vectors: int, size: int, is_left: bool) -> None:
    """For a frozen node, or for a frozen left child while going right."""
    metrics = rows(lanes, paths.metrics)
    count = size >> is_left
    stretch = _CHARGES_AT_ONCE if is_narrow(lanes) else count
    for chunk in range(0, count, stretch):
        end = min(chunk + stretch, count)
        for vector in range(vectors):
            llr = rows(lanes, paths.llr[vector])
            charged = metrics[vector]
            for i in range(chunk, 0 if is_left else end):
                charged = charged - minimum(llr[size + i], 0.0)
            for i in range(chunk, end if is_left else 0):
                first = llr[size + i]
                second = llr[size + count + i]
                charged = charged - minimum(min_sum(first, second), 0.0)
                llr[count + i] = first + second
            metrics[vector] = charged
        if is_narrow(lanes) and count >= _CHARGES_AT_ONCE:
            subtract_best(lanes, paths, vectors)


@subroutine
def _tightened(lanes: Lanes, paths: Paths, tightest: Vector, ceiling: Vector) -> Vector:
    """A list that shares its vector counts only its own forks, or neighbours would matter."""
    if blocks_per_vector(lanes) == 1:
        return minimum(tightest, ceiling)
    stayed = rows(lanes, paths.orders)[paths.orders.shape[1] - 1] == lane_numbers(lanes)
    return select(stayed, tightest, minimum(tightest, ceiling))


@subroutine
def decode_level(
    lanes: Lanes,
    walk: Walk,
    steps: np.ndarray,
    first_bit: int,
    list_size: int,
    paths: Paths,
    alive: int,
    tightest: Vector,
) -> tuple[int, Vector]:
    """Fill the zeroed words from `first_bit` on with the codewords.

    Returns the number of paths, and for narrow lanes the `tightest` that a full list has been.
    """
    current = paths.orders.shape[1] - 1
    for vector in range(vectors_for(lanes, alive)):
        rows(lanes, paths.orders[vector])[current] = lane_numbers(lanes) + vector * group_size(
            lanes
        )
    ceiling = lane_numbers(lanes)
    is_stale = True
    index = 0
    while index < len(steps):
        step = steps[np.uint64(index)]
        operation = step[0]
        size = step[1]
        start = first_bit + step[2]
        argument = step[3]
        half = size >> 1
        vectors = vectors_for(lanes, alive)
        index += 1
        if is_stale and operation >= HARD:
            if is_narrow(lanes):
                subtract_best(lanes, paths, vectors)
            ceiling = _ceiling_of(lanes, paths, alive, list_size)
            is_stale = False
        if operation == LEFT:
            for vector in range(vectors):
                _go_left(lanes, paths, vector, size)
        elif operation == RIGHT:
            # Each of several vectors takes the left turns that follow while it is in the cache.
            turns = 0
            while vectors > 1 and steps[np.uint64(index + turns), 0] == LEFT:
                turns += 1
            index += turns
            for vector in range(vectors):
                _go_right(lanes, paths, vector, size, start)
                orders = rows(lanes, paths.orders[vector])
                orders[argument] = orders[current]
                orders[current] = lane_numbers(lanes) + vector * group_size(lanes)
                for turn in range(turns):
                    _go_left(lanes, paths, vector, half >> turn)
        elif operation == LEAVES:
            alive, ceiling = _decode_leaves(
                lanes, start, argument, list_size, walk.keeps_tie_order, paths, alive, ceiling
            )
            if is_narrow(lanes):
                tightest = _tightened(lanes, paths, tightest, ceiling)
        elif operation == HARD:
            if _decide_hard(lanes, paths, vectors, size, start, ceiling):
                index += argument
        elif operation in (SKIP_LEFT, FROZEN):
            _charge(lanes, paths, vectors, size, operation == SKIP_LEFT)
            is_stale = True
        elif operation == PRESET:
            preset(lanes, walk.reads[start:], paths, vectors, size, start, argument)
        elif operation == RECORD:
            follow_order(lanes, paths, vectors, paths.orders, current - 1, current)
            record(lanes, walk.writes[start:], paths, vectors, size, start)
        else:
            _merge(lanes, paths, vectors, size, start)
            if operation == MERGE:
                follow_order(lanes, paths, vectors, paths.orders, argument, argument + 1)
                for vector in range(vectors):
                    orders = rows(lanes, paths.orders[vector])
                    orders[current] = orders[argument]
    return alive, tightest
