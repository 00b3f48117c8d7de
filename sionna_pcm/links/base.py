"""Links: what the simulator sends blocks through."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..code.mlc_code import MLCPolarCode
from ..construction.channels import Rician, parse_fading
from ..construction.estimates import normal_approximation_bler, normal_approximation_esno_db
from .counts import Counts

STEP_DB = 0.25  # a spacing that suits most curves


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


LinkSource = Link | Callable[[float], Link]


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


def _complex_noise(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Of unit variance in each part."""
    return rng.standard_normal((shape[0], 2 * shape[1]), np.float32).view(np.complex64)


def _power_gains(fading: Rician, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    h = _complex_noise(shape, rng) + (2 * fading.k_factor) ** 0.5
    return np.maximum((h.real**2 + h.imag**2) / (2 * fading.k_factor + 2), 1e-20)
