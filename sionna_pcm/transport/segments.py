"""Which payload bits and symbols each block of a segmented code takes."""

from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..code.mlc_code import MLCPolarCode

_SPREADING_SEED = 38_214


class Segment(NamedTuple):
    """Equal blocks of a segmented code."""

    code: MLCPolarCode
    payload: np.ndarray  # [blocks, k]: their bits in the whole payload; its length for a filler
    symbols: np.ndarray  # [blocks, N]: their symbols in the whole


@lru_cache(maxsize=64)
def segments_of(code: MLCPolarCode) -> tuple[Segment, ...]:
    """Every run of `num_blocks` symbols is dealt out among the blocks, in a random order.

    Dealing in turn could put a block on one layer or on a comb of subcarriers. The blocks of a
    concatenated code just follow one another.
    """
    count, lengths = code.num_blocks, np.array([block.num_symbols for block in code.blocks])
    rounds = np.arange(lengths.max())[:, None]
    # NumPy keeps the legacy generator's stream the same in every release.
    lots = np.random.RandomState(_SPREADING_SEED).random_sample((len(rounds), count))
    places = np.argsort(np.argsort(np.where(rounds < lengths, lots, 2), axis=1), axis=1)
    symbols, segments, first, first_bit = (rounds * count + places).T, [], 0, 0
    if code.concatenated:
        symbols = (np.cumsum(lengths) - lengths + rounds).T
    for block, run in groupby(code.blocks):
        size = len(list(run))
        payload = np.minimum(first_bit + np.arange(size * block.k), code.k).reshape(size, -1)
        segments.append(Segment(block, payload, symbols[first : first + size, : block.num_symbols]))
        first, first_bit = first + size, first_bit + payload.size
    return tuple(segments)


@lru_cache(maxsize=64)
def symbol_order(code: MLCPolarCode) -> np.ndarray:
    """Where each symbol of the whole lies, if the blocks stand side by side.

    A symbol that only fills up lies just past them.
    """
    order = np.argsort(np.concatenate([segment.symbols.ravel() for segment in segments_of(code)]))
    return np.pad(order, (0, code.num_symbols - len(order)), constant_values=len(order))
