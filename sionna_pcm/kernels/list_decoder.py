"""Prepares the tables and scratch memory that the multistage kernel runs on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..code.layout import Layout
from ..code.rate_matching import next_power_of_two
from .jit import aligned_rows
from .list_level import WORD
from .multistage import decode_blocks
from .schedule import level_schedule
from .vector import Lanes

# Shorter lists share a vector with other blocks, so that no lane idles.
_NARROWEST_VECTOR = 32
# Above this size the demapper's tables are recomputed for each level instead of kept.
_LARGEST_TABLES_BYTES = 32 << 20
_NO_COSET = np.zeros((0, 0), np.int32)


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
    first_level: int
    steps: np.ndarray
    level_steps: np.ndarray
    payload: np.ndarray
    crc_masks: np.ndarray


class Scratch(NamedTuple):
    samples: np.ndarray
    precision: np.ndarray
    tables: np.ndarray
    states: np.ndarray
    llr: np.ndarray
    words: np.ndarray
    orders: np.ndarray


class ListDecoder:
    """One layout at one list size. Calls from several threads get their own scratch memory."""

    def __init__(self, layout: Layout, list_size: int) -> None:
        group = next_power_of_two(list_size)
        self._lanes = Lanes(max(group, _NARROWEST_VECTOR), group)
        self._list_size = list_size
        self._trees, self._wiring = _kernel_tables(layout)
        self._idle_scratch: list[Scratch] = []

    def __call__(
        self, y: np.ndarray, precision: np.ndarray, start_states: np.ndarray = _NO_COSET
    ) -> tuple[np.ndarray, np.ndarray]:
        bits = np.empty((len(y), len(self._wiring.payload)), np.uint8)
        passed = np.empty(len(y), bool)
        try:
            scratch = self._idle_scratch.pop()
        except IndexError:
            scratch = self._new_scratch()
        # Numba would compile again for read-only or strided arrays.
        inputs = [np.require(array, requirements="CWA") for array in (y, precision, start_states)]
        tables = self._trees, self._wiring
        decode_blocks(self._lanes, *tables, scratch, self._list_size, *inputs, bits, passed)
        self._idle_scratch.append(scratch)
        return bits, passed

    def _new_scratch(self) -> Scratch:
        width, table_size = self._lanes.width, self._trees.leaves.size
        num_symbols, mother = self._wiring.sent.shape[1], self._wiring.shortened.shape[1]
        tiles = -(-num_symbols // self._lanes.group)
        reused = self._wiring.first_level + 1 < len(self._trees.rules)
        kept = reused and 4 * width * table_size * tiles <= _LARGEST_TABLES_BYTES
        return Scratch(
            samples=aligned_rows(tiles, width, np.complex64).ravel(),
            precision=aligned_rows(tiles, width, np.float32).ravel(),
            tables=aligned_rows(table_size * (tiles if kept else 1), width, np.float32),
            states=aligned_rows(num_symbols, width, np.int32),
            llr=aligned_rows(2 * mother, width, np.float32),
            words=aligned_rows(self._wiring.crc_masks.shape[1], width, np.int32),
            orders=aligned_rows(mother.bit_length(), width, np.int32),
        )


@lru_cache(maxsize=128)
def _kernel_tables(layout: Layout) -> tuple[Trees, Wiring]:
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
        layout.first_level,
        np.concatenate(schedules),
        np.cumsum([0, *map(len, schedules)]),
        message[: layout.k],
        np.packbits(checked, axis=1, bitorder="little").view("<i4"),
    )
    return trees, wiring
