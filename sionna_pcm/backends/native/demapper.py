"""Exact level LLRs, each path demapping with its own lower-level bits.

A tile's table holds, for each tree, the LLR of the bit at depth t given the bits r above it, in
row 2^t + r.
"""

import numpy as np

from ...constellations.alphabet import CHECK, DIRECT, STATE_FIELD_BITS
from ...simd.jit import subroutine
from ...simd.operations import (
    as_llrs,
    blocks_per_vector,
    flip_sign,
    floats,
    group_size,
    ints,
    is_narrow,
    raw_bits,
    select,
    wide_ints,
)
from ...simd.permute import among_first_8, permute
from ...simd.tracing import from_element, per_block, rows, traced
from ...simd.transpose import transpose
from ...simd.vector import Lanes, Rows, Vector
from .llr_math import box_plus, log_sum
from .scaling import GAIN
from .tables import WORD, Inputs, Packing, Paths, Tiles, Trees, Walk
from .tiles import COSET, SAMPLED, fill_leaves
from .words import bit_at, toggled

Rule = tuple[int, int, int]  # a level's kind, tree and depth


@subroutine
def _fold_trees(table: Rows, base: int, num_trees: int, count: int) -> None:
    half = count >> 1
    while half:
        for root in range(base, base + num_trees * count, count):
            for node in range(root, root + half):
                zero, one = table[node], table[node + half]
                table[node + half] = zero - one
                if half > 1:
                    table[node] = log_sum(zero, one)
        half >>= 1


@subroutine
def _look_up(table: Rows, first: int, offset: int, state: Vector, depth: int) -> Vector:
    """A tree's LLR at `depth` for each lane's state, negated where that bit is already set.

    Lanes are the paths of the symbol at `offset`, or without one the tile's symbols.
    """
    above = state & ((1 << depth) - 1)
    llr = table[first] if offset < 0 else per_block(table, first, offset)
    for row in range(1, 1 << depth):
        entry = table[first + row] if offset < 0 else per_block(table, first + row, offset)
        llr = select(above == row, entry, llr)
    return flip_sign(llr, state << (31 - depth))


@subroutine
def _level_llr(
    table: Rows, base: int, count: int, rule: Rule, offset: int, state: Vector
) -> Vector:
    kind, tree, depth = rule
    first = base + (1 << depth)
    llr = _look_up(table, first + tree * count, offset, state >> tree * STATE_FIELD_BITS, depth)
    if kind != DIRECT:
        other = _look_up(table, first + count, offset, state >> STATE_FIELD_BITS, depth)
        llr = box_plus(llr, other) if kind == CHECK else llr + other
    return llr


@traced
def _scaled(llr: Vector, gain: Vector) -> Vector:
    return as_llrs(llr * gain) if llr.lanes.narrow else llr


@subroutine
def _table_of(
    lanes: Lanes, trees: Trees, inputs: Inputs, first: int, tiles: Tiles, tile: int, is_new: bool
) -> int:
    """The row at which a tile's table starts. It is filled if `is_new`, or if it is not kept."""
    is_kept = len(tiles.tables) > trees.leaves.size
    base = tile * trees.leaves.size if is_kept else 0
    if is_new or not is_kept:
        fill_leaves(lanes, trees, inputs, first, tiles, tile, base)
        _fold_trees(rows(lanes, tiles.tables), base, len(trees.axes), trees.leaves.shape[1])
    return base


@subroutine
def sample_level(
    lanes: Lanes, trees: Trees, walk: Walk, inputs: Inputs, first: int, level: int, tiles: Tiles
) -> None:
    """The level's LLRs as if all lower bits were 0, which shows their scale."""
    rule = trees.rules[level, 0], trees.rules[level, 1], trees.rules[level, 2]
    table, cosets = rows(lanes, tiles.tables), rows(lanes, tiles.planes[COSET])
    for tile in range((walk.num_symbols + group_size(lanes) - 1) // group_size(lanes)):
        base = _table_of(lanes, trees, inputs, first, tiles, tile, level == walk.first_level)
        state = raw_bits(cosets[tile]) if inputs.coset.size else wide_ints(lanes, 0)
        llr = _level_llr(table, base, trees.leaves.shape[1], rule, np.int64(-1), state)
        rows(lanes, tiles.planes[SAMPLED])[tile] = llr


@subroutine
def demap_level(
    lanes: Lanes,
    trees: Trees,
    packing: Packing,
    walk: Walk,
    inputs: Inputs,
    first: int,
    level: int,
    tiles: Tiles,
    paths: Paths,
    vectors: int,
) -> None:
    """Write the level's LLRs to the root of its decoding tree, undoing the rate matching."""
    rule = trees.rules[level, 0], trees.rules[level, 1], trees.rules[level, 2]
    num_symbols, mother, lowest = len(packing.sent), walk.unsent.shape[1], walk.first_level
    count, group, blocks = trees.leaves.shape[1], group_size(lanes), blocks_per_vector(lanes)
    table, staged = rows(lanes, tiles.tables), rows(lanes, tiles.llrs)
    cosets, gain = rows(lanes, tiles.planes[COSET]), per_block(rows(lanes, tiles.gains), GAIN, 0)
    # Paths outnumber the lower-level bit patterns, so demap each pattern once and let paths pick.
    patterns = 1 << level - lowest
    by_pattern = blocks == 1 and patterns <= group
    for i in range(mother if walk.rate_matched else 0):
        for vector in range(0 if np.isnan(walk.unsent[level, i]) else vectors):
            rows(lanes, paths.llr[vector])[mother + i] = as_llrs(
                floats(lanes, walk.unsent[level, i])
            )
    for tile in range((num_symbols + group - 1) // group):
        is_new, start = level == lowest and not is_narrow(lanes), tile * group
        base = _table_of(lanes, trees, inputs, first, tiles, tile, is_new)
        for pattern in range(patterns if by_pattern else 0):
            state = raw_bits(cosets[tile]) if inputs.coset.size else wide_ints(lanes, 0)
            for lower in range(lowest, level):
                state = state ^ trees.rules[lower, 3] * (pattern >> lower - lowest & 1)
            exact = _level_llr(table, base, count, rule, np.int64(-1), state)
            staged[pattern] = _scaled(exact, gain)
        by_symbol = rows(lanes, tiles.llrs[transpose(staged, patterns) if by_pattern else 0])
        for vector in range(vectors):
            words = rows(lanes, paths.words[vector])
            root = rows(lanes, paths.llr[vector, mother])
            for i in range(min(group, num_symbols - start)):
                places = packing.sent[np.uint64(start + i)]
                if by_pattern:
                    own, options = ints(lanes, 0), from_element(by_symbol, i * patterns)
                    for lower in range(level - 1, lowest - 1, -1):
                        own = own << 1 | bit_at(lanes, words, places[np.uint64(lower)])
                    llr = among_first_8(options, own) if patterns <= 8 else permute(options, own)
                else:
                    state = wide_ints(lanes, 0)
                    if inputs.coset.size:
                        state = raw_bits(per_block(cosets, tile, i * blocks))
                    for lower in range(np.uint64(lowest), np.uint64(level)):
                        state = toggled(state, words, places[lower], trees.rules[lower, 3])
                    llr = _scaled(_level_llr(table, base, count, rule, i * blocks, state), gain)
                row = np.uint64(places[np.uint64(level)] - level * max(mother, WORD))
                is_repeated = walk.rate_matched and walk.unsent[level, row] == 0
                root[row] = root[row] + llr if is_repeated else llr
