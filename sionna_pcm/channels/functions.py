"""Channels that are a function (x, no) -> (y, no_eff), with or without a name."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..inputs import checks, signals
from ..seeding import DESIGN_SEED, seeded
from .base import Channel

ChannelFunction = Callable[[np.ndarray, float], tuple[Any, Any]]


# One draw of a channel, for the symbols [B, N] that are sent in one of its slots.
Episode = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]


class FunctionChannel(Channel):
    """A channel whose draws follow from one seed a call."""

    shares_draws = True
    takes_mixed_esno = False

    @abstractmethod
    def __call__(self, x: Any, no: float) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def draw(self, x: np.ndarray, no: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """One call on generators seeded by `seed`."""

    @property
    def has_a_past(self) -> bool:
        """Whether an episode also has slots before 0, and is the same whatever its duration."""
        return False

    @property
    def estimates_a_symbol(self) -> int:
        """The complex channel estimates that its episodes give for each symbol, if any."""
        return 0

    def episode(self, blocks: int, duration: int, no: float, seed: int) -> Episode:
        """The channels of `blocks` rows for `duration` slots. One slot always draws the same."""
        if duration > 1:
            raise ValueError("a function draws a new channel in every call; give it over_time=")
        return lambda x, _: self.draw(x, no, seed)

    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator, is_real: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        y, no = self.draw(x, 10 ** (-esno_db[0] / 10), int(rng.integers(1 << 62)))
        return signals.bounded_samples(y, no), no


def draw(function: ChannelFunction, x: np.ndarray, esno_db: float) -> tuple[np.ndarray, np.ndarray]:
    """The channel's output for `x` [B, N], from the same random numbers in every call."""
    no = float(10 ** (-esno_db / 10))  # TensorFlow would take a NumPy scalar for a double
    if isinstance(function, FunctionChannel):
        return function.draw(x, no, DESIGN_SEED)
    with seeded(DESIGN_SEED):
        return check_channel_output(function(x, no), x.shape)


def drawn_sinr_db(function: ChannelFunction, x: np.ndarray, esno_db: float) -> np.ndarray:
    """Each symbol's SINR in that draw. An erasure's is finite."""
    return -10 * np.log10(draw(function, x, esno_db)[1].clip(max=1e20))


def check_channel_output(returned: Any, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """What a channel function returned for symbols of `shape`, both in that shape."""
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise TypeError(f"channel(x, no) must return (y, no_eff), got {type(returned).__name__}")
    y, no = map(checks.as_array, returned)
    signals.check_numeric("y", y, "iufc")
    signals.check_numeric("no_eff", no, "iuf")
    # Axes may be added or split, as for streams, but a transposed y would mix up the blocks.
    is_transposed = y.squeeze().shape == shape[::-1] != shape
    if y.size != shape[0] * shape[1] or is_transposed:
        raise ValueError(
            f"channel(x, no) must return one y for each symbol of x {list(shape)}, "
            f"got shape {list(y.shape)}"
        )
    signals.check_no(no)
    no = signals.expand_no(no, y.shape)
    signals.check_y(y, no)
    no = np.broadcast_to(np.maximum(no, signals.SMALLEST_NO), y.shape)
    return np.where(np.isinf(no), 0, y).reshape(shape), no.reshape(shape)
