"""Runs the multistage kernel, and owns its scratch memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np

from ...code.layout import Layout
from ...code.rate_matching import next_power_of_two
from ...constellations.alphabet import Alphabet
from ...simd.vector import Lanes
from ...transport.block_tables import Frozen
from ...transport.received import Received
from . import long_list, short_list
from .arithmetic import is_too_coarse
from .encoder import look_up
from .multistage import decode_blocks
from .plans import num_words, packing_of, walk_of
from .scratch import SamplesOutOfRange, as_inputs, new_paths, new_tiles
from .tables import WIDTH, WORD, Paths, Tiles, trees_of


def lanes_for(list_size: int, narrow: bool = False) -> Lanes:
    return Lanes(WIDTH, min(next_power_of_two(list_size), WIDTH), list_size > WIDTH, narrow)


class ListDecoder:
    """One list size, for any layout. Calls from several threads get their own scratch memory."""

    def __init__(self, list_size: int, narrow: bool) -> None:
        self._list_size = list_size
        self._lanes = lanes_for(list_size, narrow)
        self._smallest_node = (long_list if self._lanes.chained else short_list).SMALLEST_NODE
        self._idle_scratch: dict[tuple[int, ...], list[tuple[Tiles, Paths]]] = {}

    def __call__(
        self,
        layout: Layout,
        received: Received,
        coset: np.ndarray | None,
        sizes: np.ndarray | None,
        frozen: Frozen | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Payloads, CRC status, and which blocks narrow lanes were too coarse for.

        `coset` names a coset of the code by its labels.
        """
        blocks = len(received.parts[0])
        k = layout.k
        lanes = self._lanes
        packed = np.zeros((blocks, -(-k // WORD)), "<u4")
        passed = np.empty(blocks, bool)
        if coset is not None:
            coset = look_up(coset, _label_states(layout.alphabet), np.empty(coset.shape, np.int32))
        tables = (
            trees_of(layout.alphabet),
            packing_of(layout, lanes, sizes, frozen),
            walk_of(layout, self._smallest_node, lanes, frozen.fitting if frozen else sizes),
        )
        inputs = as_inputs(received, coset)
        gaps = np.full((blocks, 2), 1 << 15, np.int32)
        with self._scratch(layout) as scratch:
            if not decode_blocks(
                lanes, *tables, *scratch, self._list_size, inputs, packed, passed, gaps
            ):
                raise SamplesOutOfRange
        bits = np.unpackbits(packed.view(np.uint8), axis=1, count=k, bitorder="little")
        return bits, passed, is_too_coarse(gaps, passed, lanes, layout.check_matrix.shape[1])

    @contextmanager
    def _scratch(self, layout: Layout) -> Iterator[tuple[Tiles, Paths]]:
        reuses_tables = self._lanes.narrow or layout.first_level + 1 < len(layout.sent)
        tiles = layout.num_symbols, layout.alphabet.leaves.size, reuses_tables
        paths = -(-self._list_size // WIDTH), layout.mother_length, num_words(layout)
        idle = self._idle_scratch.setdefault(tiles + paths, [])
        try:
            scratch = idle.pop()
        except IndexError:
            scratch = new_tiles(self._lanes, *tiles), new_paths(self._lanes, *paths)
        try:
            yield scratch
        finally:
            idle.append(scratch)


_label_states = lru_cache(maxsize=128)(Alphabet.label_states)
