"""What the receivers have measured, as a predictor gets it."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from .episodes import Episodes


class Reports:
    """The slots that a choice may rest on: one a round, the oldest first.

    The last is `report_delay` slots older than the slot that is to be predicted.

    Attributes
    ----------
    users : int
    no : float
        The noise variance at each antenna, 1 / (Es/N0).
    """

    def __init__(
        self,
        sinr: Callable[[], np.ndarray],
        channel: Callable[[], np.ndarray | None],
        users: int,
        no: float,
        seed: int,
    ) -> None:
        self._sinr = sinr
        self._channel = channel
        self.users = users
        self.no = no
        self._seed = seed  # for a predictor that draws at random

    @cached_property
    def sinr(self) -> np.ndarray:
        """float32 [users, history, N]: each symbol's linear SINR, 1 / `no_eff`."""
        return self._sinr()

    @cached_property
    def channel(self) -> np.ndarray | None:
        """complex64 [users, history, N, R, S]: the channel estimates, or None if there are none.

        An `OFDMSlot` has them. Its N data symbols go through the subcarriers of one OFDM symbol
        after the other. R counts the receive antennas and S the streams, the user's own first.
        """
        return self._channel()


class Reporter:
    """Measures each slot once, and only what is asked for."""

    def __init__(self, episodes: Episodes, history: int) -> None:
        self._episodes = episodes
        self._sinr = lru_cache(history)(episodes.sinr)
        self._estimates = lru_cache(history)(episodes.estimates)

    def reports(self, slots: Sequence[int]) -> Reports:
        def sinr() -> np.ndarray:
            return np.stack([self._sinr(slot) for slot in slots], axis=1)

        def channel() -> np.ndarray | None:
            estimates = [x for slot in slots if (x := self._estimates(slot)) is not None]
            return np.stack(estimates, axis=1) if estimates else None

        episodes = self._episodes
        return Reports(
            sinr, channel, episodes.users, episodes.no, episodes.seed + slots[-1] % 2**20
        )
