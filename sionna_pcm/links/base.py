"""Links: what the simulator sends blocks through."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..channels.base import Channel
from ..channels.memoryless import AWGN, memoryless_channel
from ..channels.models import is_channel_model
from ..channels.noise_kernel import complex_normals
from ..channels.probing import PROBE_BLOCKS
from ..channels.understated_noise import NoiseCheck
from ..code.layout import alphabet_for
from ..code.mlc_code import MLCPolarCode
from ..compat.link_state import current_state
from ..constellations.alphabet import Alphabet
from ..construction.theory.estimates import normal_approximation_bler, normal_approximation_esno_db
from ..identity.subclasses import Changes
from ..identity.user_code import Version
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..seeding import DESIGN_SEED
from .counts import Counts, wrong_bits

STEP_DB = 0.25  # a spacing that suits most curves
# A channel is tried on so many of a link's symbols, within these limits.
_TRIED_SYMBOLS = 1 << 15
_MOST_TRIED_BLOCKS = 10 * PROBE_BLOCKS
_MOST_TRIED_SYMBOLS = 1 << 22


class Link(ABC):
    """Runs batches of blocks. A link is immutable, picklable and safe to share among threads."""

    label: str
    num_symbols: int
    # The code whose normal approximation bounds this link, if there is one.
    reference_code: MLCPolarCode | None = None
    medium: Channel = AWGN()  # what the symbols go through
    channel: str = medium.name  # what tables and plots call it
    batch_blocks: int | None = None  # if the link, not the simulator, decides it
    is_tuning = False  # whether it only serves a loop's search for its margins
    _wants_processes = False  # whether batches of the prepared link should leave this process

    @abstractmethod
    def settings(self) -> JsonDict:
        """Everything that the counts depend on, as JSON values."""

    @abstractmethod
    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads."""

    def about(self) -> JsonDict:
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
    def custom_channel(self) -> Channel | None:
        """The `CustomChannel` or `OFDMSlot` that the link was given, or None."""
        return None if self.medium.is_memoryless else self.medium

    @custom_channel.setter
    def custom_channel(self, channel: Channel | None) -> None:
        self.medium = channel or AWGN()

    def __setstate__(self, state: JsonDict) -> None:
        vars(self).update(current_state(state))

    def limit_bler(self, esno_db: np.ndarray) -> np.ndarray:
        assert self.reference_code is not None
        return normal_approximation_bler(self.reference_code, esno_db, channel=self.channel)

    def limit_esno_db(self, target_bler: float) -> float:
        assert self.reference_code is not None
        return normal_approximation_esno_db(self.reference_code, target_bler, channel=self.channel)

    @property
    def _bits_a_symbol(self) -> float | None:
        """Of the payload, if the link has one rate."""
        code = self.reference_code
        return code.k / self.num_symbols if code else None

    def _prepared(self, esno_db: float) -> "Link":
        """The link to run for one point, with all that its batches share worked out."""
        return self

    def _check_channel(self, check: NoiseCheck, esno_db: float) -> None:
        check.check(self.medium, self._tried_symbols, esno_db)

    def _warn_of(self, counts: Counts, esno_db: float) -> None:
        """Says what is odd about a finished point."""
        return

    def _tried_symbols(self) -> np.ndarray:
        """Seeded blocks with which to try the link's channel."""
        return complex_normals((self._tried_blocks, self.num_symbols), _design_rng())

    @property
    def _tried_blocks(self) -> int:
        blocks = self.medium.blocks_at_once
        if blocks == 1:
            blocks = np.clip(_TRIED_SYMBOLS // self.num_symbols, PROBE_BLOCKS, _MOST_TRIED_BLOCKS)
            blocks -= blocks % PROBE_BLOCKS
        return min(blocks, max(_MOST_TRIED_SYMBOLS // self.num_symbols, 1))

    def _inner_links(self) -> Iterator["Link"]:
        for value in vars(self).values():
            members = value if isinstance(value, tuple) else [value]
            yield from (member for member in members if isinstance(member, Link))

    @property
    def _calls_users_functions(self) -> bool:
        return False

    def _user_versions(self) -> list[Version]:
        """Of the users' functions that the link itself calls."""
        return []

    def _changed_parts(self) -> list[Changes]:
        """The users' subclasses of ours that the link holds, other than links."""
        return []


LinkSource = Link | Callable[[float], Link]


class FixedRateLink(Link):
    """One code on one channel."""

    k: int
    # The redundancy versions of successive transmissions.
    rv_order: tuple[int, ...] = (0,)
    _is_real = False  # whether the receiver ignores the imaginary part

    def __init__(self, reference_code: MLCPolarCode, channel: Any, label: str) -> None:
        self.reference_code = reference_code
        self._is_real = not np.any(reference_code.points.imag)
        self._attach(reference_code.k, reference_code.num_symbols, channel, label)

    def _attach(self, k: int, num_symbols: int, channel: Any, label: str) -> None:
        self.k = k
        self.num_symbols = num_symbols
        self.label = label
        self.medium = as_channel(channel)
        self.medium.check_length(num_symbols)
        self.channel = self.medium.name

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
        y, no = self.receive(self.encode(bits), esno_db, channel_rng)
        return counted(self, bits, *self.decode(y, no))

    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The channel's `y` and `no` for `x` [B, N] at `esno_db` [B]. It may overwrite `x`."""
        return self.medium.receive(x, esno_db, rng, self._is_real)

    @property
    def _bits_a_symbol(self) -> float:
        return self.k / self.num_symbols

    def _tried_symbols(self) -> np.ndarray:
        return self.encode(random_payloads(self._tried_blocks, self.k, _design_rng()))


class VersionedLink(FixedRateLink):
    """One that can send redundancy versions of a block, and decode them together."""

    @abstractmethod
    def check_rounds(self, rv: Sequence[int]) -> tuple[int, ...]:
        """The versions `rv`, if a block can be decoded after each of them."""

    @abstractmethod
    def encode(self, bits: np.ndarray, rv: int = 0) -> np.ndarray: ...

    @abstractmethod
    def decode(
        self, y: np.ndarray, no: np.ndarray, rv: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]: ...


def counted(
    link: Link,
    bits: np.ndarray,
    decoded: np.ndarray,
    accepted: np.ndarray,
    transmissions: np.ndarray | int = 1,
    blocks_a_slot: int | None = None,
) -> Counts:
    """The counts of payloads of one size, by groups of slots where other links meet the same."""
    errors = wrong_bits(bits, decoded)
    k = np.full(len(bits), bits.shape[1])
    counts = Counts.of_errors(errors, accepted, k)
    if not link.medium.shares_draws:
        return counts
    slots = np.arange(len(bits)) // (blocks_a_slot or link.medium.blocks_together)
    symbols = np.broadcast_to(transmissions * link.num_symbols, len(bits))
    return counts._grouped(slots, errors, k, symbols)


def random_payloads(blocks: int, k: int, rng: np.random.Generator) -> np.ndarray:
    words = rng.integers(1 << 64, size=(blocks, -(-k // 64)), dtype=np.uint64)
    return np.unpackbits(words.view(np.uint8), axis=1, count=k)


def as_channel(channel: object) -> Channel:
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


def _design_rng() -> np.random.Generator:
    return np.random.default_rng(DESIGN_SEED)
