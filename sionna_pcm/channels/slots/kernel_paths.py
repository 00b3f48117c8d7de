"""What the named profiles share, whose paths a kernel draws for any time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.constants import speed_of_light

from .response import Paths, PathsAt
from .slot_settings import SLOT_PERIOD, SlotSettings

_PAIRS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class KernelPaths(ABC):
    settings: SlotSettings

    @property
    def doppler_turns(self) -> float:
        """The largest shift, in turns a symbol."""
        s = self.settings
        return s.speed / speed_of_light * s.carrier_frequency / s.subcarrier_spacing

    @property
    def antennas(self) -> int:
        return self.settings.num_rx_antennas

    @property
    def streams(self) -> int:
        return self.settings.num_streams

    def draw(self, slots: int, rng: np.random.Generator, start: int = 0) -> Iterator[Paths]:
        """The same random numbers give the same channels, `start` symbols later."""
        step = max(_PAIRS_AT_ONCE // (self.antennas * self.streams), 1)
        return (self._draw(min(step, slots - done), rng, start) for done in range(0, slots, step))

    def over_time(self, slots: int, duration: int, rng: np.random.Generator) -> PathsAt:
        """`slots` channels that run on for `duration` slots."""
        seed = int(rng.integers(1 << 62))
        return lambda time: self.draw(slots, np.random.default_rng(seed), time * SLOT_PERIOD)

    @abstractmethod
    def _draw(self, slots: int, rng: np.random.Generator, start: int) -> Paths: ...
