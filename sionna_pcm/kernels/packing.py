"""Where a message's bits lie among the packed inputs, and which of them each CRC check covers."""

import numpy as np

from .tables import Packing
from .vectors.jit import kernel, subroutine
from .vectors.simd import ints
from .vectors.tracing import rows
from .vectors.vector import Lanes

CHECK_LANES = Lanes(32, 1)  # one for each check


@subroutine
def _write_runs(places: np.ndarray, k: int, runs: np.ndarray) -> int:
    """Without branches, which no predictor could learn. Returns their number."""
    count, start = 0, 0
    for i in range(k):
        ends = (places[i + 1] != places[i] + 1) | (places[i + 1] & 31 == 0) | (i + 1 & 31 == 0)
        runs[np.uint64(count), 1] = start
        count, start = count + (ends | (i + 1 == k)), i + 1 if ends else start
    runs[count, 1], runs[count, 2] = k, 0
    for run in range(count):
        first, last = np.int64(runs[run, 1]), np.int64(runs[run + 1, 1])
        runs[run, 0], runs[run, 2] = places[first], (1 << last - first) - 1
    return count


@subroutine
def _cover(
    lanes: Lanes, checks: np.ndarray, row: int, place: int, mask: int, covered: np.ndarray
) -> None:
    """Enter the checks of the message bits from `row` on, which lie from `place` on."""
    columns, words, shift = rows(lanes, checks), rows(lanes, covered), row & 31
    stretch = columns[row >> 5] >> shift | columns[(row >> 5) + 1] << 1 << 31 - shift
    words[place >> 5] = words[place >> 5] | (stretch & mask) << (place & 31)


@kernel
def write_packing(
    lanes: Lanes,
    message: np.ndarray,
    ranks: np.ndarray,
    sizes: np.ndarray,
    most: np.ndarray,
    checks: np.ndarray,
    num_rows: int,
    places: np.ndarray,
    covered: np.ndarray,
    packing: Packing,
) -> None:
    """For blocks that each use those of the places `message` whose `ranks` are below its sizes.

    `checks` is the CRC's matrix of `num_rows`, packed along them. A row depends only on its
    distance from the end, so a shorter message takes the last ones.
    """
    num_checks, num_words, per_vector = packing.crc_masks.shape[1:]
    for block in range(len(sizes)):
        vector, slot, total = block // per_vector, block % per_vector, 0
        for i in range(len(message)):
            place, level, rank = message[i], np.uint64(ranks[i, 0]), ranks[i, 1]
            places[np.uint64(total)] = place
            total += rank < sizes[block, level]
            if per_vector > 1 and sizes[block, level] <= rank < most[vector, level]:
                packing.partly_frozen[vector, place >> 5, slot] |= 1 << (place & 31)
        runs, first = packing.runs[block], num_rows - total
        for word in range(num_words):
            rows(lanes, covered)[word] = ints(lanes, 0)
        for run in range(_write_runs(places, total - num_checks, runs)):
            place, index, mask = np.int64(runs[run, 0]), np.int64(runs[run, 1]), runs[run, 2]
            _cover(lanes, checks, first + index, place, np.int64(mask), covered)
        for check in range(num_checks):
            index = total - num_checks + check
            packing.crc_places[block, check] = places[index]
            _cover(lanes, checks, first + index, np.int64(places[index]), np.int64(1), covered)
        for check in range(num_checks):
            for word in range(num_words):
                packing.crc_masks[vector, check, word, slot] = covered[word, check]
