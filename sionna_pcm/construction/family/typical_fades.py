"""Made-up fades that span what slots look like, and a quantiser for what follows from them.

No channel model takes part, so tables built on them favour none.
"""

from functools import lru_cache

import numpy as np
from scipy.cluster.vq import vq

from ..theory.block_rates import SinrProfiles

_SEED = 38_901
_SAMPLES = 96  # over the band of each slot
_PATHS = 12
_MOST_ANTENNAS = 4
# Delay spread times bandwidth, for each symbol of a slot: 10 ns to 1 µs at 30 kHz.
_SELECTIVITY = (2.5e-5, 2.5e-3)
_WIDEST = (0.02, 10.0)  # the same product for a whole slot, from flat to very selective
_LARGEST_DOUBT_DB = 6.0  # the deviation that an old forecast adds to each sample
_ROUNDS = 6  # of k-means


@lru_cache(maxsize=4)
def typical_fades(num_symbols: int, count: int) -> SinrProfiles:
    """Multipath at one to four antennas, some with a line of sight and some as old forecasts."""
    rng = np.random.RandomState(_SEED)  # NumPy keeps this stream the same in every release

    def some(share: float) -> np.ndarray:
        return rng.random_sample((count, 1)) < share

    usual = np.minimum(np.multiply(_SELECTIVITY, num_symbols), np.divide(_WIDEST[1], [10, 1]))
    low, high = np.log(np.where(some(0.15), _WIDEST, usual)).T
    delays = rng.exponential(size=(count, _PATHS))
    selectivity = np.exp(rng.uniform(low, high))[:, None]
    turns = (selectivity * delays)[..., None] * np.linspace(0, 1, _SAMPLES)
    powers = np.exp(-delays / 2) * rng.exponential(size=delays.shape)
    gains = (rng.normal(size=(count, _MOST_ANTENNAS, _PATHS, 2)) @ [1, 1j]) * powers[:, None] ** 0.5
    gains[..., 0] += some(0.15) * rng.uniform(0, 15, (count, 1))
    antennas = rng.choice([1, 1, 1, 2, 2, 3, 4], size=(count, 1, 1))
    heard = np.abs(gains @ np.exp(-2j * np.pi * turns)) ** 2
    sinr = (heard * (np.arange(_MOST_ANTENNAS)[:, None] < antennas)).sum(axis=1)
    doubt_db = some(0.25) * _LARGEST_DOUBT_DB * rng.random_sample((count, 1)) ** 2
    sinr *= 10 ** (doubt_db * rng.normal(size=sinr.shape) / 10)
    return SinrProfiles.of(sinr / np.exp(np.log(sinr).mean(axis=1, keepdims=True)))


def equal_step_scale(sizes: np.ndarray, num_symbols: int) -> np.ndarray:
    """The arcsine transform, on which a decibel moves a level about as far at any rate."""
    return np.arcsin(np.sqrt(sizes / num_symbols))


def clusters(points: np.ndarray, count: int) -> np.ndarray:
    """The cluster of each point, by k-means from centres that lie far apart."""
    centres = [points.mean(axis=0)]
    distances = np.full(len(points), np.inf)
    by_axis = np.ascontiguousarray(points.T, np.float32)
    while len(centres) < count:
        gaps = by_axis - centres[-1].astype(np.float32)[:, None]
        distances = np.minimum(distances, np.einsum("ij,ij->j", gaps, gaps))
        if distances.max() < 1e-10:
            break
        centres.append(points[distances.argmax()])
    moved = np.array(centres)
    for _ in range(_ROUNDS):
        members = np.unique(vq(points, moved, check_finite=False)[0], return_inverse=True)[1]
        moved = means(points, members)
    return members


def means(values: np.ndarray, members: np.ndarray) -> np.ndarray:
    """[clusters, m], of `values` [points, m]."""
    sums = np.transpose([np.bincount(members, column) for column in values.T])
    return sums / np.bincount(members)[:, None]
