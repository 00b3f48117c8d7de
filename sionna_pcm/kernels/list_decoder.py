"""Runs the multistage kernel, and owns its scratch memory."""

import numpy as np

from ..code.rate_matching import next_power_of_two
from ..runtime.layout import Layout
from ..runtime.received import Received
from . import long_list, short_list
from .encoder import look_up
from .multistage import decode_blocks
from .scratch import SamplesOutOfRange, as_inputs, new_paths, new_tiles
from .tables import WORD, Paths, Tiles, packing_of, trees_of, walk_of
from .vectors.vector import Lanes

# Shorter lists share a vector with other blocks, and longer ones span several.
_WIDTH = 32


def lanes_for(list_size: int) -> Lanes:
    return Lanes(_WIDTH, min(next_power_of_two(list_size), _WIDTH), chained=list_size > _WIDTH)


class ListDecoder:
    """One layout at one list size. Calls from several threads get their own scratch memory."""

    def __init__(self, layout: Layout, list_size: int) -> None:
        self._layout, self._list_size, self._lanes = layout, list_size, lanes_for(list_size)
        walk = walk_of(layout, (long_list if self._lanes.chained else short_list).SMALLEST_NODE)
        self._tables = trees_of(layout.alphabet), packing_of(layout), walk
        self._label_states = layout.alphabet.label_states()
        self._idle_scratch: list[tuple[Tiles, Paths]] = []

    def __call__(
        self, received: Received, coset: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Payloads and CRC status; `coset` names a coset of the code by its labels."""
        blocks, k = len(received.parts[0]), self._layout.k
        packed, passed = np.empty((blocks, -(-k // WORD)), "<u4"), np.empty(blocks, bool)
        if coset is not None:
            coset = look_up(coset, self._label_states, np.empty(coset.shape, np.int32))
        inputs = as_inputs(received, coset)
        try:
            scratch = self._idle_scratch.pop()
        except IndexError:
            scratch = self._new_scratch()
        in_range = decode_blocks(
            self._lanes, *self._tables, *scratch, self._list_size, inputs, packed, passed
        )
        self._idle_scratch.append(scratch)
        if not in_range:
            raise SamplesOutOfRange
        return np.unpackbits(packed.view(np.uint8), axis=1, count=k, bitorder="little"), passed

    def _new_scratch(self) -> tuple[Tiles, Paths]:
        layout, num_words = self._layout, self._tables[1].crc_masks.shape[1]
        reused = layout.first_level + 1 < len(layout.sent)
        return (
            new_tiles(self._lanes, layout.num_symbols, layout.alphabet.leaves.size, reused),
            new_paths(self._lanes, -(-self._list_size // _WIDTH), layout.mother_length, num_words),
        )
