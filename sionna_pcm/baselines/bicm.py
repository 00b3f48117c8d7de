"""Baselines with a binary code under Gray labels."""

from typing import Any

import numpy as np

from ..codec import Codec
from ..constellations.alphabet import Alphabet
from ..constellations.points import bit_interleaved_points, repeated_points
from ..construction.designer import construct
from ..construction.label_loss import warn_of_poor_labels
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..links.base import FixedRateLink
from ..links.mlc import codec_settings
from ..transport.decision_checks import FAINTEST_SAMPLE
from .gray_modem import GrayModem


class BICMLink(FixedRateLink):
    """A binary code on a Gray constellation, with an APP demapper."""

    def __init__(
        self, k: int, num_symbols: int, constellation: Any, channel: Any, label: str, labeling: str
    ) -> None:
        points = bit_interleaved_points(constellation, labeling)
        # The reference gives the limit. MLC is quicker to design, but needs distinct points.
        scheme = "bicm" if repeated_points(points).size else "mlc"
        reference = construct(
            k, num_symbols, points, scheme=scheme, labeling="keep", crc_degree=None
        )
        if scheme == "mlc":  # a BICM design has warned already
            warn_of_poor_labels(points, reference.coderate)
        super().__init__(reference, channel, label)
        self._modem = GrayModem(reference.points)
        self.n = reference.n

    @property
    def alphabet(self) -> Alphabet:
        return self._modem.alphabet

    def settings(self) -> JsonDict:
        return {"k": self.k, "n": self.n, "channel": self.channel, **self._modem.settings()}


class BinaryPolarLink(BICMLink):
    """One whose code is a polar code for BPSK."""

    _name: str
    _codec: Codec

    def settings(self) -> JsonDict:
        """Everything that the counts depend on."""
        return {"link": self._name, "binary": codec_settings(self._codec), **super().settings()}

    def about(self) -> JsonDict:
        """What helps to find the counts again."""
        return super().about() | {"crc_degree": self._codec.code.crc_degree}

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """Payloads `bits` [B, k] to complex64 symbols [B, num_symbols]."""
        return self._modem.map(self._codec.encode(bits).real < 0)

    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Payloads [B, k] and CRC status [B], from `y` [B, num_symbols] and its `no`."""
        bits, passed = self._codec.decode_llr(self._modem.demap(y, no))
        # Silence favours the inner points of QAM, which the decoder would take for evidence.
        heard_symbols = np.count_nonzero(np.abs(y) ** 2 > FAINTEST_SAMPLE * np.asarray(no), axis=-1)
        return bits, passed & (heard_symbols * self.n >= self.k * self.num_symbols)


class BICMPolarLink(BinaryPolarLink):
    """An untuned polar baseline: a code built as for BPSK, behind a random bit interleaver.

    `MLCLink(construct(..., scheme="bicm"))` is the tuned one, and the fairer to compare with.

    Parameters
    ----------
    k, num_symbols, constellation, crc_degree, labeling : as for `construct` of BICM
        Up to 16,384 coded bits.
    list_size, channel, label, arithmetic : as for `MLCLink`
    """

    _name = "bicm-polar"

    def __init__(
        self,
        k: int,
        num_symbols: int,
        constellation: Any,
        *,
        crc_degree: str | None = "CRC16",
        list_size: int = 32,
        channel: Any = "awgn",
        label: str = "BICM polar",
        labeling: str = "sp",
        arithmetic: str = "auto",
    ) -> None:
        super().__init__(k, num_symbols, constellation, channel, label, labeling)
        checks.integer("num_symbols times bits per symbol", self.n, 1, checks.MAX_BLOCK_SYMBOLS)
        code = construct(k, self.n, "bpsk", crc_degree=crc_degree, interleave=True)
        self._codec = Codec(code, list_size, num_threads=1, arithmetic=arithmetic)
