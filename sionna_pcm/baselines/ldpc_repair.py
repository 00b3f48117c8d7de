"""What LDPC sends to a block that failed: the bits that follow it in the circular buffer."""

import copy
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..ldpc.block import LDPCBlock, Version
from ..ldpc.mother_code import PUNCTURED_COLUMNS
from .gray_modem import GrayModem

# By base graph, in columns of the code. Parity is the best repair at first, but tells ever less.
# From here on, the punctured bits save up to a third of a repair.
_PARITY_FIRST = {1: 10, 2: 2}

# A block, how many of them follow each other, and the coded bits of each.
Run = tuple[LDPCBlock, int, int]


class Transport(Protocol):
    """An `LDPCLink`."""

    n: int
    _num_iter: int
    _decoder: str
    _modem: GrayModem
    _runs: list[Run]

    def _coded(self, bits: np.ndarray, rv: int) -> np.ndarray: ...

    def decode_llr(self, llr: np.ndarray, rv: Sequence[int]) -> tuple[np.ndarray, np.ndarray]: ...


class FurtherParity:
    """A twin of an `LDPCLink`, whose versions from 1 on go on where the one before ended.

    There are so many `stretches`, each as long as the first transmission. `with_punctured`, they
    also hold the 2Z payload bits that NR never sends.
    """

    def __init__(self, link: Transport, stretches: int, with_punctured: bool = False) -> None:
        self.size = stretches * link.n
        self._link = copy.copy(link)
        self._link._runs = [
            (continued(block, stretches, with_punctured), count, n)
            for block, count, n in link._runs
        ]
        progress = [np.tile(np.arange(n) / n, count) for _, count, n in link._runs]
        # The code blocks take turns.
        self._order = np.argsort(np.concatenate(progress), kind="stable").astype(np.int32)

    def within(self, iterations: int) -> "FurtherParity":
        """The same with a quicker decoder, for trials."""
        twin = copy.copy(self)
        twin._link = copy.copy(self._link)
        twin._link._num_iter = min(self._link._num_iter, iterations)
        twin._link._decoder = "compiled"
        return twin

    def bits(self, payloads: np.ndarray, count: int) -> np.ndarray:
        """The first `count` further bits of each block."""
        link = self._link
        stretches = [link._coded(payloads, rv)[:, self._order] for rv in self._versions(count)[1:]]
        return np.hstack(stretches)[:, :count]

    def decode(
        self, y: np.ndarray, no: np.ndarray, further: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the first transmission [B, N], and log P(1)/P(0) of the first `further` bits."""
        link = self._link
        versions = self._versions(further.shape[1])
        padding = (len(versions) - 1) * link.n - further.shape[1]
        llr = np.empty((len(y), len(versions), link.n), np.float32)
        llr[:, 0] = link._modem.demap(y, no)
        llr[:, 1:, self._order] = np.pad(further, ((0, 0), (0, padding))).reshape(
            len(y), -1, link.n
        )
        return link.decode_llr(llr, versions)

    def _versions(self, count: int) -> range:
        return range(1 + max(-(-count // self._link.n), 1))


def continued(block: LDPCBlock, stretches: int, with_punctured: bool = False) -> LDPCBlock:
    """With version 0 as it is, and then so many `stretches` of the circular buffer."""
    mother = block.mother.whole()
    first = block.versions[0]
    n = len(first.bits)
    start = np.isin(first.bits, mother.buffer).sum()  # a shaped block may send punctured bits
    further = mother.buffer.take(start + np.arange(stretches * n), mode="wrap")
    if with_punctured:
        punctured = np.setdiff1d(np.arange(PUNCTURED_COLUMNS * mother.lifting), first.bits)
        place = min(_PARITY_FIRST[mother.graph] * mother.lifting, n)
        further = np.insert(further, place, punctured)[: stretches * n]
    return LDPCBlock(mother, [first, *map(Version.of, np.split(further, stretches))])
