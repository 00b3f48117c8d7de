"""A MIMO channel before any equalizer."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np


class Observation(NamedTuple):
    """Some slots as their receiver has them. N counts the data symbols of one stream."""

    y: np.ndarray  # [slots, N, R]
    h: np.ndarray  # [slots, N, R, S]: the estimate
    no: np.ndarray  # [N]: the noise and the estimate's error, at each antenna


class Dimensions(NamedTuple):
    num_symbols: int
    num_rx_antennas: int
    num_streams: int


@runtime_checkable
class VectorChannel(Protocol):
    """An `OFDMSlot`. It is a `Channel` too."""

    name: str

    def _vector_dimensions(self) -> Dimensions:
        """It raises if the channel cannot be observed."""

    def _observations(self, x: np.ndarray, no: float, seed: int) -> Iterator[Observation]:
        """For `x` [slots, S, N], a few slots at a time."""
