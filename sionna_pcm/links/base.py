"""Links: what the simulator sends blocks through."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..code import checks
from ..code.mlc_code import MLCPolarCode
from ..construction.channel_models import is_channel_model
from ..construction.channels import Rician, parse_fading
from ..construction.estimates import normal_approximation_bler, normal_approximation_esno_db
from .counts import Counts
from .custom_channel import CustomChannel

STEP_DB = 0.25  # a spacing that suits most curves


class Link(ABC):
    """Runs batches of blocks. A link is immutable, picklable and safe to share among threads."""

    label: str
    num_symbols: int
    # The code whose normal approximation bounds this link, if there is one.
    reference_code: MLCPolarCode | None = None
    channel: str = "awgn"
    custom_channel: CustomChannel | None = None

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Everything that the counts depend on, as JSON values."""

    @abstractmethod
    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads."""

    def about(self) -> dict[str, Any]:
        """What helps to find the counts again, but does not change them."""
        return {"label": self.label, "num_symbols": self.num_symbols, "channel": self.channel}

    @property
    def has_limit(self) -> bool:
        """The normal approximation holds for memoryless channels only."""
        return self.reference_code is not None and self.custom_channel is None

    def limit_bler(self, esno_db: np.ndarray) -> np.ndarray:
        assert self.reference_code is not None
        return normal_approximation_bler(self.reference_code, esno_db, channel=self.channel)

    def limit_esno_db(self, target_bler: float) -> float:
        assert self.reference_code is not None
        return normal_approximation_esno_db(self.reference_code, target_bler, channel=self.channel)


LinkSource = Link | Callable[[float], Link]


class FixedRateLink(Link):
    """One code on AWGN, on i.i.d. fading that the receiver knows, or on a `CustomChannel`."""

    def __init__(self, reference_code: MLCPolarCode, channel: Any, label: str) -> None:
        self.reference_code, self.label = reference_code, label
        self.k, self.num_symbols = reference_code.k, reference_code.num_symbols
        if isinstance(channel, CustomChannel):
            channel.check_length(self.num_symbols)
            self._fading, self.custom_channel, self.channel = None, channel, channel.name
        else:
            self._fading = _named_fading(channel)
            self.channel = str(self._fading or "awgn")
        self._is_real = not np.any(reference_code.points.imag)

    @abstractmethod
    def encode(self, bits: np.ndarray) -> np.ndarray:
        """Payloads [B, k] to complex64 symbols [B, N]."""

    @abstractmethod
    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The payloads, and whether the receiver believes each. `no` is [B, 1] or [B, N]."""

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        if self.custom_channel is None:
            return self.send(np.full(blocks, esno_db), rng)
        seed, bits = int(rng.integers(1 << 62)), self._payloads(blocks, rng)
        y, no = self.custom_channel.draw(self.encode(bits), 10 ** (-esno_db / 10), seed)
        return Counts.of(bits, *self.decode(y.astype(np.complex64), no.astype(np.float32)))

    def _payloads(self, blocks: int, rng: np.random.Generator) -> np.ndarray:
        payload_bytes = rng.integers(256, size=(blocks, -(-self.k // 8)), dtype=np.uint8)
        return np.unpackbits(payload_bytes, axis=1, count=self.k)

    def send(self, esno_db: np.ndarray, rng: np.random.Generator) -> Counts:
        """Send one block at each Es/N0."""
        shape = len(esno_db), self.num_symbols
        bits = self._payloads(len(esno_db), rng)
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


def _named_fading(channel: Any) -> Rician | None:
    if isinstance(channel, str | Rician):
        return parse_fading(channel)
    if is_channel_model(channel):
        line = "OFDMSlot(model, resource_blocks)"
    elif callable(channel):
        line = 'CustomChannel(function, "a name")'
    else:
        line = (
            "CustomChannel(lambda x, no: (AWGN()(x, n := no / np.random.choice(power_gains, "
            'x.shape)), n), "my gains")'
        )
    raise ValueError(
        f"channel must be a name, a Rician or a CustomChannel, got {checks.show(channel)}: "
        f"write channel=pcm.{line}"
    )


def _complex_noise(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Of unit variance in each part."""
    return rng.standard_normal((shape[0], 2 * shape[1]), np.float32).view(np.complex64)


def _power_gains(fading: Rician, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    h = _complex_noise(shape, rng) + (2 * fading.k_factor) ** 0.5
    return np.maximum((h.real**2 + h.imag**2) / (2 * fading.k_factor + 2), 1e-20)
