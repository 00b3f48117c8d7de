"""Which payload bits and symbols each block of a segmented code takes."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..code.family import Family, block_lengths
from ..code.family_layout import family_layout
from ..code.layout import Layout, layout_of
from ..code.mlc_code import MLCPolarCode
from .ops import NUMPY, ArrayOps, Tensor, take_or_zero

_SPREADING_SEED = 38_214


class Run(NamedTuple):
    """Blocks that share a layout."""

    layout: Layout
    code: Any  # the MLCPolarCode that holds their later versions, if any
    sizes: Tensor | None  # [B * blocks, m], in a family
    symbols: Any = None  # [blocks, N]: their symbols in the whole
    share: Any = None  # from whole payloads to their bits, [B, blocks * k]
    first: int = 0  # the number of the first block, in a family
    known: Any = None  # what a repair says of the blocks

    @property
    def num_blocks(self) -> int:
        return 1 if self.symbols is None else len(self.symbols)

    def payloads(self, ops: ArrayOps, bits: Tensor) -> Tensor:
        """[B * blocks, k], from the whole payloads."""
        if self.share is None:
            return bits[:, : self.layout.k]
        return ops.reshape(self.share(ops, bits), [-1, self.layout.k])


class Segments(NamedTuple):
    """One block has neither order."""

    runs: list[Run]
    # Where each symbol of the whole lies, if the blocks stand side by side. One that only fills up
    # lies just past them.
    symbol_order: np.ndarray | None = None
    joined: Callable[[Tensor], Tensor] = lambda bits: bits  # the whole payload, from the blocks'


@lru_cache(maxsize=256)
def segments_of(code: MLCPolarCode) -> Segments:
    if code.num_blocks == 1:
        return Segments([Run(layout_of(code), code, None)])
    lengths = tuple(block.num_symbols for block in code.blocks)
    runs = []
    first_bit = 0
    symbols, order = _dealt_symbols(lengths, code.num_symbols, code.concatenated)
    for block, numbers in _runs(code.blocks):
        payload = np.minimum(first_bit + np.arange(len(symbols[numbers]) * block.k), code.k)
        own = symbols[numbers, : block.num_symbols]
        share = partial(take_or_zero, indices=payload)
        runs.append(Run(layout_of(block), block, None, own, share))
        first_bit += payload.size
    return Segments(runs, order, lambda bits: bits[:, : code.k])


def family_segments(ops: ArrayOps, family: Family, band: int, sizes: Tensor) -> Segments:
    """The blocks' payloads follow one another, as in the ordinary code of each row of `sizes`."""
    lengths = tuple(block_lengths(family.num_symbols))
    if (count := len(lengths)) == 1:
        return Segments([Run(family_layout(family, band, lengths[0]), None, sizes)])
    symbols, order = _dealt_symbols(lengths, family.num_symbols, False)
    shares = dealt_sizes(ops, sizes, count)
    most = family.bands[band].largest_k
    k = ops.clip(ops.ints(ops.sum(sizes)) - family.crc_bits, count, count * most)[:, None]
    split = (_MaskedSplit if ops is NUMPY else _Split)(ops, k, count, most)
    runs = []
    for length, numbers in _runs(lengths):
        layout = family_layout(family, band, length)
        share = partial(split.share, numbers)
        own = ops.reshape(shares[:, numbers], [-1, sizes.shape[1]])
        runs.append(Run(layout, None, own, symbols[numbers, :length], share, numbers.start))
    return Segments(runs, order, split.joined)


class _Split:
    """Payloads of `k` [B, 1] bits in `count` blocks of up to `most`, the longer ones first."""

    def __init__(self, ops: ArrayOps, k: Tensor, count: int, most: int) -> None:
        self._ops = ops
        self._k = k
        self._count = count
        self._most = most
        self._least = k // count
        self._longer = k % count

    def share(self, blocks: slice, ops: ArrayOps, bits: Tensor) -> Tensor:
        numbers = np.arange(self._count)[blocks]
        places = self._start_of(ops.ints(numbers))[..., None] + ops.ints(np.arange(self._most))
        return take_or_zero(ops, bits, ops.reshape(places, [-1, len(numbers) * self._most]))

    def joined(self, bits: Tensor) -> Tensor:
        ops = self._ops
        least = self._least
        size = self._count * self._most
        place = ops.ints(np.arange(size))
        block = -ops.minimum(-(place // (least + 1)), -((place - self._longer) // least))
        found = block * self._most + place - self._start_of(block)
        return take_or_zero(ops, bits, ops.where(place < self._k, found, size))

    def _start_of(self, block: Tensor) -> Tensor:
        return block * self._least + self._ops.minimum(block, self._longer)


class _MaskedSplit(_Split):
    """NumPy can do without an index for every bit, which would be most of a long code's memory."""

    def share(self, blocks: slice, ops: ArrayOps, bits: Tensor) -> Tensor:
        in_blocks, in_whole = self._masks()
        shares = np.zeros(in_blocks.shape, bits.dtype)
        shares[in_blocks] = bits[:, : in_whole.shape[1]][in_whole]
        return shares[:, blocks]

    def joined(self, bits: Tensor) -> Tensor:
        in_blocks, in_whole = self._masks()
        whole = np.zeros_like(bits)
        whole[in_whole] = bits.reshape(in_blocks.shape)[in_blocks]
        return whole

    def _masks(self) -> tuple[np.ndarray, np.ndarray]:
        lengths = self._least + (np.arange(self._count) < self._longer)
        in_whole = np.zeros((len(lengths), self._count * self._most), bool)
        for row, k in zip(in_whole, self._k[:, 0], strict=True):
            row[:k] = True
        return np.arange(self._most) < lengths[..., None], in_whole


def dealt_sizes(ops: ArrayOps, sizes: Tensor, count: int) -> Tensor:
    """[B, count, m]: the bits of all levels are dealt out in turn, so blocks differ by one."""
    m = sizes.shape[1]
    turns = ops.ints(np.arange(count)[::-1, None])
    ends = ops.ints(ops.sum(sizes[:, None, :] * ops.ints(np.tri(m))))[:, None, :]
    return (ends + turns) // count - (ends - sizes[:, None, :] + turns) // count


def _runs(blocks: Any) -> list[tuple[Any, slice]]:
    ends = [(block, len(list(run))) for block, run in groupby(blocks)]
    firsts = np.cumsum([0] + [size for _, size in ends]).tolist()
    return [(block, slice(x, x + size)) for (block, size), x in zip(ends, firsts, strict=False)]


@lru_cache(maxsize=16)
def _dealt_symbols(
    lengths: tuple[int, ...], total: int, concatenated: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each block's symbols [blocks, longest], and `Segments.symbol_order`.

    Every run of as many symbols as there are blocks is dealt out among them, in a random order.
    Dealing in turn could put a block on one layer or on a comb of subcarriers.
    """
    rounds = np.arange(max(lengths))[:, None]
    # NumPy keeps the legacy generator's stream the same in every release.
    lots = np.random.RandomState(_SPREADING_SEED).random_sample((len(rounds), len(lengths)))
    places = np.argsort(np.argsort(np.where(rounds < lengths, lots, 2), axis=1), axis=1)
    symbols = (rounds * len(lengths) + places).T
    if concatenated:
        symbols = (np.cumsum(lengths) - lengths + rounds).T
    order = np.argsort(symbols[(rounds < lengths).T])
    return symbols, np.pad(order, (0, total - len(order)), constant_values=len(order))
