"""The arrays that the kernels work on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..code.alphabet import Alphabet
from ..code.shapes import reversed_labels
from ..runtime.layout import Layout
from ..runtime.signals import KNOWN_ZERO_LLR
from .schedule import level_schedule

WORD = 32


class Trees(NamedTuple):
    """An `Alphabet` in the kernels' types."""

    leaves: np.ndarray
    axes: np.ndarray
    log_prior: np.ndarray
    rules: np.ndarray
    labels: np.ndarray  # of the leaves, if there is one tree


class Packing(NamedTuple):
    """Where a `Layout` puts its bits, with all levels packed into 32-bit words."""

    sent: np.ndarray  # [N, m]: each bit's place
    runs: np.ndarray  # stretches of payload: their place, their place in the payload, a mask
    crc_places: np.ndarray
    crc_masks: np.ndarray  # [r, words]: the inputs that each check covers


class Walk(NamedTuple):
    """How a `Layout` is decoded."""

    first_level: int
    steps: np.ndarray
    level_steps: np.ndarray
    # Unless every codeword bit is sent exactly once, each level starts from these LLRs.
    rate_matched: bool
    unsent: np.ndarray  # [m, mother_length]: NaN where a bit is sent once
    keeps_tie_order: bool


class Inputs(NamedTuple):
    """Some blocks, as samples or as logits; the other is empty."""

    y: np.ndarray  # [B, 2 N]: real and imaginary parts in turn
    precision: np.ndarray  # [B, 1 or N]
    logits: np.ndarray  # [B, N, 2^m], or for one bit the LLRs [B, N, 1]
    coset: np.ndarray  # [B, N] states, their bits viewed as floats; or empty


class Tiles(NamedTuple):
    """The demapper's working memory, in rows of one vector."""

    planes: np.ndarray
    tables: np.ndarray
    staging: np.ndarray


class Paths(NamedTuple):
    """The list's working memory: for each vector of paths, some rows."""

    llr: np.ndarray
    words: np.ndarray
    orders: np.ndarray  # one for each depth, and last the current one
    metrics: np.ndarray
    spare: np.ndarray


@lru_cache(maxsize=128)
def trees_of(alphabet: Alphabet) -> Trees:
    return Trees(
        alphabet.leaves.astype(np.complex64),
        alphabet.axes.astype(np.float32),
        alphabet.log_prior.astype(np.float32),
        np.array(alphabet.rules, np.int32),
        reversed_labels(alphabet.num_levels),
    )


@lru_cache(maxsize=256)
def packing_of(layout: Layout) -> Packing:
    level_bits, levels = max(layout.mother_length, WORD), len(layout.sent)
    level, position = np.divmod(layout.message, layout.mother_length)
    places = level * level_bits + position
    checked = np.zeros((layout.check_matrix.shape[1], levels * level_bits), np.uint8)
    checked[:, places] = layout.check_matrix.T
    payload, index = places[: layout.k], np.arange(layout.k)
    breaks = (np.diff(payload, prepend=-2) != 1) | (payload % WORD == 0) | (index % WORD == 0)
    masks = (1 << np.diff(index[breaks], append=layout.k)) - 1
    return Packing(
        np.ascontiguousarray(layout.sent.T + level_bits * np.arange(levels), np.uint32),
        np.ascontiguousarray(np.transpose([payload[breaks], index[breaks], masks]), np.uint32),
        places[layout.k :].astype(np.uint32),
        np.packbits(checked, axis=1, bitorder="little").view("<i4"),
    )


@lru_cache(maxsize=256)
def walk_of(layout: Layout, smallest_node: int) -> Walk:
    schedules = [level_schedule(unfrozen, smallest_node) for unfrozen in layout.unfrozen]
    copies = (layout.carriers < layout.num_symbols).sum(axis=2)
    unsent = np.where(copies == 1, np.nan, layout.shortened * KNOWN_ZERO_LLR).astype(np.float32)
    return Walk(
        layout.first_level,
        np.concatenate(schedules),
        np.cumsum([0, *map(len, schedules)]),
        bool((copies != 1).any()),
        unsent,
        layout.is_search,
    )
