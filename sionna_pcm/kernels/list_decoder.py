"""Runs the multistage kernel, and owns its scratch memory."""

import numpy as np

from ..code.layout import Layout
from ..code.rate_matching import next_power_of_two
from .multistage import decode_blocks
from .tables import Scratch, kernel_tables
from .vectors.jit import aligned_rows, kernel_input
from .vectors.vector import Lanes

# Shorter lists share a vector with other blocks, so that no lane idles.
_NARROWEST_VECTOR = 32
# Above this size the demapper's tables are recomputed for each level instead of kept.
_LARGEST_TABLES_BYTES = 32 << 20
_NO_COSET = np.zeros((0, 0), np.int32)


class ListDecoder:
    """One layout at one list size. Calls from several threads get their own scratch memory."""

    def __init__(self, layout: Layout, list_size: int) -> None:
        group = next_power_of_two(list_size)
        self._lanes = Lanes(max(group, _NARROWEST_VECTOR), group)
        self._list_size, self.blocks_per_vector = list_size, self._lanes.blocks
        self._trees, self._wiring = kernel_tables(layout)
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
        inputs = [kernel_input(array) for array in (y, precision, start_states)]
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
