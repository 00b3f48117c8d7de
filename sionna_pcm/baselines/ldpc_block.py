"""One code block of 5G LDPC, with the rate matching of TS 38.212 section 5.4.2."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .ldpc_kernel import BinaryMatrix, Layers, decode_layered
from .sionna_ldpc import MotherCode, mother_code, sionna_decoder

_LLR_MAX = 20.0  # Sionna's default
# Table 5.4.2.1-2: where each redundancy version starts, in lifted columns of the buffer.
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
_BUFFER_COLUMNS, _LARGEST_LIFTING = 66, 384


class LDPCBlock:
    """A code, and for each version the lap of the buffer and the column that each bit sends."""

    def __init__(self, mother: MotherCode, versions: list[tuple[np.ndarray, np.ndarray]]) -> None:
        self.checks, self.filler, self.lifting = mother.checks, mother.filler, mother.lifting
        self.generators: list[BinaryMatrix] = []
        # For each version and each lap of the buffer, where every column was sent; n for nowhere.
        self.laps: list[np.ndarray] = []
        for lap, columns in versions:
            self.generators.append(BinaryMatrix(mother.generator.take(columns, axis=1)))
            self.laps.append(np.full((lap.max() + 1, self.checks.shape[1]), len(columns)))
            self.laps[-1][lap, columns] = np.arange(len(columns))

    def encode(self, message: np.ndarray, rv: int) -> np.ndarray:
        return self.generators[rv].times(message)

    def decode(self, llr: np.ndarray, rv: Sequence[int], num_iter: int, decoder: str) -> np.ndarray:
        """The whole codeword's hard decisions, from log P(1)/P(0) of shape [B, len(rv), n]."""
        received = np.pad(llr, ((0, 0), (0, 0), (0, 1)))
        beliefs = np.zeros((len(llr), self.checks.shape[1]), np.float32)
        for index, version in enumerate(rv):
            for lap in self.laps[version]:
                beliefs -= received[:, index].take(lap, axis=1)
        beliefs[:, self.filler] = _LLR_MAX
        beliefs.clip(-_LLR_MAX, _LLR_MAX, out=beliefs)
        if decoder == "compiled":
            return decode_layered(self._layers, beliefs, num_iter)[0]
        if "_sionna" not in vars(self):
            self._sionna = sionna_decoder(self.checks, self.lifting, num_iter)
        return self._sionna(beliefs)

    @cached_property
    def _layers(self) -> Layers:
        return Layers.of(self.checks, self.lifting)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_sionna"}


def nr_block(size: int, num_symbols: int, m: int, graph: int, with_rvs: bool) -> LDPCBlock:
    """`size` message bits on `num_symbols` symbols of `m` bits, in version 0 or in all four."""
    n, versions = m * num_symbols, []
    mother = mother_code(size, _BUFFER_COLUMNS * _LARGEST_LIFTING if with_rvs else n, graph)
    for start in _STARTS[graph][: None if with_rvs else 1]:
        first = np.searchsorted(mother.buffer, (start + 2) * mother.lifting)
        # Read the circular buffer into m rows, then out by columns.
        lap, place = np.divmod(first + np.arange(n).reshape(m, -1).T.ravel(), len(mother.buffer))
        versions.append((lap, mother.buffer[place]))
    return LDPCBlock(mother, versions)
