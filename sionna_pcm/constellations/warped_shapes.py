"""Gray labels for QAM that was bent smoothly, as by an amplifier."""

from collections.abc import Iterator

import numpy as np

from .shapes import shape_points

# The phase that is added for each unit of a point's energy, and the turn of the whole, in radians.
_TWISTS = np.arange(-20, 21) * 0.05
_TURNS = np.arange(60) * np.pi / 60
_GUESSES = 3
_FITS = 3
_SAMPLED_POINTS, _MANY_POINTS = 64, 256  # an assignment takes cubic time


def warped_gray_orders(points: np.ndarray) -> Iterator[np.ndarray]:
    """Some ways to lay the Gray labels of QAM over unit-energy `points`, as indices by label."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    shape = shape_points("qam", len(points).bit_length() - 1, "gray")
    centred = points - points.mean()
    energy = np.abs(shape) ** 2
    # An offset, an imbalance of I and Q, and a gain and a phase that vary with the energy.
    warps = np.stack([shape**0, shape.conj(), *(shape * energy**n for n in range(3))], axis=1)
    for fitted in _best_guesses(shape, centred)[: 1 if len(points) > _MANY_POINTS else None]:
        for _ in range(_FITS):
            order = linear_sum_assignment((np.abs(fitted[:, None] - centred) ** 2).round(9))[1]
            fitted = warps @ np.linalg.lstsq(warps, centred[order], rcond=1e-9)[0]
        yield order


def _best_guesses(shape: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The twisted and turned copies of `shape` that come nearest to `points`."""
    from scipy.spatial import KDTree

    # Compression keeps the order of the radii, so the points lend theirs by rank.
    ranks = np.argsort(np.argsort(np.abs(shape).round(9), kind="stable"))
    rings = np.unique(np.abs(shape).round(9), return_inverse=True)[1]
    radii = np.bincount(rings, np.sort(np.abs(points))[ranks]) / np.bincount(rings)
    scaled = shape / np.abs(shape) * radii[rings]
    energy = np.abs(shape) ** 2
    twists, turns = (grid.reshape(-1, 1) for grid in np.meshgrid(_TWISTS, _TURNS))

    def guesses(rows: np.ndarray | slice, labels: np.ndarray | slice) -> np.ndarray:
        return scaled[labels] * np.exp(1j * (twists[rows] * energy[labels] + turns[rows]))

    sample = guesses(
        slice(None), np.random.RandomState(0).permutation(len(shape))[:_SAMPLED_POINTS]
    )
    tree = KDTree(np.c_[points.real, points.imag])
    misses = (tree.query(np.stack([sample.real, sample.imag], -1))[0] ** 2).mean(axis=1)
    # Turns by a symmetry of the shape miss alike, and one of them will do.
    return guesses(np.unique(misses.round(9), return_index=True)[1][:_GUESSES], slice(None))
