"""The link of our own codes."""

from typing import Any

import numpy as np

from ..code.constellations import describe
from ..code.mlc_code import MLCPolarCode
from ..kernels.codec import Codec
from .base import FixedRateLink

_METHOD_LABELS = {"rf1": "RF-I", "rf2": "RF-II", "ga": "GA"}


class MLCLink(FixedRateLink):
    """A multilevel polar code with its list decoder.

    `channel` is "awgn", "rayleigh", a `Rician`, a `CustomChannel` or an `OFDMSlot`, whatever the
    code was designed for.
    """

    def __init__(
        self,
        code: MLCPolarCode,
        *,
        list_size: int = 32,
        adaptive: bool = False,
        channel: Any = "awgn",
        label: str | None = None,
    ) -> None:
        self._codec = Codec(code, list_size, adaptive, num_threads=1)
        design = ["MLC", _METHOD_LABELS.get(code.method or ""), "shaped" if code.shaping else None]
        super().__init__(code, channel, label or " ".join(filter(None, design)))
        self.code = code

    def settings(self) -> dict[str, Any]:
        return {"link": "mlc", "channel": self.channel, **codec_settings(self._codec)}

    def about(self) -> dict[str, Any]:
        code = self.code
        return super().about() | {
            "crc_degree": code.crc_degree,
            "method": code.method,
            "shaped": code.shaping is not None,
            "design_channel": code.channel,
        }

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return self._codec.encode(bits)

    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._codec.decode(y, no)


def codec_settings(codec: Codec) -> dict[str, Any]:
    code = codec.code
    return {
        "code": code.fingerprint,
        "k": code.k,
        "num_symbols": code.num_symbols,
        "constellation": describe(code.points)[0],
        "list_size": codec.list_size,
        "adaptive": codec.adaptive,
    }
