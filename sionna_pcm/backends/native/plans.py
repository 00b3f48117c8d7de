"""A layout in the kernels' form: once for a code, and for a family anew for each block."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...code.layout import Layout
from ...inputs.signals import KNOWN_ZERO_LLR
from ...simd.jit import kernel_input
from ...simd.vector import Lanes
from ...transport.block_tables import Frozen
from .packing import CHECK_LANES, stretches_of, write_packing
from .parity_steps import with_parities
from .scaling import needed_rates
from .schedule import most_steps, write_steps
from .tables import WORD, Packing, Walk


class _Shared(NamedTuple):
    """What does not depend on the sizes."""

    sent: np.ndarray
    unsent: np.ndarray
    ranks: np.ndarray  # [m, the bits of a level's words]
    stretches: np.ndarray  # of `Layout.message`
    checks: np.ndarray  # [rows / 32 + 1, 32]: the CRC's matrix, packed along its rows


def packing_of(
    layout: Layout, lanes: Lanes, sizes: np.ndarray | None = None, frozen: Frozen | None = None
) -> Packing:
    """A family's layout needs the blocks' `sizes` [B, m]."""
    if sizes is None:
        return _one_packing(layout, lanes)
    return _for_lanes(_packing(layout, lanes.blocks, sizes, frozen), lanes)


def walk_of(layout: Layout, smallest_node: int, lanes: Lanes, sizes: np.ndarray | None) -> Walk:
    if sizes is None:
        return _one_walk(layout, smallest_node, lanes)
    shaping = (_shared_of(layout).ranks < 0).sum(axis=1)
    return _walk(layout, smallest_node, lanes, sizes, sizes + shaping)


def num_words(layout: Layout) -> int:
    return len(layout.sent) * max(layout.mother_length // WORD, 1)


@lru_cache(maxsize=256)
def _one_packing(layout: Layout, lanes: Lanes) -> Packing:
    packing = _packing(layout, 1, _all_of(layout))
    shared = packing._replace(
        runs=packing.runs[:, : np.argmin(packing.runs[0, :, 2] > 0) + 1].copy(),
        partly_frozen=packing.partly_frozen.repeat(lanes.blocks, axis=-1),
        syndromes=packing.syndromes.repeat(lanes.blocks, axis=-1),
    )
    return _for_lanes(shared, lanes)


def _for_lanes(packing: Packing, lanes: Lanes) -> Packing:
    """Narrow lanes split each word in two."""

    def split(words: np.ndarray) -> np.ndarray:
        *outer, count, blocks = words.shape
        halves = words.view(np.int16).reshape(*outer, count, blocks, 2).swapaxes(-1, -2)
        return kernel_input(halves).reshape(*outer, 2 * count, blocks)

    if not lanes.narrow:
        return packing
    return packing._replace(
        crc_masks=split(packing.crc_masks),
        partly_frozen=split(packing.partly_frozen),
        syndromes=packing.syndromes.astype(np.int16),
    )


@lru_cache(maxsize=256)
def _one_walk(layout: Layout, smallest_node: int, lanes: Lanes) -> Walk:
    walk = _walk(layout, smallest_node, lanes, _all_of(layout), layout.unfrozen.sum(axis=1)[None])
    walk = walk._replace(steps=walk.steps[: walk.spans[0, -1, 1]].copy())
    return walk if layout.parities is None else with_parities(walk, layout.parities)


def _all_of(layout: Layout) -> np.ndarray:
    """A code is the family whose unfrozen inputs all have rank 0, at size 1."""
    return np.ones((1, len(layout.sent)), np.int32)


def _extremes(sizes: np.ndarray, per_vector: int) -> tuple[np.ndarray, np.ndarray]:
    firsts = np.arange(0, len(sizes), per_vector)
    return np.minimum.reduceat(sizes, firsts), np.maximum.reduceat(sizes, firsts)


def _packing(
    layout: Layout, per_vector: int, sizes: np.ndarray, frozen: Frozen | None = None
) -> Packing:
    free = kernel_input(frozen.fitting, np.int32) if frozen else sizes
    shared = _shared_of(layout)
    _, most = _extremes(free, per_vector)
    checks = layout.check_matrix.shape[1]
    words = num_words(layout)
    syndromes = np.zeros((len(most) * per_vector, checks), np.int32)
    syndromes[: len(sizes)] = frozen.syndrome if frozen else 0
    packing = Packing(
        shared.sent,
        np.empty((len(sizes), len(layout.message) + 1, 3), np.uint32),
        np.empty((len(sizes), checks), np.uint32),
        np.zeros((len(most), checks, words, per_vector), np.int32),
        np.zeros((len(most), words, per_vector), np.int32),
        kernel_input(syndromes.reshape(len(most), per_vector, checks).swapaxes(1, 2)),
    )
    scratch = np.empty(len(shared.stretches), np.int64), np.empty((words, WORD), np.int32)
    message = (shared.stretches, shared.ranks)
    matrix = (shared.checks, len(layout.check_matrix))
    write_packing(CHECK_LANES, *message, sizes, free, most, *matrix, *scratch, packing)
    return packing


def _walk(
    layout: Layout, smallest_node: int, lanes: Lanes, sizes: np.ndarray, unfrozen: np.ndarray
) -> Walk:
    """`unfrozen` [B, m] counts the inputs that the `sizes` come to."""
    shared = _shared_of(layout)
    least, most = _extremes(sizes, lanes.blocks)
    (vectors, m), mother = least.shape, layout.mother_length
    # Blocks often agree in some level's size, and then share its steps.
    keys = (np.arange(m) * (mother + 1) + least) * (mother + 1) + most
    distinct, numbers = np.unique(keys, return_inverse=True)
    walks = np.transpose(np.unravel_index(distinct, (m, mother + 1, mother + 1)))
    steps = np.empty((len(walks) * most_steps(mother, smallest_node), 4), np.int32)
    spans = np.empty((len(walks), 2), np.int64)
    counts = np.empty((3, mother + 1), np.int64)
    write_steps(shared.ranks, kernel_input(walks, np.int64), smallest_node, counts, steps, spans)
    owners = np.arange(vectors)[:, None] * lanes.blocks + np.arange(lanes.width) % lanes.blocks
    rates = needed_rates(unfrozen, layout.num_symbols)[np.minimum(owners, len(sizes) - 1)]
    return Walk(
        layout.num_symbols,
        layout.first_level,
        steps,
        spans[numbers.reshape(vectors, m)],
        not np.isnan(shared.unsent).all(),
        shared.unsent,
        layout.search_paths > 0,
        kernel_input(rates.swapaxes(1, 2)),
        *np.zeros((2, 0), np.int32),
    )


@lru_cache(maxsize=256)
def _shared_of(layout: Layout) -> _Shared:
    mother = layout.mother_length
    level_bits = max(layout.mother_length, WORD)
    copies = np.array([np.bincount(sent, minlength=mother) for sent in layout.sent])
    ranks = ~layout.unfrozen if layout.ranks is None else layout.ranks
    level, position = np.divmod(layout.message.astype(np.int64), mother)
    height, width = layout.check_matrix.shape
    checks = np.pad(layout.check_matrix.T, ((0, WORD - width), (0, WORD + -height % WORD)))
    return _Shared(
        kernel_input(layout.sent.T + level_bits * np.arange(len(layout.sent)), np.uint32),
        np.where(copies == 1, np.nan, layout.shortened * KNOWN_ZERO_LLR).astype(np.float32),
        kernel_input(np.pad(ranks, ((0, 0), (0, level_bits - mother))), np.int32),
        kernel_input(stretches_of(level * level_bits + position, level_bits), np.int64),
        kernel_input(np.packbits(kernel_input(checks), axis=1, bitorder="little").view("<i4").T),
    )
