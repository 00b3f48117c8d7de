"""Links: what the simulator sends blocks through."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..code import checks
from ..code.constellations import describe, labeled_points
from ..code.mlc_code import MLCPolarCode
from ..construction.channels import Rician, parse_fading
from ..construction.construct import construct
from ..construction.estimates import normal_approximation_bler, normal_approximation_esno_db
from ..kernels.codec import Codec
from .bicm import GrayModem
from .results import Counts

_METHOD_LABELS = {"rf1": "RF-I", "rf2": "RF-II", "ga": "GA"}


class Link(ABC):
    """Runs batches of blocks. A link is immutable, picklable and safe to share among threads."""

    label: str
    num_symbols: int
    # The code whose normal approximation bounds this link, if there is one.
    reference_code: MLCPolarCode | None = None
    channel: str = "awgn"

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Everything that the counts depend on, as JSON values."""

    @abstractmethod
    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads."""

    def limit_bler(self, esno_db: np.ndarray) -> np.ndarray:
        assert self.reference_code is not None
        return normal_approximation_bler(self.reference_code, esno_db, channel=self.channel)

    def limit_esno_db(self, target_bler: float) -> float:
        assert self.reference_code is not None
        return normal_approximation_esno_db(self.reference_code, target_bler, channel=self.channel)


class FixedRateLink(Link):
    """One code on AWGN, or on i.i.d. fading that the receiver knows."""

    def __init__(self, reference_code: MLCPolarCode, channel: Any, label: str) -> None:
        self.reference_code, self.label = reference_code, label
        self.k, self.num_symbols = reference_code.k, reference_code.num_symbols
        self._fading = parse_fading(channel)
        self.channel = str(self._fading or "awgn")
        self._is_real = not np.any(reference_code.points.imag)

    @abstractmethod
    def encode(self, bits: np.ndarray) -> np.ndarray:
        """Payloads [B, k] to complex64 symbols [B, N]."""

    @abstractmethod
    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The payloads, and whether the receiver believes each. `no` is [B, 1] or [B, N]."""

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        return self.send(np.full(blocks, esno_db), rng)

    def send(self, esno_db: np.ndarray, rng: np.random.Generator) -> Counts:
        """Send one block at each Es/N0."""
        shape = len(esno_db), self.num_symbols
        payload_bytes = rng.integers(256, size=(shape[0], -(-self.k // 8)), dtype=np.uint8)
        bits = np.unpackbits(payload_bytes, axis=1, count=self.k)
        no = (10 ** (-esno_db[:, None] / 10)).astype(np.float32)
        if self._fading:  # after equalization, a gain only scales the noise
            no = no / _power_gains(self._fading, shape, rng)
        # The receiver of a real constellation never looks at the imaginary part.
        noise = (
            rng.standard_normal(shape, np.float32) if self._is_real else _complex_noise(shape, rng)
        )
        noise *= np.sqrt(no / 2)
        y = self.encode(bits)
        (y.real if self._is_real else y)[...] += noise
        return Counts.of(bits, *self.decode(y, no))


class MLCLink(FixedRateLink):
    """A multilevel polar code with its list decoder.

    `channel` is "awgn", "rayleigh" or a `Rician`, whatever the code was designed for.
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
        return {"link": "mlc", "channel": self.channel, **_codec_settings(self._codec)}

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return self._codec.encode(bits)

    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._codec.decode(y, no)


class BICMLink(FixedRateLink):
    """A binary code on a Gray constellation, with an APP demapper."""

    def __init__(
        self, k: int, num_symbols: int, constellation: Any, channel: Any, label: str
    ) -> None:
        try:
            points = labeled_points(constellation, "gray")
        except ValueError:  # points that have no Gray labelling keep the one they came with
            points = labeled_points(
                constellation, "sp" if isinstance(constellation, str) else "keep"
            )
        reference = construct(k, num_symbols, points, labeling="keep", crc_degree=None)
        super().__init__(reference, channel, label)
        self._modem, self.n = GrayModem(reference.points), reference.n

    def settings(self) -> dict[str, Any]:
        return {"k": self.k, "n": self.n, "channel": self.channel, **self._modem.settings()}


class BICMPolarLink(BICMLink):
    """One CRC-aided polar code over all coded bits, a pseudo-random interleaver and Gray BICM."""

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
    ) -> None:
        super().__init__(k, num_symbols, constellation, channel, label)
        checks.integer("num_symbols times bits per symbol", self.n, 1, checks.MAX_NUM_SYMBOLS)
        code = construct(k, self.n, "bpsk", crc_degree=crc_degree, interleave=True)
        self._codec = Codec(code, list_size, num_threads=1)

    def settings(self) -> dict[str, Any]:
        return {"link": "bicm-polar", "binary": _codec_settings(self._codec), **super().settings()}

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return self._modem.map(self._codec.encode(bits).real < 0)

    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # BPSK's LLR is 4 y / no.
        return self._codec.decode(self._modem.demap(y, no), 4.0)


def _codec_settings(codec: Codec) -> dict[str, Any]:
    code = codec.code
    return {
        "code": code.fingerprint,
        "k": code.k,
        "num_symbols": code.num_symbols,
        "constellation": describe(code.points)[0],
        "list_size": codec.list_size,
        "adaptive": codec.adaptive,
    }


def _complex_noise(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Of unit variance in each part."""
    return rng.standard_normal((shape[0], 2 * shape[1]), np.float32).view(np.complex64)


def _power_gains(fading: Rician, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    h = _complex_noise(shape, rng) + (2 * fading.k_factor) ** 0.5
    return np.maximum((h.real**2 + h.imag**2) / (2 * fading.k_factor + 2), 1e-20)
