"""Where a message's bits lie among the packed inputs, and which of them each CRC check covers."""

import numpy as np

from .tables import WORD, Packing
from .vectors.jit import kernel, subroutine
from .vectors.simd import ints, lane_numbers
from .vectors.tracing import rows
from .vectors.vector import Lanes

CHECK_LANES = Lanes(32, 1)  # one for each check


@subroutine
def _write_runs(places: np.ndarray, k: int, runs: np.ndarray) -> None:
    run = -1
    for i in range(k):
        if i & WORD - 1 and places[i] & WORD - 1 and places[i] == places[i - 1] + 1:
            runs[run, 2] = runs[run, 2] << 1 | 1
        else:
            run += 1
            runs[run, 0], runs[run, 1], runs[run, 2] = places[i], i, 1
    runs[run + 1, 2] = 0


@subroutine
def _write_masks(
    lanes: Lanes,
    places: np.ndarray,
    syndromes: np.ndarray,
    staged: np.ndarray,
    masks: np.ndarray,
    slot: int,
) -> None:
    covered = ints(lanes, 0)
    for i in range(len(places)):
        word, checks = places[i] >> 5, ints(lanes, syndromes[i]) >> lane_numbers(lanes) & 1
        covered = covered | checks << (places[i] & 31)
        if i + 1 == len(places) or places[i + 1] >> 5 != word:
            rows(lanes, staged)[0], covered = covered, ints(lanes, 0)
            for check in range(len(masks)):
                masks[check, np.uint64(word), slot] |= staged[check]


@kernel
def write_packing(
    lanes: Lanes,
    message: np.ndarray,
    ranks: np.ndarray,
    sizes: np.ndarray,
    most: np.ndarray,
    syndromes: np.ndarray,
    places: np.ndarray,
    staged: np.ndarray,
    packing: Packing,
) -> None:
    """For blocks that each use those of the places `message` [M] whose `ranks` are below its sizes.

    A CRC's syndromes depend only on a bit's distance from the end, so all blocks share them.
    """
    num_checks, _, per_vector = packing.crc_masks.shape[1:]
    for block in range(len(sizes)):
        vector, slot, total = block // per_vector, block % per_vector, 0
        for i in range(len(message)):
            place, level, rank = message[i], np.uint64(ranks[i, 0]), ranks[i, 1]
            places[np.uint64(total)] = place
            total += rank < sizes[block, level]
            if per_vector > 1 and sizes[block, level] <= rank < most[vector, level]:
                packing.partly_frozen[vector, place >> 5, slot] |= 1 << (place & 31)
        _write_runs(places, total - num_checks, packing.runs[block])
        for check in range(num_checks):
            packing.crc_places[block, check] = places[total - num_checks + check]
        own, masks = syndromes[len(syndromes) - total :], packing.crc_masks[vector]
        _write_masks(lanes, places[:total], own, staged, masks, slot)
