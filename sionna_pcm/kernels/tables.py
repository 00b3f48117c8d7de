"""The arrays that the multistage kernel works on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..code.layout import Layout
from .list_level import WORD
from .schedule import level_schedule


class Trees(NamedTuple):
    """An `Alphabet` in the kernel's types."""

    leaves: np.ndarray
    axes: np.ndarray
    log_prior: np.ndarray
    rules: np.ndarray


class Wiring(NamedTuple):
    """A `Layout` in the kernel's types; positions count bits of the packed words."""

    sent: np.ndarray
    shortened: np.ndarray
    rate_matched: bool
    first_level: int
    symbols_needed: int
    steps: np.ndarray
    level_steps: np.ndarray
    payload: np.ndarray
    crc_masks: np.ndarray


class Scratch(NamedTuple):
    """One thread's working memory, in rows of one vector."""

    samples: np.ndarray
    precision: np.ndarray
    tables: np.ndarray
    states: np.ndarray
    llr: np.ndarray
    words: np.ndarray
    orders: np.ndarray


@lru_cache(maxsize=128)
def kernel_tables(layout: Layout) -> tuple[Trees, Wiring]:
    alphabet = layout.alphabet
    trees = Trees(
        alphabet.leaves.astype(np.complex64),
        alphabet.axes.astype(np.float32),
        alphabet.log_prior.astype(np.float32),
        np.array(alphabet.rules, np.int32),
    )
    level_bits = max(layout.mother_length, WORD)
    level, position = np.divmod(layout.message, layout.mother_length)
    message = (level * level_bits + position).astype(np.uint32)
    checked = np.zeros((layout.check_matrix.shape[1], alphabet.num_levels * level_bits), np.uint8)
    checked[:, message] = layout.check_matrix.T
    schedules = [level_schedule(unfrozen) for unfrozen in layout.unfrozen]
    wiring = Wiring(
        layout.sent,
        layout.shortened,
        bool((np.diff(np.sort(layout.sent)) != 1).any())
        or layout.num_symbols != layout.mother_length,
        layout.first_level,
        layout.symbols_needed,
        np.concatenate(schedules),
        np.cumsum([0, *map(len, schedules)]),
        message[: layout.k],
        np.packbits(checked, axis=1, bitorder="little").view("<i4"),
    )
    return trees, wiring
