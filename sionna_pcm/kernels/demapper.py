"""Exact level LLRs, each path demapping with its own lower-level bits.

Symbols go in tiles of one vector: `group_size` symbols of each block. A tile's table holds, for
each tree, the LLR of the bit at depth t given the bits r above it, in row 2^t + r.
"""

import numpy as np

from ..code.alphabet import CHECK, DIRECT, STATE_FIELD_BITS
from ..code.signals import FAINTEST_HEARD, KNOWN_ZERO_LLR
from .llr_math import box_plus, log_sum
from .tables import Scratch, Trees, Wiring
from .vectors.jit import subroutine
from .vectors.simd import (
    blocks_per_vector,
    deinterleave,
    flip_sign,
    floats,
    group_size,
    ints,
    select,
    tile_sum,
)
from .vectors.tracing import per_block, rows
from .vectors.vector import Lanes, Rows, Vector

_BLOCKS_PER_PASS = 4


@subroutine
def load_samples(lanes: Lanes, y: np.ndarray, work: Scratch) -> None:
    """Interleave the blocks' samples. Unsigned indices spare Numba's test for negative ones."""
    blocks = blocks_per_vector(lanes)
    # A few blocks at a time: rows a power of two apart compete for the same cache sets.
    for first in range(0, len(y), _BLOCKS_PER_PASS):
        for i in range(y.shape[1]):
            for slot in range(first, first + min(_BLOCKS_PER_PASS, blocks)):
                block = np.uint64(min(slot, len(y) - 1))
                work.samples[np.uint64(i * blocks + slot)] = y[block, np.uint64(i)]


@subroutine
def load_precision(lanes: Lanes, y: np.ndarray, precision: np.ndarray, work: Scratch) -> None:
    """Interleave the blocks' 1/no. One value per block is written to one tile and copied."""
    blocks, group, per_symbol = blocks_per_vector(lanes), group_size(lanes), precision.shape[1] > 1
    for slot in range(len(y)):
        for i in range(y.shape[1] if per_symbol else group):
            work.precision[i * blocks + slot] = precision[slot, i if per_symbol else 0]
    if not per_symbol:
        tiles = rows(lanes, work.precision)
        for tile in range(1, (y.shape[1] + group - 1) // group):
            tiles[tile] = tiles[0]


@subroutine
def count_heard(lanes: Lanes, work: Scratch) -> Vector:
    """How many of each block's symbols are neither erased nor silent."""
    samples, precision = rows(lanes, work.samples), rows(lanes, work.precision)
    heard = ints(lanes, 0)
    for tile in range(len(work.precision) // (group_size(lanes) * blocks_per_vector(lanes))):
        real, imag = deinterleave(samples[2 * tile], samples[2 * tile + 1])
        is_heard = (real * real + imag * imag) * precision[tile] > FAINTEST_HEARD
        heard = select(is_heard, heard + 1, heard)
    return tile_sum(heard)


@subroutine
def _fill_table(lanes: Lanes, trees: Trees, work: Scratch, tile: int, base: int) -> None:
    samples, table = rows(lanes, work.samples), rows(lanes, work.tables)
    real, imag = deinterleave(samples[2 * tile], samples[2 * tile + 1])
    precision = rows(lanes, work.precision)[tile]
    count = trees.leaves.shape[1]
    for tree in range(len(trees.axes)):
        root = base + tree * count
        real_weight, imag_weight = precision * trees.axes[tree, 0], precision * trees.axes[tree, 1]
        for leaf in range(count):
            dx, dy = real - trees.leaves[tree, leaf].real, imag - trees.leaves[tree, leaf].imag
            prior = floats(lanes, trees.log_prior[tree, leaf])
            table[root + leaf] = prior - (dx * dx * real_weight + dy * dy * imag_weight)
        half = count >> 1
        while half:
            for node in range(root, root + half):
                zero, one = table[node], table[node + half]
                table[node + half] = zero - one
                if half > 1:
                    table[node] = log_sum(zero, one)
            half >>= 1


@subroutine
def _look_up(table: Rows, root: int, offset: int, state: Vector, depth: int) -> Vector:
    """A tree's LLR at `depth` for each lane's state, negated where that bit is already set."""
    first = root + (1 << depth)
    above = state & ((1 << depth) - 1)
    llr = per_block(table, first, offset)
    for prefix in range(1, 1 << depth):
        llr = select(above == prefix, per_block(table, first + prefix, offset), llr)
    return flip_sign(llr, state << (31 - depth))


@subroutine
def demap_level(lanes: Lanes, trees: Trees, wiring: Wiring, level: int, work: Scratch) -> None:
    """Write the level's LLRs to the root of its decoding tree, undoing the rate matching."""
    kind, tree, depth = trees.rules[level, 0], trees.rules[level, 1], trees.rules[level, 2]
    num_symbols, mother = wiring.sent.shape[1], wiring.shortened.shape[1]
    count, group = trees.leaves.shape[1], group_size(lanes)
    table, table_size = rows(lanes, work.tables), trees.leaves.size
    states, llr = rows(lanes, work.states), rows(lanes, work.llr)
    keeps_tables = len(work.tables) > table_size
    rate_matched = wiring.rate_matched
    if rate_matched:
        for i in range(mother):
            llr[mother + i] = floats(lanes, KNOWN_ZERO_LLR if wiring.shortened[level, i] else 0.0)
    for tile in range((num_symbols + group - 1) // group):
        base = tile * table_size if keeps_tables else 0
        if level == wiring.first_level or not keeps_tables:
            _fill_table(lanes, trees, work, tile, base)
        for i in range(tile * group, min(tile * group + group, num_symbols)):
            offset = (i - tile * group) * blocks_per_vector(lanes)
            state = states[i] >> tree * STATE_FIELD_BITS
            value = _look_up(table, base + tree * count, offset, state, depth)
            if kind != DIRECT:
                other = _look_up(table, base + count, offset, state >> STATE_FIELD_BITS, depth)
                value = box_plus(value, other) if kind == CHECK else value + other
            row = mother + wiring.sent[level, np.uint64(i)]
            llr[row] = llr[row] + value if rate_matched else value
