"""What links, the simulator and `construct` may ask of any channel."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np


class Channel(ABC):
    """Takes symbols to their equalized form and its noise variance."""

    # Whether every symbol meets the same law on its own, as the normal approximation assumes.
    is_memoryless = False
    # Whether more than `settings` can decide the output, so that stored counts need a replay.
    needs_replay = False
    is_repeatable = True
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

    def settings(self) -> dict[str, Any]:
        """What is known to decide the output, beside the name."""
        return {}

    def identity(self, num_symbols: int) -> str:
        """Tells channels apart on blocks of `num_symbols`, without a link."""
        return self.name

    def replay(self, x: np.ndarray, no: float) -> str:
        """Tells apart the versions of a channel that `needs_replay`, by its answer to `x`."""
        return self.name

    def check_length(self, num_symbols: int) -> None:
        if self.num_symbols not in (None, num_symbols):
            raise ValueError(
                f"num_symbols must be the {self.num_symbols} data symbols of the channel "
                f"{self.name!r}, got {num_symbols}"
            )
