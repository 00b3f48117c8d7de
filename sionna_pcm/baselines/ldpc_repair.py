"""LDPC's repair: the bits that follow a transmission in the circular buffer."""

import copy
from typing import Any

import numpy as np

from .ldpc_block import LDPCBlock
from .sionna_ldpc import mother_code

_STRETCHES = 2  # of the transmission's length, so that trials can go beyond the payload's size
# By base graph, in lifted columns. Parity is the best repair at first, but tells ever less. From
# here on, the punctured bits save up to a third of a repair.
_PARITY_FIRST = {1: 10, 2: 2}
_CERTAIN = np.float32(100)


class FurtherParity:
    """A twin of an `LDPCLink`, whose versions from 1 on go on where the one before ended.

    `with_punctured`, they also hold the 2Z payload bits that NR never sends.
    """

    def __init__(self, link: Any, with_punctured: bool = False) -> None:
        self._link, self.size = copy.copy(link), _STRETCHES * link.n
        size = link._share + (link._block_crc.width if link._block_crc else 0)
        self._link._runs, shares, m = [], [], link.n // link.num_symbols
        for _, blocks, n in link._runs:
            mother = mother_code(size, total := (1 + _STRETCHES) * n, link._graph)
            laps, places = np.divmod(np.arange(total), len(mother.buffer))
            sent = np.stack([laps, mother.buffer[places]])
            sent[:, :n] = sent[:, np.arange(n).reshape(m, -1).T.ravel()]  # NR's bit interleaver
            if with_punctured:
                z, place = (
                    mother.lifting,
                    min(n + _PARITY_FIRST[link._graph] * mother.lifting, 2 * n),
                )
                punctured = np.stack([np.full(2 * z, laps[place]), np.arange(2 * z)])
                sent = np.hstack([sent[:, :place], punctured, sent[:, place:]])[:, :total]
            versions = [(lap - lap.min(), x) for lap, x in np.hsplit(sent, 1 + _STRETCHES)]
            self._link._runs.append((LDPCBlock(mother, versions), blocks, n))
            shares += [np.arange(n) / n] * blocks
        self._order = np.argsort(np.concatenate(shares), kind="stable")  # code blocks take turns

    def within(self, iterations: int) -> "FurtherParity":
        """The same with a quicker decoder, for trials."""
        twin = copy.copy(self)
        twin._link = link = copy.copy(self._link)
        link._num_iter, link._decoder = min(link._num_iter, iterations), "compiled"
        return twin

    def bits(self, payloads: np.ndarray) -> np.ndarray:
        """[B, size], of which a repair is the first few."""
        versions = range(1, 1 + _STRETCHES)
        return np.hstack([self._link._coded(payloads, rv)[:, self._order] for rv in versions])

    def decode(
        self, y: np.ndarray, no: np.ndarray, counts: np.ndarray, repair: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From symbols [B, N], and the first `counts` [B] bits of `repair` [B, size or more]."""
        link = self._link
        known = np.where(repair[:, : self.size], _CERTAIN, -_CERTAIN)
        known *= np.arange(self.size) < counts[:, None]
        llr = np.empty((len(y), 1 + _STRETCHES, link.n), np.float32)
        llr[:, 0] = link._modem.demap(y, no)
        llr[:, 1:, self._order] = known.reshape(len(y), _STRETCHES, -1)
        return link.decode_llr(llr, range(1 + _STRETCHES))
