"""Repeatable sampling of a user's Sionna channel, of either line, without importing Sionna."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ..code import checks, signals
from ..code.alphabet import Alphabet
from .quadrature import level_loss

_SEED = 38_212
# A model is drawn from until it has given this many paths, each draw seen at several frequencies.
_MODEL_PATHS, _MODEL_BATCH_SIZE, _MOST_MODEL_CALLS, _FREQUENCIES = 1 << 15, 512, 256, 64
_FEWEST_SYMBOLS, _MOST_SYMBOLS, _WANTED_BLOCKS = 1 << 16, 1 << 18, 256
_POSTERIORS_AT_ONCE = 1 << 22

ChannelFunction = Callable[[np.ndarray, float], tuple[Any, Any]]


@contextmanager
def _seeded() -> Iterator[None]:
    """Seed the global generators, and afterwards put the user's streams back where they were."""
    with ExitStack() as restore:
        restore.callback(np.random.set_state, np.random.get_state())
        np.random.seed(_SEED)
        if "sionna.phy" in sys.modules:
            config = sys.modules["sionna.phy"].config
            restore.callback(config.py_rng.setstate, config.py_rng.getstate())
            if hasattr(config, "tf_rng"):
                restore.callback(config.tf_rng.reset, config.tf_rng.state.numpy())
            else:
                restore.enter_context(sys.modules["torch"].random.fork_rng())
            restore.callback(vars(config).update, dict(vars(config)))
            config.seed = _SEED
        yield


def is_channel_model(channel: Any) -> bool:
    return any(base.__name__ == "ChannelModel" for base in type(channel).__mro__)


def model_gains(model: Any) -> np.ndarray:
    """Power gains of the first link, from its first antenna, after maximum-ratio combining."""
    gains: list[np.ndarray] = []
    rng, drawn = np.random.default_rng(_SEED), 0
    with _seeded():
        while drawn < _MODEL_PATHS and len(gains) < _MOST_MODEL_CALLS:
            # From [batch, rx, rx antenna, tx, tx antenna, path, time] to [batch, antenna, path].
            paths = checks.as_array(model(_MODEL_BATCH_SIZE, 1, 1.0)[0])[:, 0, :, 0, 0, :, 0]
            # Over a wide band, the paths' delays give them independent phases.
            phases = np.exp(2j * np.pi * rng.random((len(paths), paths.shape[2], _FREQUENCIES)))
            gains.append((np.abs(paths @ phases) ** 2).sum(axis=1))
            drawn += paths[:, 0].size
    return np.concatenate(gains)


def measured_moments(
    function: ChannelFunction, alphabet: Alphabet, num_symbols: int, esno_db: float
) -> np.ndarray:
    """As `awgn_moments`, by Monte Carlo with the decoder's Gaussian metric on what comes back."""
    symbols = np.clip(_WANTED_BLOCKS * num_symbols, _FEWEST_SYMBOLS, _MOST_SYMBOLS)
    prior = alphabet.label_probabilities()
    shape = -(-symbols // num_symbols), num_symbols
    labels = np.random.default_rng(_SEED).choice(len(prior), shape, p=prior / prior.sum())
    with _seeded():
        returned = function(alphabet.points[labels].astype(np.complex64), 10 ** (-esno_db / 10))
    y, no = _check_output(returned, shape)
    pieces = np.array_split(
        np.arange(y.size), -(-y.size * alphabet.leaves.size // _POSTERIORS_AT_ONCE)
    )
    losses = np.hstack([_losses(alphabet, labels.ravel()[i], y[i], no[i]) for i in pieces])
    total = losses.sum(axis=0) + np.log2(prior[labels.ravel()]) + alphabet.num_levels
    losses = np.vstack([losses, total])
    return np.array([losses.mean(axis=1), (losses**2).mean(axis=1)])


def _check_output(returned: Any, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise TypeError(f"channel(x, no) must return (y, no_eff), got {type(returned).__name__}")
    y, no = map(checks.as_array, returned)
    if y.size != shape[0] * shape[1]:
        raise ValueError(
            f"channel(x, no) must return one y for each symbol of x {list(shape)}, "
            f"got shape {list(y.shape)}"
        )
    signals.check_no(no)
    no = signals.expand_no(no, y.shape)
    signals.check_y(y, no)
    no = np.broadcast_to(np.maximum(no, signals.SMALLEST_NO), y.shape)
    return np.where(np.isinf(no), 0, y).ravel().astype(np.complex128), no.ravel()


def _losses(alphabet: Alphabet, labels: np.ndarray, y: np.ndarray, no: np.ndarray) -> np.ndarray:
    llrs, samples = {}, np.arange(len(y))
    for tree, leaf in enumerate(alphabet.label_leaves()[:, labels]):
        mass = alphabet.leaf_weights(tree, y, no)
        while half := len(mass) // 2:
            leaf = leaf % len(mass)
            llrs[tree, half.bit_length() - 1] = np.log(
                mass[leaf, samples] / mass[leaf ^ half, samples]
            )
            mass = mass[:half] + mass[half:]
    return np.array(
        [level_loss(kind, llrs[t, d], llrs.get((1, d), 0.0)) for kind, t, d, _ in alphabet.rules]
    )
