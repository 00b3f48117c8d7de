"""Links: what the simulator sends blocks through."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..channels.base import Channel
from ..channels.memoryless import AWGN, memoryless_channel
from ..channels.models import is_channel_model
from ..channels.noise_kernel import complex_normals
from ..channels.seeding import DESIGN_SEED
from ..code.layout import alphabet_for
from ..code.mlc_code import MLCPolarCode
from ..compat.link_state import current_state
from ..constellations.alphabet import Alphabet
from ..construction.theory.estimates import normal_approximation_bler, normal_approximation_esno_db
from ..identity.probing import PROBE_BLOCKS
from ..inputs import checks
from .counts import Counts

STEP_DB = 0.25  # a spacing that suits most curves
_SYMBOLS, _MOST_BLOCKS, _MOST_SYMBOLS = 1 << 15, 10 * PROBE_BLOCKS, 1 << 22


class Link(ABC):
    """Runs batches of blocks. A link is immutable, picklable and safe to share among threads."""

    label: str
    num_symbols: int
    # The code whose normal approximation bounds this link, if there is one.
    reference_code: MLCPolarCode | None = None
    medium: Channel = AWGN()  # what the symbols go through
    channel: str = medium.name  # what tables and plots call it
    batch_blocks: int | None = None  # if the link, not the simulator, decides it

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
        settings = self.settings()
        return settings.get("max_transmissions") or len(settings.get("harq", [0]))

    @property
    def has_limit(self) -> bool:
        """The normal approximation holds for memoryless channels only."""
        return self.reference_code is not None and self.medium.is_memoryless

    @property
    def custom_channel(self) -> Any:
        """The `CustomChannel` or `OFDMSlot` that the link was given, or None."""
        return None if self.medium.is_memoryless else self.medium

    @custom_channel.setter
    def custom_channel(self, channel: Any) -> None:
        self.medium = channel or AWGN()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(current_state(state))

    def limit_bler(self, esno_db: np.ndarray) -> np.ndarray:
        assert self.reference_code is not None
        return normal_approximation_bler(self.reference_code, esno_db, channel=self.channel)

    def limit_esno_db(self, target_bler: float) -> float:
        assert self.reference_code is not None
        return normal_approximation_esno_db(self.reference_code, target_bler, channel=self.channel)


LinkSource = Link | Callable[[float], Link]


class FixedRateLink(Link):
    """One code on one channel."""

    # The redundancy versions of successive transmissions. With several, `encode` and `decode`
    # take `rv`, as one version and as a list, and `check_rounds` says which lists are valid.
    rv_order: tuple[int, ...] = (0,)

    def __init__(self, reference_code: MLCPolarCode, channel: Any, label: str) -> None:
        self.reference_code, self.label = reference_code, label
        self.k, self.num_symbols = reference_code.k, reference_code.num_symbols
        self.medium = as_channel(channel)
        self.medium.check_length(self.num_symbols)
        self.channel = self.medium.name
        self._is_real = not np.any(reference_code.points.imag)

    @property
    def alphabet(self) -> Alphabet:
        """The points as the receiver demaps them."""
        assert self.reference_code is not None
        return alphabet_for(self.reference_code)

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
        payload_rng, channel_rng = rng.spawn(2) if self.medium.shares_draws else (rng, rng)
        bits = random_payloads(len(esno_db), self.k, payload_rng)
        return Counts.of(bits, *self.decode(*self.receive(self.encode(bits), esno_db, channel_rng)))

    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The channel's `y` and `no` for `x` [B, N] at `esno_db` [B]. It may overwrite `x`."""
        return self.medium.receive(x, esno_db, rng, self._is_real)


def random_payloads(blocks: int, k: int, rng: np.random.Generator) -> np.ndarray:
    words = rng.integers(1 << 64, size=(blocks, -(-k // 64)), dtype=np.uint64)
    return np.unpackbits(words.view(np.uint8), axis=1, count=k)


def as_channel(channel: Any) -> Channel:
    if isinstance(channel, str | Channel):
        return memoryless_channel(channel) if isinstance(channel, str) else channel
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


def own_symbols(link: Any) -> np.ndarray:
    """Seeded blocks with which to try the link's channel."""
    blocks = np.clip(_SYMBOLS // link.num_symbols, PROBE_BLOCKS, _MOST_BLOCKS)
    drops = link.medium.blocks_at_once
    blocks = drops if drops > 1 else blocks - blocks % PROBE_BLOCKS
    blocks = min(blocks, max(_MOST_SYMBOLS // link.num_symbols, 1))
    sender, rng = getattr(link, "link", link), np.random.default_rng(DESIGN_SEED)
    if hasattr(sender, "encode"):
        return sender.encode(random_payloads(blocks, sender.k, rng))
    return complex_normals((blocks, link.num_symbols), rng)  # a link of the user's own
