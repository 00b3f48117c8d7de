"""Level statistics measured on a user's channel function."""

import numpy as np

from ...channels.functions import ChannelFunction, draw
from ...constellations.alphabet import Alphabet
from ...seeding import DESIGN_SEED
from .quadrature import level_loss

_FEWEST_SYMBOLS = 1 << 16
_MOST_SYMBOLS = 1 << 18
_WANTED_BLOCKS = 256
_POSTERIORS_AT_ONCE = 1 << 22


def measured_moments(
    function: ChannelFunction, alphabet: Alphabet, num_symbols: int, esno_db: float
) -> np.ndarray:
    """As `awgn_moments`, by Monte Carlo with the decoder's Gaussian metric on what comes back."""
    symbols = np.clip(_WANTED_BLOCKS * num_symbols, _FEWEST_SYMBOLS, _MOST_SYMBOLS)
    prior = alphabet.label_probabilities()
    shape = -(-symbols // num_symbols), num_symbols
    labels = np.random.default_rng(DESIGN_SEED).choice(len(prior), shape, p=prior / prior.sum())
    y, no = draw(function, alphabet.points[labels].astype(np.complex64), esno_db)
    y = y.ravel().astype(np.complex128)
    no = no.ravel()
    pieces = np.array_split(
        np.arange(y.size), -(-y.size * alphabet.leaves.size // _POSTERIORS_AT_ONCE)
    )
    losses = np.hstack([_losses(alphabet, labels.ravel()[i], y[i], no[i]) for i in pieces])
    total = losses.sum(axis=0) + np.log2(prior[labels.ravel()]) + alphabet.num_levels
    losses = np.vstack([losses, total])
    return np.array([losses.mean(axis=1), (losses**2).mean(axis=1)])


def _losses(alphabet: Alphabet, labels: np.ndarray, y: np.ndarray, no: np.ndarray) -> np.ndarray:
    llrs = {}
    samples = np.arange(len(y))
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
