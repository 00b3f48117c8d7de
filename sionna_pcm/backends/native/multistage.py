"""The multistage list decoder: demap and decode level by level, then let the CRC choose."""

import numpy as np

from ...simd.jit import kernel, subroutine
from ...simd.operations import (
    as_llrs,
    blocks_per_vector,
    floats,
    group_size,
    infinity,
    ints,
    is_narrow,
    lane_bits,
    lane_numbers,
    minimum,
    raw_bits,
    select,
)
from ...simd.reduce import group_min
from ...simd.tracing import per_block, rows
from ...simd.vector import Lanes, Vector
from .demapper import demap_level, sample_level
from .list_level import decode_level, follow_order, vectors_for
from .metrics import second_best, subtract_best
from .scaling import set_gains
from .tables import Inputs, Packing, Paths, Tiles, Trees, Walk
from .tiles import load_tiles
from .words import masked_parity, transform


@subroutine
def _start_list(lanes: Lanes, paths: Paths, partly_frozen: np.ndarray) -> None:
    """Until its turn comes, a bit of the words says whether its block freezes that input."""
    words = rows(lanes, paths.words)
    count = len(partly_frozen)
    for i in range(count):
        words[i] = per_block(rows(lanes, partly_frozen), 0, i * blocks_per_vector(lanes))
    for i in range(count, len(paths.words) * count):
        words[i] = ints(lanes, 0)
    is_first_path = lane_numbers(lanes) & (group_size(lanes) - 1) == 0
    rows(lanes, paths.metrics)[0] = select(
        is_first_path, as_llrs(floats(lanes, 0.0)), infinity(lanes)
    )
    rows(lanes, paths.orders)[paths.orders.shape[1] - 2] = ints(lanes, 0)  # the parities' register


@subroutine
def _choose_paths(
    lanes: Lanes,
    crc_masks: np.ndarray,
    due: np.ndarray,
    level_words: int,
    paths: Paths,
    vectors: int,
) -> Vector:
    """Turn codewords into inputs; return each block's chosen path, or its complement on failure."""
    total = paths.words.shape[1]
    nobody = ints(lanes, 1 << 14)
    best_passing = infinity(lanes)
    chosen = nobody
    fallback = nobody
    for vector in range(vectors):
        words = rows(lanes, paths.words[vector])
        metrics = rows(lanes, paths.metrics)[vector]
        transform(words, total, level_words)
        syndrome = ints(lanes, 0)
        path = lane_numbers(lanes) + vector * group_size(lanes)
        for check in range(len(crc_masks)):
            found = masked_parity(lanes, words, crc_masks[check])
            syndrome = syndrome | found ^ per_block(rows(lanes, due), 0, check * due.shape[1])
        improves = (syndrome == 0) & (metrics < best_passing)
        best_passing, chosen = (
            select(improves, metrics, best_passing),
            select(improves, path, chosen),
        )
        fallback = select(metrics == 0.0, minimum(fallback, path), fallback)
    lowest = group_min(best_passing)
    chosen = group_min(select(best_passing == lowest, chosen, nobody))
    return select(lowest < infinity(lanes), chosen, group_min(fallback) ^ -1)


@subroutine
def _pack_payload(lanes: Lanes, runs: np.ndarray, inputs: np.ndarray, packed: np.ndarray) -> None:
    five = np.uint32(5)
    low = np.uint32(31)
    word = np.uint32(0)
    run = 0
    while runs[run, 2]:
        place = runs[run, 0]
        target = runs[run, 1]
        mask = runs[run, 2]
        if is_narrow(lanes):
            pair = np.uint64(2) * (place >> five)
            lower = np.uint16(inputs[pair])
            upper = np.uint16(inputs[pair + np.uint64(1)])
            bits = np.uint32(lower | np.uint32(upper) << np.uint32(16))
        else:
            bits = np.uint32(inputs[place >> five])
        stretch = bits >> (place & low) & mask
        word = np.uint32((word if target & low else np.uint32(0)) | stretch << (target & low))
        packed[target >> five], run = word, run + 1


@kernel
def decode_blocks(
    lanes: Lanes,
    trees: Trees,
    packing: Packing,
    walk: Walk,
    tiles: Tiles,
    paths: Paths,
    list_size: int,
    inputs: Inputs,
    packed: np.ndarray,
    passed: np.ndarray,
    gaps: np.ndarray,
) -> bool:
    """Decode into the payloads' `packed` words and `passed`; False if a sample is out of range.

    Narrow lanes also give each block's `gaps` [B, 2]: the least by which the worst path of a full
    list has trailed the best, and by how much the second best does in the end.
    """
    blocks = blocks_per_vector(lanes)
    sent = packing.sent
    width = paths.words.shape[2]
    level_words = paths.words.shape[1] // len(trees.rules)
    for first in range(0, len(passed), blocks):
        last = min(first + blocks, len(passed))
        alive = np.int64(1)
        if not load_tiles(lanes, trees, inputs, first, last, tiles):
            return False
        plan = min(first // blocks, len(walk.spans) - 1)
        _start_list(lanes, paths, packing.partly_frozen[plan])
        tightest = raw_bits(infinity(lanes))
        for level in range(walk.first_level, len(trees.rules)):
            vectors = vectors_for(lanes, alive)
            word = level * level_words
            if is_narrow(lanes):
                sample_level(lanes, trees, walk, inputs, first, level, tiles)
                is_first = level == walk.first_level
                rates = walk.rates[plan, level]
                set_gains(lanes, tiles, walk.num_symbols, rates, is_first, paths, vectors)
            demap_level(lanes, trees, sent, walk, inputs, first, level, tiles, paths, vectors)
            steps = walk.steps[walk.spans[plan, level, 0] : walk.spans[plan, level, 1]]
            alive, tightest = decode_level(
                lanes, walk, steps, word * lane_bits(lanes), list_size, paths, alive, tightest
            )
            vectors = vectors_for(lanes, alive)
            follow_order(lanes, paths, vectors, paths.words, walk.first_level * level_words, word)
            subtract_best(lanes, paths, vectors)
        if is_narrow(lanes):
            rows(lanes, paths.spare[1])[0] = group_min(tightest)
            rows(lanes, paths.spare[2])[0] = second_best(lanes, paths, vectors_for(lanes, alive))
        crc_masks, due = packing.crc_masks[plan], packing.syndromes[plan]
        rows(lanes, paths.spare)[0] = _choose_paths(
            lanes, crc_masks, due, level_words, paths, vectors_for(lanes, alive)
        )
        for slot in range(last - first):
            choice = paths.spare[0, slot * group_size(lanes)]
            passed[first + slot], path = choice >= 0, choice if choice >= 0 else ~choice
            for gap in range(2 if is_narrow(lanes) else 0):
                gaps[first + slot, gap] = paths.spare[1 + gap, slot * group_size(lanes)]
            runs = packing.runs[min(first + slot, len(packing.runs) - 1)]
            chosen = paths.words[path // width, :, path % width]
            _pack_payload(lanes, runs, chosen, packed[first + slot])
    return True
