"""Cubic interpolation on a grid of whole numbers."""

import numpy as np

NEIGHBOURS = np.arange(-1, 3)


def cubic_weights(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The four grid nodes around each position and their Lagrange weights, both [..., 4]."""
    below = np.floor(positions)
    t = positions - below
    weights = (
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    )
    return below.astype(np.int64)[..., None] + NEIGHBOURS, np.stack(weights, axis=-1)


def spread(positions: np.ndarray, masses: np.ndarray, size: int) -> np.ndarray:
    """Weights on the nodes 0..size-1 that sum a smooth function as the point masses do."""
    nodes, weights = cubic_weights(positions)
    return np.bincount(nodes.ravel(), (weights * masses[:, None]).ravel(), size)
