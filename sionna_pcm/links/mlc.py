"""The link of our own codes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..code.constellations import describe
from ..code.mlc_code import MLCPolarCode
from ..kernels.codec import Codec
from ..runtime.received import check_rv
from ..runtime.transport import list_sizes
from .base import FixedRateLink

_METHOD_LABELS = {"rf1": "RF-I", "rf2": "RF-II", "ga": "GA"}


class MLCLink(FixedRateLink):
    """Any code of `construct` with its list decoder, for the `Simulator`.

    Parameters
    ----------
    code : MLCPolarCode
    list_size, adaptive : as for `Codec`
    channel : "awgn", "rayleigh", `Rician`, `CustomChannel` or `OFDMSlot`
        The channel to run on, whatever the code was designed for.
    label : str, for tables and plots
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
        is_mlc = code.scheme == "mlc"
        design = ["MLC", _METHOD_LABELS.get(code.method or "")] if is_mlc else ["BICM"]
        design += ["shaped" if code.shaping else None, "(auto)" if code.reason else None]
        super().__init__(code, channel, label or " ".join(filter(None, design)))
        self.code, self.rv_order = code, tuple(range(code.num_rvs))

    def settings(self) -> dict[str, Any]:
        """Everything that the counts depend on."""
        return {"link": "mlc", "channel": self.channel, **codec_settings(self._codec)}

    def about(self) -> dict[str, Any]:
        """What helps to find the counts again."""
        code = self.code
        return super().about() | {
            "scheme": code.scheme,
            "crc_degree": code.crc_degree,
            "method": code.method,
            "shaped": code.shaping is not None,
            "design_channel": code.channel,
            "reason": code.reason,
            "harq_method": code.harq,
            "num_rvs": code.num_rvs,
            "labeling": describe(code.points)[1],
            "interleaved": code.blocks[0].interleaver is not None,
            "num_blocks": code.num_blocks,
            "design_esno_db": code.design_esno_db and round(code.design_esno_db, 3),
        }

    def check_rounds(self, rv: Sequence[int]) -> tuple[int, ...]:
        """The versions `rv`, if a block can be decoded after each of them."""
        if self.code.crc_degree is None:
            raise ValueError("link must have a CRC to ask for retransmissions, got crc_degree=None")
        versions = check_rv(self.code, rv, to_decode=True) or ()
        for count in range(1, len(versions)):
            check_rv(self.code, versions[:count], to_decode=True)
        return versions

    def encode(self, bits: np.ndarray, rv: int = 0) -> np.ndarray:
        """Payloads `bits` [B, k] to the complex64 symbols [B, num_symbols] of version `rv`."""
        return self._codec.encode(bits, [rv])[..., 0, :]

    def decode(
        self, y: np.ndarray, no: np.ndarray, rv: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Payloads [B, k] and CRC status [B]; `y`, `no` and `rv` are as for `Codec.decode`."""
        return self._codec.decode(y, no, rv)


def codec_settings(codec: Codec) -> dict[str, Any]:
    code, ladder = codec.code, list_sizes(codec.list_size, codec.adaptive)
    return ({"ladder": ladder} if len(ladder) > 2 else {}) | {
        "code": code.fingerprint,
        "k": code.k,
        "num_symbols": code.num_symbols,
        "constellation": describe(code.points)[0],
        "list_size": codec.list_size,
        "adaptive": codec.adaptive,
    }
