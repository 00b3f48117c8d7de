"""The 5G LDPC baseline."""

from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ..code import checks
from ..code.crc import check_crc_degree, check_matrix, crc_length
from .bicm import BICMLink
from .ldpc_kernel import BinaryMatrix, decode_layered
from .sionna_ldpc import base_graph, mother_code, sionna_decoder

_SHORTEST, _LONGEST, _HIGHEST_RATE = 12, 8448, 0.95
_LLR_MAX = 20.0  # Sionna's default


class LDPCLink(BICMLink):
    """Sionna's 5G LDPC code with NR's bit interleaver, Gray BICM and layered sum-product decoding.

    Making the link needs Sionna, of either line. Running it needs Sionna only with
    `decoder="sionna"`, so cluster workers can do without.

    Parameters
    ----------
    k, num_symbols, constellation
        As for `construct`.
    crc_degree : str or None
        A CRC on top of the payload, such as the "CRC16" that NR adds.
    num_iter : int
    decoder : "compiled" or "sionna"
        The compiled decoder stops early on a block that satisfies every check.
    channel : "awgn", "rayleigh", `Rician`, `CustomChannel` or `OFDMSlot`
    """

    def __init__(
        self,
        k: int,
        num_symbols: int,
        constellation: Any,
        *,
        crc_degree: str | None = None,
        num_iter: int = 20,
        decoder: str = "compiled",
        channel: Any = "awgn",
        label: str | None = None,
    ) -> None:
        crc_degree = check_crc_degree(crc_degree)
        default_label = f"5G LDPC with {crc_degree}" if crc_degree else "5G LDPC"
        super().__init__(k, num_symbols, constellation, channel, label or default_label)
        self._crc_degree, self._num_iter = (
            crc_degree,
            checks.integer("num_iter", num_iter, 1, 10_000),
        )
        self._decoder = checks.choice("decoder", decoder, ("compiled", "sionna"))
        self._message_bits = self.k + crc_length(crc_degree)
        if not _SHORTEST <= self._message_bits <= min(_LONGEST, _HIGHEST_RATE * self.n):
            raise ValueError(
                f"k plus CRC must be between {_SHORTEST} and {_LONGEST} for 5G LDPC, and at most "
                f"{_HIGHEST_RATE} of the {self.n} coded bits, got {self._message_bits}"
            )
        graph = base_graph(self.k, crc_length(crc_degree), self.n)
        mother = mother_code(self._message_bits, self.n, graph)
        self._checks, self._filler, self._lifting = mother.checks, mother.filler, mother.lifting
        # TS 38.212 section 5.4.2: read the circular buffer into m rows, then out by columns.
        read_order = np.arange(self.n).reshape(-1, self.num_symbols).T.ravel()
        lap, place = np.divmod(read_order, len(mother.buffer))
        self._generator = BinaryMatrix(mother.generator[:, mother.buffer[place]])
        # For each lap of the buffer, where every column was sent; n stands for nowhere.
        self._laps = np.full((lap.max() + 1, self._checks.shape[1]), self.n)
        self._laps[lap, mother.buffer[place]] = np.arange(self.n)
        self._crc = BinaryMatrix(check_matrix(crc_degree, self.k))

    def settings(self) -> dict[str, Any]:
        options: dict[str, Any] = {
            "crc_degree": self._crc_degree,
            "num_iter": self._num_iter,
            "decoder": self._decoder,
        }
        # Release 0.1 chose the graph by the message with its CRC. Those counts hold if it agrees.
        message = self._message_bits
        graph = 2 if self._filler.stop == 10 * self._lifting else 1
        if graph != (base_graph(message, 0, self.n) if message <= 3824 else 1):
            options["base_graph"] = graph
        return {"link": "ldpc", **options, **super().settings()}

    def encode(self, bits: np.ndarray) -> np.ndarray:
        message = np.zeros((len(bits), self._message_bits), np.uint8)
        message[:, : self.k] = bits
        message[:, self.k :] = self._crc.times(message)
        return self._modem.map(self._generator.times(message))

    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        received = np.pad(self._modem.demap(y, no), ((0, 0), (0, 1)))
        llr = reduce(np.add, (received.take(lap, axis=1) for lap in self._laps))
        llr[:, self._filler] = _LLR_MAX
        llr.clip(-_LLR_MAX, _LLR_MAX, out=llr)
        if self._decoder == "sionna":
            word = self._sionna_decoder(llr)
        else:
            word = decode_layered(self._checks, llr, self._num_iter)
        if self._crc_degree:
            syndrome = self._crc.times(word[:, : self._message_bits])
        else:
            syndrome = (self._checks @ word.T).T & 1
        return word[:, : self.k], np.count_nonzero(syndrome, axis=1) == 0

    @cached_property
    def _sionna_decoder(self) -> Callable[[np.ndarray], np.ndarray]:
        return sionna_decoder(self._checks, self._lifting, self._num_iter)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_sionna_decoder"}
