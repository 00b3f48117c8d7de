"""Channels of an `OFDMSlot` that run on in time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .receiver import Receiver
from .response import Paths

# One slot of every channel, and the generator of its noise.
Draws = tuple[Iterable[Paths], np.random.Generator]


@dataclass(frozen=True)
class SlotEpisode:
    receiver: Receiver
    no: float
    draws_at: Callable[[int], Draws]

    def __call__(self, x: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
        paths, rng = self.draws_at(time)
        return self.receiver.send(paths, x, self.no, rng)

    def estimates(self, x: np.ndarray, time: int) -> np.ndarray:
        """[slots, N, R, S]"""
        paths, rng = self.draws_at(time)
        return self.receiver.observe(paths, x, self.no, rng)[1]
