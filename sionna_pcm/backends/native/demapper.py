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
from .tables import WORD, Inputs, Paths, Tiles, Trees, Walk
from .tiles import COSET, SAMPLED, fill_leaves
from .words import bit_at, toggled

Rule = tuple[int, int, int]  # a level's kind, tree and depth


@subroutine
def _fold_trees(table: Rows, base: int, num_trees: int, count: int) -> None:
    half = count >> 1
    while half:
        for root in range(base, base + num_trees * count, count):
            for node in range(root, root + half):
                zero = table[node]
                one = table[node + half]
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
def _shared_llr(lanes: Lanes, table: Rows, base: int, count: int, rule: Rule, state: int) -> Vector:
    """As `_level_llr`, for a tile whose symbols all have one state."""
    kind, tree, depth = rule
    first = base + (1 << depth)
    own = state >> tree * STATE_FIELD_BITS
    others = state >> STATE_FIELD_BITS
    llr = table[first + tree * count + (own & (1 << depth) - 1)]
    llr = flip_sign(llr, wide_ints(lanes, own << 31 - depth))
    if kind != DIRECT:
        other = table[first + count + (others & (1 << depth) - 1)]
        other = flip_sign(other, wide_ints(lanes, others << 31 - depth))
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
    table = rows(lanes, tiles.tables)
    cosets = rows(lanes, tiles.planes[COSET])
    for tile in range((walk.num_symbols + group_size(lanes) - 1) // group_size(lanes)):
        base = _table_of(lanes, trees, inputs, first, tiles, tile, level == walk.first_level)
        state = raw_bits(cosets[tile]) if inputs.coset.size else wide_ints(lanes, 0)
        llr = _level_llr(table, base, trees.leaves.shape[1], rule, np.int64(-1), state)
        rows(lanes, tiles.planes[SAMPLED])[tile] = llr


@subroutine
def _picked(
    lanes: Lanes, options: Vector, words: Rows, places: np.ndarray, lowest: int, level: int
) -> Vector:
    """Each path's LLR among a symbol's `options`, one for each pattern of lower bits."""
    own = bit_at(lanes, words, places[np.uint64(level - 1)])
    for lower in range(level - 2, lowest - 1, -1):
        own = own << 1 | bit_at(lanes, words, places[np.uint64(lower)])
    return among_first_8(options, own) if level - lowest <= 3 else permute(options, own)


@subroutine
def _receive(walk: Walk, root: Rows, level: int, place: int, llr: Vector) -> None:
    row = np.uint64(place - level * max(walk.unsent.shape[1], WORD))
    is_repeated = walk.rate_matched and walk.unsent[level, row] == 0
    root[row] = root[row] + llr if is_repeated else llr


@subroutine
def _demap_by_pattern(
    lanes: Lanes,
    trees: Trees,
    sent: np.ndarray,
    walk: Walk,
    inputs: Inputs,
    first: int,
    level: int,
    tiles: Tiles,
    paths: Paths,
    vectors: int,
) -> None:
    """Paths outnumber the patterns of lower bits, so each is demapped once, and the paths pick."""
    rule = trees.rules[level, 0], trees.rules[level, 1], trees.rules[level, 2]
    lowest = walk.first_level
    own = np.uint64(level)
    count = trees.leaves.shape[1]
    group = group_size(lanes)
    patterns = 1 << level - lowest
    table = rows(lanes, tiles.tables)
    staged = rows(lanes, tiles.llrs)
    gain = per_block(rows(lanes, tiles.gains), GAIN, 0)
    is_new = level == lowest and not is_narrow(lanes)
    for tile in range((len(sent) + group - 1) // group):
        base = _table_of(lanes, trees, inputs, first, tiles, tile, is_new)
        for pattern in range(patterns):
            toggles = 0
            for lower in range(lowest, level):
                toggles ^= trees.rules[lower, 3] * (pattern >> lower - lowest & 1)
            if inputs.coset.size:
                state = raw_bits(rows(lanes, tiles.planes[COSET])[tile]) ^ toggles
                exact = _level_llr(table, base, count, rule, np.int64(-1), state)
            else:
                exact = _shared_llr(lanes, table, base, count, rule, toggles)
            staged[pattern] = _scaled(exact, gain)
        by_symbol = rows(lanes, tiles.llrs[transpose(staged, patterns)])
        places = sent[tile * group : (tile + 1) * group]
        symbols = np.uint64(len(places))
        for vector in range(vectors):
            words = rows(lanes, paths.words[vector])
            root = rows(lanes, paths.llr[vector, walk.unsent.shape[1]])
            if patterns == 1:
                for i in range(symbols):
                    _receive(walk, root, level, places[i, own], per_block(by_symbol, 0, i))
            else:
                for i in range(symbols):
                    options = from_element(by_symbol, np.int64(i) * patterns)
                    llr = _picked(lanes, options, words, places[i], lowest, level)
                    _receive(walk, root, level, places[i, own], llr)


@subroutine
def _demap_by_path(
    lanes: Lanes,
    trees: Trees,
    sent: np.ndarray,
    walk: Walk,
    inputs: Inputs,
    first: int,
    level: int,
    tiles: Tiles,
    paths: Paths,
    vectors: int,
) -> None:
    rule = trees.rules[level, 0], trees.rules[level, 1], trees.rules[level, 2]
    own = np.uint64(level)
    count = trees.leaves.shape[1]
    group = np.uint64(group_size(lanes))
    table = rows(lanes, tiles.tables)
    cosets = rows(lanes, tiles.planes[COSET])
    gain = per_block(rows(lanes, tiles.gains), GAIN, 0)
    is_new = level == walk.first_level and not is_narrow(lanes)
    base = 0
    for symbol in range(np.uint64(len(sent))):
        tile = np.int64(symbol // group)
        offset = np.int64(symbol % group) * blocks_per_vector(lanes)
        if not offset:
            base = _table_of(lanes, trees, inputs, first, tiles, tile, is_new)
        for vector in range(np.uint64(vectors)):
            words = rows(lanes, paths.words[vector])
            root = rows(lanes, paths.llr[vector, np.uint64(walk.unsent.shape[1])])
            state = wide_ints(lanes, 0)
            if inputs.coset.size:
                state = raw_bits(per_block(cosets, tile, offset))
            for lower in range(np.uint64(walk.first_level), own):
                state = toggled(state, words, sent[symbol, lower], trees.rules[lower, 3])
            llr = _scaled(_level_llr(table, base, count, rule, offset, state), gain)
            _receive(walk, root, level, sent[symbol, own], llr)


@subroutine
def demap_level(
    lanes: Lanes,
    trees: Trees,
    sent: np.ndarray,
    walk: Walk,
    inputs: Inputs,
    first: int,
    level: int,
    tiles: Tiles,
    paths: Paths,
    vectors: int,
) -> None:
    """Write the level's LLRs to the root of its decoding tree, undoing the rate matching."""
    mother = walk.unsent.shape[1]
    for i in range(mother if walk.rate_matched else 0):
        for vector in range(0 if np.isnan(walk.unsent[level, i]) else vectors):
            unsent = as_llrs(floats(lanes, walk.unsent[level, i]))
            rows(lanes, paths.llr[vector])[mother + i] = unsent
    if blocks_per_vector(lanes) == 1 and 1 << level - walk.first_level <= group_size(lanes):
        _demap_by_pattern(lanes, trees, sent, walk, inputs, first, level, tiles, paths, vectors)
    else:
        _demap_by_path(lanes, trees, sent, walk, inputs, first, level, tiles, paths, vectors)
