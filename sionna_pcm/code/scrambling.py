"""The fixed random patterns of a code: interleavers, and labels for its empty levels."""

import numpy as np

from ..constellations.alphabet import Alphabet
from ..constellations.shapes import label_bits
from ..inputs import checks

_INTERLEAVER_SEED = 38_211


def shuffler(rv: int = 0) -> np.random.RandomState:
    # NumPy keeps the legacy generator's stream the same in every release.
    return np.random.RandomState(_INTERLEAVER_SEED + rv)


def whitening_bits(count: int) -> np.ndarray:
    """Added to bits that may be biased, so that their symbols have unit mean energy."""
    return shuffler().randint(2, size=count).astype(np.uint8)


def balancing_labels(
    alphabet: Alphabet, empty: np.ndarray, num_symbols: int, tolerance: float
) -> np.ndarray | None:
    """A scrambling of the `empty` levels, if they confine a code to points of another energy."""
    if not empty.size:
        return None
    weights = 1 << alphabet.num_levels - 1 - empty
    subsets = np.arange(len(alphabet.points)) & weights.sum()
    prior = alphabet.label_probabilities()
    patterns = label_bits(len(empty)) @ weights
    energies = abs(alphabet.points) ** 2
    energy, mass = (np.bincount(subsets, prior * x)[patterns] for x in (energies, 1))
    excess = (energy / mass / energy.sum() - 1).round(9)
    if abs(excess[0]) <= tolerance:
        return None
    # Whole rounds of all patterns, and then those that keep the sum nearest to zero.
    chosen = list(range(len(patterns))) * (num_symbols // len(patterns))
    total = excess[chosen].sum()
    while len(chosen) < num_symbols:
        chosen.append(int(np.abs(total + excess).round(9).argmin()))
        total += excess[chosen[-1]]
    return checks.read_only(shuffler().permutation(patterns[chosen]))
