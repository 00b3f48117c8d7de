"""What a receiver may be told of a channel: its covariances over frequency and over time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from .response import Paths
from .slot_settings import SYMBOLS, SlotSettings

# Delays that vary are put on a grid, which describes a channel over a window of subcarriers.
_GRID = 1024
WINDOW = 384
_SPREAD = 0.25  # of such a path, as a share of its delay
_MOST_FIXED_DELAYS = 256
_FAINTEST_PATH = 1e-9


class Covariance(NamedTuple):
    """The paths are taken as uncorrelated, and as changing alike."""

    turns: np.ndarray  # each delay, in turns from one subcarrier to the next
    powers: np.ndarray
    time: np.ndarray  # [symbols, symbols], with a mean of 1 on its diagonal
    is_smoothed: bool  # then `root` holds within a `WINDOW` only

    @classmethod
    def of(cls, s: SlotSettings, draws: Sequence[Paths]) -> "Covariance":
        delays = []
        powers = []
        time = np.zeros((SYMBOLS, SYMBOLS), complex)
        for paths in draws:
            gains = paths.real + 1j * paths.imag.astype(float)
            if s.normalize:
                by_user = gains.reshape(*gains.shape[:2], s.num_users, -1)
                energy = np.mean(np.abs(by_user) ** 2, axis=(1, 3), keepdims=True)
                gains = (by_user / np.sqrt(np.maximum(energy, 1e-300))).reshape(gains.shape)
            powers.append(np.mean(np.abs(gains) ** 2, axis=-1))
            delays.append(np.broadcast_to(paths.delays, powers[-1].shape).ravel())
            time += gains.reshape(-1, SYMBOLS).T @ gains.reshape(-1, SYMBOLS).conj()
        pairs = sum(own[..., 0].size for own in powers)
        weights = np.concatenate(powers, axis=None)
        weights /= max(weights.sum(), 1e-300) if s.normalize else pairs
        is_heard = weights >= _FAINTEST_PATH * weights.mean()
        turns = np.concatenate(delays)[is_heard] * float(s.subcarrier_spacing)
        time /= max(time.diagonal().real.mean(), 1e-300)
        distinct, members = np.unique(turns, return_inverse=True)
        if len(distinct) > _MOST_FIXED_DELAYS or any(
            not np.array_equal(own, draws[0].delays[0]) for paths in draws for own in paths.delays
        ):
            return cls(*_profile(turns, weights[is_heard]), time, True)
        return cls(distinct, np.bincount(members, weights[is_heard]), time, False)

    def root(self, subcarriers: np.ndarray) -> np.ndarray:
        """F [subcarriers, delays], so that F F' is the covariance over frequency."""
        return np.exp(-2j * np.pi * np.outer(subcarriers, self.turns)) * np.sqrt(self.powers)

    def over_frequency(self, count: int) -> np.ndarray:
        """[subcarriers, subcarriers], for a slot of any width."""
        lags = np.arange(count)
        by_lag = self.root(lags) @ np.sqrt(self.powers)
        # Spread over its step of the grid, a delay no longer repeats the channel on a wide slot.
        return toeplitz(by_lag * np.sinc(lags / _GRID) if self.is_smoothed else by_lag)


def _profile(turns: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Delays that vary, smoothed over a grid of the whole turn.

    A filter removes any path at a delay where it expects none, and at a high Es/N0 that path would
    be all of the error. So each one is spread with heavy tails, and the more the later it comes.
    """
    grid = np.fft.fftfreq(_GRID)
    places = (turns * _GRID).round().astype(int) % _GRID
    distances = np.abs((grid[:, None] - grid + 0.5) % 1 - 0.5)
    spread = (1 + (distances / (_SPREAD * np.abs(grid) + 1 / _GRID)) ** 2) ** -2
    return grid, spread @ (np.bincount(places, powers, _GRID) / spread.sum(axis=0))
