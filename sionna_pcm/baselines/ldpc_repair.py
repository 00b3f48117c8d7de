"""LDPC's repair: the bits that follow a transmission in the circular buffer."""

import copy
from typing import Any

import numpy as np

from .ldpc_block import LDPCBlock
from .sionna_ldpc import mother_code

_STRETCHES = 2  # of the transmission's length, so that trials can go beyond the payload's size
_CERTAIN = np.float32(100)


class FurtherParity:
    """A twin of an `LDPCLink`, whose versions from 1 on go on where the one before ended."""

    def __init__(self, link: Any) -> None:
        self._link, self.size = copy.copy(link), _STRETCHES * link.n
        size = link._share + (link._block_crc.width if link._block_crc else 0)
        self._link._runs, shares, m = [], [], link.n // link.num_symbols
        for _, blocks, n in link._runs:
            mother = mother_code(size, (1 + _STRETCHES) * n, link._graph)
            places = np.arange((1 + _STRETCHES) * n).reshape(-1, n)
            places[0] = np.arange(n).reshape(m, -1).T.ravel()  # NR's bit interleaver
            laps, columns = np.divmod(places, len(mother.buffer))
            versions = [
                (lap - lap.min(), mother.buffer[x]) for lap, x in zip(laps, columns, strict=True)
            ]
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
