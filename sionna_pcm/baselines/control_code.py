"""The 5G control code as a baseline."""

from typing import Any

import numpy as np

from ..inputs.digests import digest
from ..kernels.encoder import encode_linear
from ..nr.polar_code import code_of_encoder
from ..nr.polar_decoder import BinaryDecoder
from ..runtime.received import LARGEST_LLR
from .bicm import BICMLink


class ControlCodeLink(BICMLink):
    """What Sionna's `Polar5GEncoder` sends on the uplink, under Gray labels, on AWGN."""

    def __init__(self, k: int, num_symbols: int, constellation: Any, list_size: int) -> None:
        from sionna.phy.fec.polar import Polar5GEncoder

        super().__init__(k, num_symbols, constellation, "awgn", "5G polar", "gray")
        code = code_of_encoder(Polar5GEncoder(k, self.n))
        self._decoder = BinaryDecoder(code, (list_size,), LARGEST_LLR)

    def settings(self) -> dict[str, Any]:
        own = {"code": digest(self._decoder.code), "list_size": self._decoder.list_sizes[0]}
        return {"link": "5g-polar", **own, **super().settings()}

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return self._modem.map(encode_linear(self._decoder.layout, bits))

    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bits, passed = self._decoder.natively(self._modem.demap(y, no), num_threads=1)
        return bits, passed
