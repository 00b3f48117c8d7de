"""The link of our own codes."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..backends.native.arithmetic import arithmetic_settings
from ..channels.slots.ofdm_slot import OFDMSlot
from ..code.family import Family
from ..code.mlc_code import MLCPolarCode
from ..codec import Codec
from ..constellations.points import describe
from ..construction.best_settings import BEST_TARGET_BLER, best_crc, best_decoding, best_design
from ..construction.designer import construct
from ..construction.level_fit import warn_of_fixed_levels
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..progress import announce
from ..transport.failure_watch import unwatched
from ..transport.sources import source_of
from ..transport.whole_codes import list_sizes
from .base import VersionedLink, as_channel
from .choices import choices_of
from .further_versions import FurtherVersions

_METHOD_LABELS = {"rf1": "RF-I", "rf2": "RF-II", "ga": "GA"}


class MLCLink(VersionedLink):
    """Any code of `construct` with its list decoder, for the `Simulator`.

    Parameters
    ----------
    code : MLCPolarCode
    list_size, adaptive, arithmetic : as for `Codec`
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
        arithmetic: str = "auto",
    ) -> None:
        if isinstance(code, Family):
            raise TypeError(
                "code must be one MLCPolarCode, got a CodeFamily, whose code changes from block to "
                "block: pass it to ClosedLoop, or take family.code(sizes)"
            )
        self._codec = Codec(code, list_size, adaptive, num_threads=1, arithmetic=arithmetic)
        is_mlc = code.scheme == "mlc"
        design = ["MLC", _METHOD_LABELS.get(code.method or "")] if is_mlc else ["BICM"]
        design += ["shaped" if code.shaping else None, "(auto)" if code.reason else None]
        super().__init__(code, channel, label or " ".join(filter(None, design)))
        self.code = code
        self.rv_order = tuple(range(code.num_rvs))
        # `construct` has judged its own channel, and a user's function is not run unasked.
        can_probe = self.medium.is_memoryless or type(channel) is OFDMSlot
        if can_probe and code.channel != self.channel:
            warn_of_fixed_levels(code, self.medium, self.channel, stacklevel=3)

    @classmethod
    def best(
        cls,
        k: int,
        num_symbols: int,
        constellation: Any,
        *,
        channel: Any = "awgn",
        shaping: bool = False,
        target_bler: float = BEST_TARGET_BLER,
        crc_degree: str | int | None = "auto",
        label: str | None = None,
    ) -> Self:
        """Design a code and its decoder as the published results do, and print the choices.

        The scheme is MLC on AWGN and i.i.d. fading, and BICM on a slot with few fades. On any
        other channel, and on a slot with shaping, the trial of `scheme="auto"` decides. The list
        is adaptive, of 1,024 words with a CRC of 16 bits or more, and shorter with a shorter CRC.

        Parameters
        ----------
        k, num_symbols, constellation, shaping : as for `construct`
        channel, label : as for the class
            The code is designed for this channel, and runs on it.
        target_bler : float
            The block error rate that matters to you.
        crc_degree : as for `construct`
            "auto" is CRC16. Below a `target_bler` of 0.001 it is CRC24C, if its 8 further bits cost
            at most 0.3 dB. If they cost more, a target below 1e-5 gets a plain list of 256.
        """
        size = k, num_symbols, constellation
        shaping = checks.flag("shaping", shaping)
        target_bler = checks.probability("target_bler", target_bler)
        channel = as_channel(channel)
        crc_degree = best_crc(size, target_bler, crc_degree)
        design = best_design(size, channel, shaping, target_bler)
        code = construct(*size, **design, channel=channel, shaping=shaping, crc_degree=crc_degree)
        link = cls(code, **best_decoding(crc_degree, target_bler), channel=channel, label=label)
        announce(choices_of(link))
        return link

    def settings(self) -> JsonDict:
        """Everything that the counts depend on."""
        return {"link": "mlc", "channel": self.channel, **codec_settings(self._codec)}

    def about(self) -> JsonDict:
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
            "parities": sum(code.parity_sizes),
            "precoder": code.blocks[0].precoder,
            "design_esno_db": code.design_esno_db and round(code.design_esno_db, 3),
        }

    def check_rounds(self, rv: Sequence[int]) -> tuple[int, ...]:
        """The versions `rv`, if a block can be decoded after each of them."""
        if self.code.crc_degree is None:
            raise ValueError("link must have a CRC to ask for retransmissions, got crc_degree=None")
        source = source_of(self.code)
        versions = source.versions(rv, to_decode=True) or ()
        for count in range(1, len(versions)):
            source.versions(versions[:count], to_decode=True)
        return versions

    def _further_bits(self, stretches: int, with_punctured: bool = False) -> FurtherVersions:
        """For a loop's sized retransmissions. No bit of ours is punctured in LDPC's sense."""
        return FurtherVersions(self._codec, stretches)

    def encode(self, bits: np.ndarray, rv: int = 0) -> np.ndarray:
        """Payloads `bits` [B, k] to the complex64 symbols [B, num_symbols] of version `rv`."""
        return self._codec.encode(bits, [rv])[..., 0, :]

    def decode(
        self, y: np.ndarray, no: np.ndarray, rv: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Payloads [B, k] and CRC status [B]; `y`, `no` and `rv` are as for `Codec.decode`."""
        with unwatched():
            return self._codec.decode(y, no, rv)


def codec_settings(codec: Codec) -> JsonDict:
    code = codec.code
    ladder = list_sizes(codec.list_size, codec.adaptive)
    return ({"ladder": ladder} if len(ladder) > 2 else {}) | {
        "code": code.fingerprint,
        "k": code.k,
        "num_symbols": code.num_symbols,
        "constellation": describe(code.points)[0],
        "list_size": codec.list_size,
        "adaptive": codec.adaptive,
        **arithmetic_settings(codec.arithmetic, len(code.level_sizes), codec.list_size),
    }
