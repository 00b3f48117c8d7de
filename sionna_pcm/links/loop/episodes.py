"""One block in each of many slots, which run on in time."""

import numpy as np

from ...channels.functions import FunctionChannel
from ...inputs import signals
from ..base import random_payloads

_QPSK = (np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)).astype(np.complex64)


class Episodes:
    """`count` independent channels, seen in slots 0 to `duration` - 1.

    Of a slot's streams one is counted, in turn, so that the blocks are independent too.
    """

    def __init__(
        self,
        slot: FunctionChannel,
        shape: tuple[int, int],
        duration: int,
        esno_db: float,
        seed: int,
    ) -> None:
        (count, length), streams = shape, slot.blocks_together
        self._episode = slot.episode(count * streams, duration, 10 ** (-esno_db / 10), seed)
        self._rows = np.arange(count) * streams + (np.arange(count) + seed) % streams
        bits = random_payloads(count * streams, 2 * length, np.random.default_rng([seed, 2]))
        self._others = _QPSK[2 * bits[:, :length] + bits[:, length:]]

    def report(self, time: int) -> np.ndarray:
        """The linear SINR [count, N] that the receiver saw in that slot."""
        no_eff = self._episode(self._others, time)[1][self._rows]
        return signals.sinr_of(no_eff)

    def send(self, rows: np.ndarray, x: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
        """`y` and `no_eff` for `x`, which these `rows` send in that slot."""
        sent, own = self._others.copy(), self._rows[rows]
        sent[own] = x
        y, no_eff = (part[own] for part in self._episode(sent, time))
        return signals.bounded_samples(y, no_eff), no_eff
