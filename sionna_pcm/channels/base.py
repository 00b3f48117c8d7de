"""What links, the simulator and `construct` may ask of any channel."""

from abc import ABC, abstractmethod

import numpy as np

from ..identity.subclasses import Changes, is_changed
from ..identity.user_code import Key
from ..inputs.digests import digest
from ..inputs.json_values import JsonDict

USUAL_NO = 0.1  # at which channels are told apart, if no Es/N0 is at hand


class Channel(ABC):
    """Takes symbols to their equalized form and its noise variance."""

    # Whether every symbol meets the same law on its own, as the normal approximation assumes.
    is_memoryless = False
    # Whether all links meet the same draws, which sharpens their comparison.
    shares_draws = False
    # Whether the blocks of one call may each have an Es/N0 of their own.
    takes_mixed_esno = True
    num_symbols: int | None = None  # the one block length that it takes

    name: str

    @abstractmethod
    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator, is_real: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """`y` and `no` for `x` [B, N] at `esno_db` [B]. It may overwrite `x`.

        With `is_real`, the receiver ignores the imaginary part.
        """

    @property
    def blocks_at_once(self) -> int:
        """The simulator's batches are multiples of this, where memory allows."""
        return 1

    @property
    def blocks_together(self) -> int:
        """So many consecutive rows share their fades, and disturb each other."""
        return 1

    @property
    def needs_replay(self) -> bool:
        """Whether more than `settings` can decide the output, so that stored counts need one."""
        return False

    @property
    def is_repeatable(self) -> bool:
        return True

    def settings(self) -> JsonDict:
        """What is known to decide the output, beside the name."""
        if self.needs_replay or not is_changed(self):
            return {}
        return {"channel_digest": Changes(self, vars(self)).key().digest}

    def identity(self, num_symbols: int, no: float = USUAL_NO) -> str:
        """Tells channels apart on blocks of `num_symbols` at the noise `no`, without a link."""
        return digest([self.name, self.settings()])

    def key(self, num_symbols: int, no: float = USUAL_NO) -> Key:
        """For what is measured on such blocks."""
        return Key(self.identity(num_symbols, no), self.needs_replay or is_changed(self))

    def _looked_up(self) -> dict[str, object]:
        """Attributes that pickles leave out, but that spare another process importing Sionna."""
        return {}

    def obstacle(self, is_equalized: bool = True) -> str | None:
        """Why no link can work on it, with the cure. Most links take its equalized symbols."""
        return None

    def check_length(self, num_symbols: int) -> None:
        if self.num_symbols not in (None, num_symbols):
            raise ValueError(
                f"num_symbols must be the {self.num_symbols} data symbols of the channel "
                f"{self.name!r}, got {num_symbols}"
            )
