"""The parts of a loop, and what each may be asked.

    report ─> predictor ─> rate rule ─> codes ─> slot ─> retransmission ─> ledger
               what the       which       encode,          what a failure
               SINR will be   payload     decode           costs, and when

`retransmission.py` has the last part, since it is handed all the others.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..channels.functions import FunctionChannel
from ..identity.subclasses import Changes
from ..identity.user_part import UserPart
from ..inputs.json_values import JsonDict
from ..links.base import FixedRateLink
from .reports import Reports
from .timeline import Rounds, Timeline


class Part(Protocol):
    # What holds the user's code, if the part runs any.
    user_part: UserPart | None = None
    # What to change if the part can be the cause of a loop that sends nothing.
    cure_of_idleness: str | None = None

    def settings(self) -> JsonDict:
        """All of the part that the counts depend on, as far as it differs from the default."""
        return {}

    def about(self) -> JsonDict:
        """What helps to find the counts again."""
        return {}


class Scene(NamedTuple):
    """What a predictor may know in advance."""

    channel: FunctionChannel
    num_symbols: int
    report_delay: int
    gap: int  # the slots from one round to the next
    esno_db: float


class Outlook(NamedTuple):
    """A predictor that is ready for one scene."""

    samples: Callable[[Reports], np.ndarray]  # [users, any], of the coming slot's linear SINR
    error_db: float  # by which it typically misses a slot's mean SINR


class Predictor(Part, Protocol):
    history: int

    def outlook(self, scene: Scene) -> Outlook: ...

    def at_best(self) -> Self:
        """For a protocol that sizes what it sends to a failed block."""
        return self


class Choice(NamedTuple):
    """A code for each user."""

    codes: np.ndarray  # a family's sizes [users, m], or the numbers of links [users]
    k: np.ndarray  # the payloads; 0 sends nothing


class Codes(Part, Protocol):
    """Where a loop's codes come from. All choose by the mutual information of SINR samples."""

    label: str
    num_symbols: int
    max_k: int
    has_crc: bool
    # Whether a code is made for the fades of one slot, and so suffers more from an old report.
    follows_fades: bool
    # What naming a code takes from each payload.
    signalling_bits: int = 0
    links: Sequence[FixedRateLink] = ()

    def refresh(self) -> None:
        """Forgets what was measured of a user's code, if that has changed since."""
        return

    def changes(self) -> list[Changes]:
        """The users' subclasses that it holds, other than links."""
        return []

    def choose(self, sinr: np.ndarray, margin_db: np.ndarray) -> Choice:
        """The largest codes that meet their BLER, were `sinr` [users, S] so much lower."""

    def within(self, sinr: np.ndarray, most_bits: np.ndarray) -> Choice:
        """The largest codes whose payloads are at most `most_bits` [users]."""

    def encode(self, codes: np.ndarray, bits: np.ndarray, transmission: int) -> np.ndarray:
        """Payloads [users, max_k] to the symbols of the transmission with that number."""

    def decode(
        self, codes: np.ndarray, y: np.ndarray, no: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The payloads and their status, from all transmissions so far: [users, any, N]."""


class Situation(NamedTuple):
    """What the choice of a round rests on, for all users."""

    sinr: np.ndarray  # [users, any]
    margin_db: np.ndarray  # [users]
    failures: np.ndarray  # bool [users, rounds so far]
    seed: int  # for a rule that draws at random


class RateRule(Part, Protocol):
    def choose(self, codes: Codes, situation: Situation, users: slice | np.ndarray) -> Choice: ...


class Margins(Protocol):
    """Each user's back-off, as it develops in one batch."""

    @property
    def db(self) -> np.ndarray: ...

    def hear(self, round_: int, is_sent: np.ndarray, has_failed: np.ndarray) -> None:
        """The acknowledgements of first transmissions."""


class Backoff(Part, Protocol):
    """Where the margin of the rate rule comes from."""

    is_tunable: bool

    def rounds(self, usual: Rounds) -> Rounds:
        return usual

    def start(
        self, margin_db: float, error_db: float, users: int, timeline: Timeline
    ) -> Margins: ...
