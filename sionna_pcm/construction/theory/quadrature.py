"""Moments of each level's loss, -log2 P(bit | y, lower levels), on AWGN.

Results have shape [2, m + 1]: the mean and the mean square of each level's loss, and last of
the whole symbol's, which is m minus its information density.
"""

from functools import cache

import numpy as np

from ...constellations.alphabet import CHECK, DIRECT, Alphabet
from .interpolation import spread

# (spacing, radius) of the grid of channel outputs around each point, in standard deviations.
_LINE_GRID = (0.35, 7.5)
_PLANE_GRID = (0.5, 6.0)
_LARGE_PLANE_GRID = (0.75, 5.5)
_LARGE_TREE = 128
# LLRs are binned on a sinh scale: fine near zero, where weak levels live.
_LLR_LIMIT = 34.0
_LLR_SCALE = 0.5
_LLR_STEP = 0.05
_HALF_BINS = 101


def level_loss(kind: int, llr: np.ndarray, other_llr: np.ndarray | float = 0.0) -> np.ndarray:
    """The loss in bits, from the two trees' LLRs in favour of the bits that were sent."""
    if kind == DIRECT:
        return np.logaddexp(0, -llr) / np.log(2)
    second = level_loss(DIRECT, llr + other_llr)
    if kind != CHECK:
        return second
    return level_loss(DIRECT, llr) + level_loss(DIRECT, np.asarray(other_llr)) - second


def awgn_moments(alphabet: Alphabet, esno_db: float) -> np.ndarray:
    deviation = np.sqrt(0.5 * 10 ** (-esno_db / 10))
    trees = [_sent_bit_llrs(alphabet, 0, deviation)]
    if len(alphabet.leaves) == 2:
        is_square = np.array_equal(alphabet.leaves[0].real, alphabet.leaves[1].imag)
        trees.append(trees[0] if is_square else _sent_bit_llrs(alphabet, 1, deviation))
    moments = np.zeros((2, alphabet.num_levels + 1))
    for level, (kind, tree, depth, _) in enumerate(alphabet.rules):
        if kind == DIRECT:
            weights, llrs, _ = trees[tree]
            loss = level_loss(kind, llrs[depth])
            moments[:, level] = weights @ loss, weights @ loss**2
            continue
        if kind == CHECK:  # the next level uses the same two histograms
            first, second = (_histogram(llrs[depth], weights) for weights, llrs, _ in trees)
        moments[:, level] = first @ _pair_losses(kind) @ second
    # The trees are independent, so their means and variances add.
    means = np.array([weights @ total for weights, _, total in trees])
    squares = np.array([weights @ total**2 for weights, _, total in trees])
    moments[:, -1] = means.sum(), (squares - means**2).sum() + means.sum() ** 2
    return moments


def _sent_bit_llrs(
    alphabet: Alphabet, tree: int, deviation: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For every pair of a leaf and a nearby grid output: its probability, LLRs and total loss.

    All leaves share one grid, so a posterior is a sum over the pairs of one output, and the work
    grows with the number of leaves, not its square.
    """
    leaves, log_prior = alphabet.leaves[tree], alphabet.log_prior[tree]
    depths = len(leaves).bit_length() - 1
    on_line = not alphabet.axes[tree].all()
    plane_grid = _LARGE_PLANE_GRID if len(leaves) > _LARGE_TREE else _PLANE_GRID
    spacing, radius = _LINE_GRID if on_line else plane_grid
    offsets = np.arange(-int(radius / spacing) - 1, int(radius / spacing) + 2) + 0j
    centres = (leaves.real + leaves.imag if on_line else leaves) / (spacing * deviation) + 0j
    if not on_line:
        offsets = (offsets[:, None] + 1j * offsets).ravel()
    outputs = centres.round()[:, None] + offsets
    noise = spacing * np.abs(outputs - centres[:, None])
    leaf, column = np.nonzero(noise <= radius)
    weights = np.exp(log_prior[leaf] - noise[leaf, column] ** 2 / 2)
    weights /= weights.sum()
    _, branch = np.unique(outputs[leaf, column], return_inverse=True)
    llrs = np.empty((depths, len(leaf)))
    total = log_prior[leaf] / np.log(2) + depths
    for depth in range(depths):
        child = 2 * branch + (leaf >> depth & 1)
        mass = np.bincount(child, weights, 2 * branch.max() + 2)
        llrs[depth] = np.log(mass[child]) - np.log(np.maximum(mass[child ^ 1], 1e-300))
        total += level_loss(DIRECT, llrs[depth])
        if not alphabet.bitwise:
            branch = (np.cumsum(mass > 0) - 1)[child]
    return weights, llrs, total


def _histogram(llrs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    bins = np.arcsinh(llrs.clip(-_LLR_LIMIT, _LLR_LIMIT) / _LLR_SCALE) / _LLR_STEP
    return spread(bins + _HALF_BINS, weights, 2 * _HALF_BINS + 1)


@cache
def _pair_losses(kind: int) -> np.ndarray:
    llrs = _LLR_SCALE * np.sinh(_LLR_STEP * np.arange(-_HALF_BINS, _HALF_BINS + 1))
    loss = level_loss(kind, llrs[:, None], llrs)
    return np.array([loss, loss**2])
