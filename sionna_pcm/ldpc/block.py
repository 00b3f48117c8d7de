"""One code block of 5G LDPC, with the rate matching of TS 38.212 section 5.4.2."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..simd.jit import kernel, kernel_input
from .decoder import SMALLEST_BELIEF, decode_layered
from .encoder import codewords
from .mother_code import PUNCTURED_COLUMNS, MotherCode, mother_code
from .sionna_decoder import sionna_decoder

LLR_MAX = 20.0  # Sionna's default
# Table 5.4.2.1-2: where each redundancy version starts, in columns of the circular buffer.
_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}


class Version(NamedTuple):
    """One transmission of a block."""

    bits: np.ndarray  # [n]: the bit of the codeword that each place sends
    # [n]: the places in the order of the circular buffer, in which their LLRs are added up.
    order: np.ndarray

    @classmethod
    def of(cls, bits: np.ndarray, rows: int = 1) -> "Version":
        """NR's interleaver writes `bits` into so many `rows`, and sends them by columns."""
        sources = np.arange(len(bits), dtype=np.int32).reshape(rows, -1).T.ravel()
        return cls(bits[sources].astype(np.int32), sources.argsort().astype(np.int32))


class DecodedBlocks(NamedTuple):
    beliefs: np.ndarray  # [B, bits]: log P(0)/P(1) of the codeword, as far as it was sent
    is_codeword: np.ndarray  # [B]: whether every parity check holds
    is_decided: np.ndarray  # [B]: whether some evidence has reached every bit of the message


class LDPCBlock:
    def __init__(self, mother: MotherCode, versions: Sequence[Version]) -> None:
        self.mother = mother
        self.versions = list(versions)
        self._layers = [mother.layers_up_to(version.bits.max()) for version in versions]

    def encode(self, messages: np.ndarray, rv: int) -> np.ndarray:
        words = codewords(self.mother, self._layers[rv], messages)
        return words.take(self.versions[rv].bits, axis=1)

    def decode(
        self,
        llr: np.ndarray,
        rv: Sequence[int],
        num_iter: int,
        decoder: str = "compiled",
        llr_max: float = LLR_MAX,
    ) -> DecodedBlocks:
        """From log P(1)/P(0) of shape [B, len(rv), n]."""
        layers = max((self._layers[version] for version in rv), key=lambda x: len(x.columns))
        beliefs = np.zeros((len(llr), layers.num_columns * layers.lifting), np.float32)
        received = kernel_input(llr, np.float32)
        for index, version in enumerate(rv):
            _gather(received, index, *map(kernel_input, self.versions[version]), beliefs)
        beliefs[:, self.mother.filler] = llr_max
        beliefs.clip(-llr_max, llr_max, out=beliefs)
        if decoder == "compiled":
            is_codeword = decode_layered(layers, beliefs, num_iter).is_codeword
        else:
            if (name := f"_sionna_{layers.num_columns}_{num_iter}") not in vars(self):
                vars(self)[name] = sionna_decoder(layers, num_iter)
            decode: Callable[[np.ndarray], np.ndarray] = vars(self)[name]
            beliefs = decode(beliefs)
            is_codeword = ~(layers.matrix() @ (beliefs < 0).T & 1).any(axis=0)
        is_decided = np.abs(beliefs[:, : self.mother.k]).min(axis=1) > SMALLEST_BELIEF
        return DecodedBlocks(beliefs, is_codeword, is_decided)

    def __getstate__(self) -> dict[str, object]:
        return {name: x for name, x in vars(self).items() if not name.startswith("_sionna")}


@kernel
def _gather(
    llr: np.ndarray, index: int, bits: np.ndarray, order: np.ndarray, beliefs: np.ndarray
) -> None:
    """Adds transmission `index` to the `beliefs`, whose sign is the other way round."""
    for block in range(len(llr)):
        for i in range(len(order)):
            place = np.uint32(order[i])
            beliefs[block, np.uint32(bits[place])] -= llr[block, index, place]


def nr_block(size: int, num_symbols: int, m: int, graph: int, with_rvs: bool) -> LDPCBlock:
    """`size` message bits on `num_symbols` symbols of `m` bits, in version 0 or in all four."""
    mother = mother_code(size, graph)
    versions = [nr_version(mother, rv, m * num_symbols, m) for rv in range(4 if with_rvs else 1)]
    return LDPCBlock(mother, versions)


def nr_version(mother: MotherCode, rv: int, n: int, m: int) -> Version:
    start = (_STARTS[mother.graph][rv] + PUNCTURED_COLUMNS) * mother.lifting
    first = np.searchsorted(mother.buffer, start)
    return Version.of(mother.buffer.take(first + np.arange(n), mode="wrap"), m)
