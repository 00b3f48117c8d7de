"""Level statistics measured on a user's channel function."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..code.alphabet import Alphabet
from ..inputs import checks
from ..runtime import signals
from .quadrature import level_loss
from .seeding import DESIGN_SEED, seeded

_FEWEST_SYMBOLS, _MOST_SYMBOLS, _WANTED_BLOCKS = 1 << 16, 1 << 18, 256
_POSTERIORS_AT_ONCE = 1 << 22

ChannelFunction = Callable[[np.ndarray, float], tuple[Any, Any]]


class NamedChannel(ABC):
    """A channel function with a name, and perhaps one block length."""

    name: str
    num_symbols: int | None = None

    @abstractmethod
    def __call__(self, x: Any, no: float) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def draw(self, x: np.ndarray, no: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """One call on generators seeded by `seed`."""

    def check_length(self, num_symbols: int) -> None:
        if self.num_symbols not in (None, num_symbols):
            raise ValueError(
                f"num_symbols must be the {self.num_symbols} data symbols of the channel "
                f"{self.name!r}, got {num_symbols}"
            )


def draw(function: ChannelFunction, x: np.ndarray, esno_db: float) -> tuple[np.ndarray, np.ndarray]:
    """The channel's output for `x` [B, N], from the same random numbers in every call."""
    if isinstance(function, NamedChannel):
        return function.draw(x, 10 ** (-esno_db / 10), DESIGN_SEED)
    with seeded(DESIGN_SEED):
        return check_channel_output(function(x, 10 ** (-esno_db / 10)), x.shape)


def measured_moments(
    function: ChannelFunction, alphabet: Alphabet, num_symbols: int, esno_db: float
) -> np.ndarray:
    """As `awgn_moments`, by Monte Carlo with the decoder's Gaussian metric on what comes back."""
    symbols = np.clip(_WANTED_BLOCKS * num_symbols, _FEWEST_SYMBOLS, _MOST_SYMBOLS)
    prior = alphabet.label_probabilities()
    shape = -(-symbols // num_symbols), num_symbols
    labels = np.random.default_rng(DESIGN_SEED).choice(len(prior), shape, p=prior / prior.sum())
    y, no = draw(function, alphabet.points[labels].astype(np.complex64), esno_db)
    y, no = y.ravel().astype(np.complex128), no.ravel()
    pieces = np.array_split(
        np.arange(y.size), -(-y.size * alphabet.leaves.size // _POSTERIORS_AT_ONCE)
    )
    losses = np.hstack([_losses(alphabet, labels.ravel()[i], y[i], no[i]) for i in pieces])
    total = losses.sum(axis=0) + np.log2(prior[labels.ravel()]) + alphabet.num_levels
    losses = np.vstack([losses, total])
    return np.array([losses.mean(axis=1), (losses**2).mean(axis=1)])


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


def _losses(alphabet: Alphabet, labels: np.ndarray, y: np.ndarray, no: np.ndarray) -> np.ndarray:
    llrs, samples = {}, np.arange(len(y))
    for tree, leaf in enumerate(alphabet.label_leaves()[:, labels]):
        mass = alphabet.leaf_weights(tree, y, no)
        while half := len(mass) // 2:
            leaf = leaf % len(mass)
            seen, own = (
                (mass.reshape(2, half, -1).sum(axis=1), leaf // half)
                if alphabet.bitwise
                else (mass, leaf)
            )
            llrs[tree, half.bit_length() - 1] = np.log(
                seen[own, samples] / seen[own ^ len(seen) // 2, samples]
            )
            mass = mass[:half] + mass[half:]
    return np.array(
        [level_loss(kind, llrs[t, d], llrs.get((1, d), 0.0)) for kind, t, d, _ in alphabet.rules]
    )
