"""Where a message's bits lie among the packed inputs, and which of them each CRC check covers."""

import numpy as np

from ...simd.jit import kernel, subroutine
from ...simd.operations import count_ones, ints, lanes_as_bits, trailing_zeros
from ...simd.tracing import rows
from ...simd.vector import Lanes
from .tables import Packing

CHECK_LANES = Lanes(32, 1)  # one for each check, or for each input of a word


def stretches_of(places: np.ndarray, level_bits: int) -> np.ndarray:
    """[stretches, 3]: `places`, cut wherever they descend or leave a word, as word, level, mask."""
    is_first = np.r_[True, (np.diff(places) < 0) | (np.diff(places >> 5) != 0)][: len(places)]
    firsts = np.flatnonzero(is_first)
    masks = np.bitwise_or.reduceat(1 << (places & 31), firsts)
    return np.stack([places[firsts] >> 5, places[firsts] // level_bits, masks], axis=1)


@subroutine
def _cover(
    lanes: Lanes, checks: np.ndarray, row: int, place: int, mask: int, covered: np.ndarray
) -> None:
    """Enter the checks of the message bits from `row` on, which lie from `place` on."""
    columns = rows(lanes, checks)
    words = rows(lanes, covered)
    shift = row & 31
    stretch = columns[row >> 5] >> shift | columns[(row >> 5) + 1] << 1 << 31 - shift
    words[place >> 5] = words[place >> 5] | (stretch & mask) << (place & 31)


@subroutine
def _write_runs(
    lanes: Lanes,
    stretches: np.ndarray,
    used: np.ndarray,
    total: int,
    checks: np.ndarray,
    num_rows: int,
    covered: np.ndarray,
    runs: np.ndarray,
    crc_places: np.ndarray,
) -> None:
    """For the `total` bits that are `used` in the stretches, of which the CRC takes the last."""
    k = total - len(crc_places)
    index = 0
    run = 0
    for stretch in range(len(stretches)):
        bits = used[stretch]
        while bits:
            low = trailing_zeros(lanes, bits)
            place = 32 * stretches[stretch, 0] + low
            length = 1
            if index < k:
                length = min(trailing_zeros(lanes, ~(bits >> low)), 32 - (index & 31), k - index)
                runs[run, 0], runs[run, 1], runs[run, 2] = place, index, (1 << length) - 1
                run += 1
            else:
                crc_places[index - k] = place
            _cover(lanes, checks, num_rows - total + index, place, (1 << length) - 1, covered)
            bits = bits & -1 << low + length
            index = index + length
    runs[run, 2] = 0


@kernel
def write_packing(
    lanes: Lanes,
    stretches: np.ndarray,
    ranks: np.ndarray,
    sizes: np.ndarray,
    free: np.ndarray,
    most: np.ndarray,
    checks: np.ndarray,
    num_rows: int,
    used: np.ndarray,
    covered: np.ndarray,
    packing: Packing,
) -> None:
    """For blocks that each use those inputs of the `stretches` whose `ranks` are below its sizes.

    A repair has frozen those from `free` on, and `most` is the largest of that in each vector.
    `checks` is the CRC's matrix of `num_rows`, packed along them. A row depends only on its
    distance from the end, so a shorter message takes the last ones.
    """
    num_checks, num_words, per_vector = packing.crc_masks.shape[1:]
    for block in range(len(sizes)):
        vector = block // per_vector
        slot = block % per_vector
        total = 0
        for i in range(len(stretches)):
            word = stretches[i, 0]
            level = stretches[i, 1]
            mask = stretches[i, 2]
            own = rows(lanes, ranks)[word]
            used[i] = lanes_as_bits(own < sizes[block, level]) & mask
            is_free = lanes_as_bits(own < free[block, level]) & mask
            by_some = lanes_as_bits(own < most[vector, level]) & mask
            packing.partly_frozen[vector, word, slot] |= by_some ^ is_free
            total += count_ones(lanes, used[i])
        for word in range(num_words):
            rows(lanes, covered)[word] = ints(lanes, 0)
        runs, places = packing.runs[block], packing.crc_places[block]
        _write_runs(lanes, stretches, used, total, checks, num_rows, covered, runs, places)
        for check in range(num_checks):
            for word in range(num_words):
                packing.crc_masks[vector, check, word, slot] = covered[word, check]
