"""The multistage list decoder: demap and decode level by level, then let the CRC choose."""

import numpy as np

from .demapper import count_heard, demap_level, load_precision, load_samples
from .list_level import decode_level
from .tables import Scratch, Trees, Wiring
from .vectors.jit import kernel, subroutine
from .vectors.permute import permute
from .vectors.simd import (
    blocks_per_vector,
    floats,
    group_min,
    group_size,
    ints,
    lane_numbers,
    select,
)
from .vectors.tracing import per_block, rows, traced
from .vectors.vector import Lanes, Rows, Vector


@traced
def _transform_word(bits: Vector) -> Vector:
    """The polar transform's five stages within a word."""
    for stage in range(5):
        left_halves = sum(1 << i for i in range(32) if not i >> stage & 1)
        bits = bits ^ (bits >> (1 << stage) & left_halves)
    return bits


@traced
def _parity(bits: Vector) -> Vector:
    for stage in range(5):
        bits = bits ^ bits >> (1 << stage)
    return bits & 1


@subroutine
def _choose_paths(
    lanes: Lanes, wiring: Wiring, metrics: Vector, words: Rows, level_words: int, heard: Vector
) -> Vector:
    """Turn codewords into inputs; return each block's chosen lane, or its complement on failure."""
    total = wiring.crc_masks.shape[1]
    for i in range(total):
        words[i] = _transform_word(words[i])
    half = 1
    while half < level_words:
        for i in range(total):
            if not i & half:
                words[i] = words[i] ^ words[i + half]
        half <<= 1
    syndrome = ints(lanes, 0)
    for check in range(len(wiring.crc_masks)):
        checked = ints(lanes, 0)
        for i in range(total):
            checked = checked ^ (words[i] & wiring.crc_masks[check, i])
        syndrome = syndrome | _parity(checked)
    passing = select(syndrome == 0, metrics, np.inf)
    passed = group_min(passing) < np.inf
    ranked = select(passed, passing, metrics)
    best = group_min(select(ranked == group_min(ranked), lane_numbers(lanes), 1 << 30))
    return select(passed & (heard > wiring.symbols_needed - 1), best, best ^ -1)


@subroutine
def _decode_group(
    lanes: Lanes, trees: Trees, wiring: Wiring, work: Scratch, list_size: int
) -> Vector:
    num_levels, num_symbols = wiring.sent.shape
    level_words = len(work.words) // num_levels
    llr, states, words = rows(lanes, work.llr), rows(lanes, work.states), rows(lanes, work.words)
    for i in range(len(work.words)):
        words[i] = ints(lanes, 0)
    is_first_path = lane_numbers(lanes) & (group_size(lanes) - 1) == 0
    metrics = select(is_first_path, floats(lanes, 0.0), np.inf)
    for level in range(wiring.first_level, num_levels):
        demap_level(lanes, trees, wiring, level, work)
        steps = wiring.steps[wiring.level_steps[level] : wiring.level_steps[level + 1]]
        codeword = rows(lanes, work.words[level * level_words])
        metrics, order = decode_level(
            lanes, steps, list_size, metrics, llr, codeword, rows(lanes, work.orders)
        )
        metrics = metrics - group_min(metrics)
        for i in range(level * level_words):
            words[i] = permute(words[i], order)
        for i in range(num_symbols if level + 1 < num_levels else 0):
            position, state = np.int64(wiring.sent[level, i]), permute(states[i], order)
            is_one = codeword[position >> 5] << (~position & 31) < 0
            states[i] = select(is_one, state ^ trees.rules[level, 3], state)
    return _choose_paths(lanes, wiring, metrics, words, level_words, count_heard(lanes, work))


@kernel
def decode_blocks(
    lanes: Lanes,
    trees: Trees,
    wiring: Wiring,
    work: Scratch,
    list_size: int,
    y: np.ndarray,
    precision: np.ndarray,
    start_states: np.ndarray,
    bits: np.ndarray,
    passed: np.ndarray,
) -> None:
    """Decode `y` [B, N] with 1/no in `precision` [B, 1 or N] into `bits` and `passed`.

    `start_states` [B, N] is empty, or names a coset of the code by its symbols' states.
    """
    blocks, states = blocks_per_vector(lanes), rows(lanes, work.states)
    for first in range(0, len(y), blocks):
        last = min(first + blocks, len(y))
        load_samples(lanes, y[first:last], work)
        load_precision(lanes, y[first:last], precision[first:last], work)
        for slot in range(last - first):
            for i in range(start_states.shape[1]):
                work.states[i, slot] = start_states[first + slot, i]
        for i in range(y.shape[1]):
            states[i] = per_block(states, i, 0) if start_states.size else ints(lanes, 0)
        rows(lanes, work.orders)[0] = _decode_group(lanes, trees, wiring, work, list_size)
        for slot in range(last - first):
            choice = work.orders[0, slot * group_size(lanes)]
            passed[first + slot] = choice >= 0
            inputs, payload = work.words[:, choice if choice >= 0 else ~choice], bits[first + slot]
            for i in range(len(payload)):
                position = wiring.payload[i]
                payload[i] = inputs[position >> np.uint32(5)] >> (position & np.uint32(31)) & 1
