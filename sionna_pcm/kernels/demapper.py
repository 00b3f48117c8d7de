"""Exact level LLRs, each path demapping with its own lower-level bits.

A tile's table holds, for each tree, the LLR of the bit at depth t given the bits r above it, in
row 2^t + r.
"""

import numpy as np

from ..code.alphabet import CHECK, DIRECT, STATE_FIELD_BITS
from .llr_math import box_plus, log_sum
from .tables import WORD, Inputs, Packing, Paths, Tiles, Trees, Walk
from .tiles import COSET, fill_leaves
from .vectors.jit import subroutine
from .vectors.permute import permute
from .vectors.simd import blocks_per_vector, flip_sign, floats, group_size, ints, raw_bits, select
from .vectors.tracing import from_element, per_block, rows
from .vectors.transpose import transpose
from .vectors.vector import Lanes, Rows, Vector
from .words import toggled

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
    table, staged = rows(lanes, tiles.tables), rows(lanes, tiles.staging)
    cosets, keeps_tables = rows(lanes, tiles.planes[COSET]), len(tiles.tables) > trees.leaves.size
    # Paths outnumber the lower-level bit patterns, so demap each pattern once and let paths pick.
    patterns = 1 << level - lowest
    by_pattern = blocks == 1 and patterns <= group
    for i in range(mother if walk.rate_matched else 0):
        for vector in range(0 if np.isnan(walk.unsent[level, i]) else vectors):
            rows(lanes, paths.llr[vector])[mother + i] = floats(lanes, walk.unsent[level, i])
    for tile in range((num_symbols + group - 1) // group):
        base, start = tile * trees.leaves.size if keeps_tables else 0, tile * group
        if level == lowest or not keeps_tables:
            fill_leaves(lanes, trees, inputs, first, tiles, tile, base)
            _fold_trees(table, base, len(trees.axes), count)
        for pattern in range(patterns if by_pattern else 0):
            state = raw_bits(cosets[tile]) if inputs.coset.size else ints(lanes, 0)
            for lower in range(lowest, level):
                state = state ^ trees.rules[lower, 3] * (pattern >> lower - lowest & 1)
            staged[pattern] = _level_llr(table, base, count, rule, np.int64(-1), state)
        by_symbol = tiles.staging[transpose(staged, patterns) if by_pattern else 0]
        for vector in range(vectors):
            words = rows(lanes, paths.words[vector])
            root = rows(lanes, paths.llr[vector, mother])
            for i in range(min(group, num_symbols - start)):
                places, state = packing.sent[np.uint64(start + i)], ints(lanes, 0)
                if by_pattern:
                    for lower in range(np.uint64(lowest), np.uint64(level)):
                        state = toggled(state, words, places[lower], 1 << np.int64(lower) - lowest)
                    llr = permute(from_element(rows(lanes, by_symbol), i * patterns), state)
                else:
                    if inputs.coset.size:
                        state = raw_bits(per_block(cosets, tile, i * blocks))
                    for lower in range(np.uint64(lowest), np.uint64(level)):
                        state = toggled(state, words, places[lower], trees.rules[lower, 3])
                    llr = _level_llr(table, base, count, rule, i * blocks, state)
                row = np.uint64(places[np.uint64(level)] - level * max(mother, WORD))
                is_repeated = walk.rate_matched and walk.unsent[level, row] == 0
                root[row] = root[row] + llr if is_repeated else llr
