"""Many users, each with a channel that runs on in time."""

import numpy as np

from ..channels.functions import FunctionChannel
from ..channels.slots.slot_episode import SlotEpisode
from ..inputs import signals
from ..links.base import random_payloads

_QPSK = (np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)).astype(np.complex64)


class Episodes:
    """The channels of so many `users`, seen in the `slots`, which start at 0 or before.

    Of a slot's streams one is the user's, in turn, so that the users are independent. The others
    carry QPSK.
    """

    def __init__(
        self,
        channel: FunctionChannel,
        users: int,
        num_symbols: int,
        slots: range,
        esno_db: float,
        seed: int,
    ) -> None:
        self.users = users
        self.no = 10 ** (-esno_db / 10)
        self.seed = seed
        streams = channel.blocks_together
        self._episode = channel.episode(users * streams, len(slots), self.no, seed)
        self._first_slot = 0 if channel.has_a_past else slots.start
        self._own_streams = (np.arange(users) + seed) % streams
        self._rows = np.arange(users) * streams + self._own_streams
        bits = random_payloads(users * streams, 2 * num_symbols, np.random.default_rng([seed, 2]))
        self._others = _QPSK[2 * bits[:, :num_symbols] + bits[:, num_symbols:]]

    def sinr(self, slot: int) -> np.ndarray:
        """The linear SINR [users, N] that the receivers saw in that slot."""
        _, no_eff = self._episode(self._others, slot - self._first_slot)
        return signals.sinr_of(no_eff[self._rows])

    def estimates(self, slot: int) -> np.ndarray | None:
        """Their complex estimates [users, N, R, S], with each user's own stream first."""
        if not isinstance(self._episode, SlotEpisode):
            return None
        estimates = self._episode.estimates(self._others, slot - self._first_slot)
        streams = estimates.shape[-1]
        if streams == 1:
            return estimates
        order = (self._own_streams[:, None] + np.arange(streams)) % streams
        return np.take_along_axis(estimates, order[:, None, None], axis=-1)

    def send(self, users: np.ndarray, x: np.ndarray, slot: int) -> tuple[np.ndarray, np.ndarray]:
        """`y` and `no_eff` for `x`, which these `users` send in that slot."""
        rows = self._rows[users]
        sent = self._others.copy()
        sent[rows] = x
        y, no_eff = self._episode(sent, slot - self._first_slot)
        return signals.bounded_samples(y[rows], no_eff[rows]), no_eff[rows]
