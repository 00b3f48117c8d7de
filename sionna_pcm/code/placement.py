"""Which antenna sends which stream, in each vector of a block."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .scrambling import shuffler


@dataclass(frozen=True)
class Placement:
    """Of `num_streams`, only the `active` ones are sent."""

    num_streams: int
    active: tuple[int, ...]
    num_symbols: int
    cycling: bool

    @cached_property
    def antennas(self) -> np.ndarray:
        """[N, active streams].

        A cycle moves all streams on by one antenna a vector. Each cycle starts at random, or it
        could fall in step with the subcarriers, and a stream would always miss the same fades.
        """
        shifts = np.zeros(self.num_symbols, int)
        if self.cycling:
            cycle, step = np.divmod(np.arange(self.num_symbols), self.num_streams)
            shifts = shuffler().randint(self.num_streams, size=cycle[-1] + 1)[cycle] + step
        return (shifts[:, None] + self.active) % self.num_streams

    @property
    def amplitude(self) -> float:
        """Cycled streams share the power of the empty ones, so each antenna has unit energy."""
        return (self.num_streams / len(self.active)) ** 0.5 if self.cycling else 1.0

    @cached_property
    def sources(self) -> np.ndarray:
        """[S, N]: each antenna's symbols, as places among those of all active streams in a row.

        A place just past the end is silence.
        """
        length = self.num_symbols
        places = np.arange(len(self.active) * length).reshape(-1, length)
        sources = np.full((self.num_streams, length), places.size)
        sources[self.antennas.T, np.arange(length)] = places
        return sources

    def columns(self, total: int) -> tuple[np.ndarray, np.ndarray]:
        """[N, columns] and [columns]: where each stream lies in the channel, and its amplitude.

        The channel has `total` columns. Those beyond the code's own are interference, and follow.
        """
        others = np.arange(self.num_streams, total)
        columns = np.hstack([self.antennas, np.tile(others, (self.num_symbols, 1))])
        return columns, np.r_[np.full(len(self.active), self.amplitude), np.ones(len(others))]
