"""Links: what the simulator sends blocks through."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..channels.custom_channel import CustomChannel
from ..channels.noise_kernel import add_noise, complex_normals
from ..code.mlc_code import MLCPolarCode
from ..construction.channel_models import is_channel_model
from ..construction.channels import Rician, parse_fading
from ..construction.estimates import normal_approximation_bler, normal_approximation_esno_db
from ..inputs import checks
from ..kernels.vectors.jit import kernel_input
from ..runtime import signals
from .counts import Counts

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
    def max_transmissions(self) -> int:
        """Of one block."""
        return len(self.settings().get("harq", [0]))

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

    # The redundancy versions of successive transmissions. With several, `encode` and `decode`
    # take `rv`, as one version and as a list, and `check_rounds` says which lists are valid.
    rv_order: tuple[int, ...] = (0,)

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
        """Send `blocks` random payloads at `esno_db`."""
        return self.send(np.full(blocks, esno_db), rng)

    def send(self, esno_db: np.ndarray, rng: np.random.Generator) -> Counts:
        """Send one block at each of `esno_db` [B]."""
        payload_rng, channel_rng = rng.spawn(2) if self.custom_channel else (rng, rng)
        bits = random_payloads(len(esno_db), self.k, payload_rng)
        return Counts.of(bits, *self.decode(*self.receive(self.encode(bits), esno_db, channel_rng)))

    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The channel's `y` and `no` for `x` [B, N] at `esno_db` [B]. It may overwrite `x`."""
        if self.custom_channel:
            y, no = self.custom_channel.draw(
                x, 10 ** (-esno_db[0] / 10), int(rng.integers(1 << 62))
            )
            return signals.bounded_samples(y, no), no
        y, no = kernel_input(x, np.complex64), (10 ** (-esno_db[:, None] / 10)).astype(np.float32)
        if not self._fading:  # the receiver of a real constellation ignores the imaginary part
            add_noise(y, no[:, 0], rng, self._is_real)
            return y, no
        no = no / _power_gains(
            self._fading, y.shape, rng
        )  # equalized, a gain only scales the noise
        return y + np.sqrt(no) * complex_normals(y.shape, rng), no


def random_payloads(blocks: int, k: int, rng: np.random.Generator) -> np.ndarray:
    words = rng.integers(1 << 64, size=(blocks, -(-k // 64)), dtype=np.uint64)
    return np.unpackbits(words.view(np.uint8), axis=1, count=k)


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


def _power_gains(fading: Rician, shape: Any, rng: np.random.Generator) -> np.ndarray:
    h = complex_normals(shape, rng) + fading.k_factor**0.5
    return np.maximum((h.real**2 + h.imag**2) / (fading.k_factor + 1), 1e-20)
