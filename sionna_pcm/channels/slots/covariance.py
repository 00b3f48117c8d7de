"""What a receiver may be told of a channel: its covariances over frequency and over time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .response import Paths
from .slot_settings import SYMBOLS, SlotSettings

# Delays that vary are put on a grid of at least so many steps, and of two for each sample.
_FEWEST_DELAYS, _MOST_DELAYS = 256, 2048
_FAINTEST_PATH = 1e-9


class Covariance(NamedTuple):
    """The paths are taken as uncorrelated, and as changing alike."""

    turns: np.ndarray  # each delay, in turns from one subcarrier to the next
    powers: np.ndarray
    time: np.ndarray  # [symbols, symbols], with a mean of 1 on its diagonal

    @classmethod
    def of(cls, s: SlotSettings, draws: Sequence[Paths]) -> "Covariance":
        delays, powers, time = [], [], np.zeros((SYMBOLS, SYMBOLS), complex)
        for paths in draws:
            gains = paths.real + 1j * paths.imag.astype(float)
            if s.normalize:
                by_user = gains.reshape(*gains.shape[:2], s.num_users, -1)
                energy = np.mean(np.abs(by_user) ** 2, axis=(1, 3), keepdims=True)
                gains = (by_user / np.sqrt(np.maximum(energy, 1e-300))).reshape(gains.shape)
            powers.append(np.mean(np.abs(gains) ** 2, axis=-1))
            delays.append(np.broadcast_to(paths.delays, powers[-1].shape).ravel())
            time += gains.reshape(-1, SYMBOLS).T @ gains.reshape(-1, SYMBOLS).conj()
        pairs, weights = sum(own[..., 0].size for own in powers), np.concatenate(powers, axis=None)
        weights /= max(weights.sum(), 1e-300) if s.normalize else pairs
        is_heard = weights >= _FAINTEST_PATH * weights.mean()
        turns = np.concatenate(delays)[is_heard] * float(s.subcarrier_spacing)
        turns, members = _on_grid(turns, s.num_subcarriers)
        time /= max(time.diagonal().real.mean(), 1e-300)
        return cls(turns, np.bincount(members, weights[is_heard]), time)

    def root(self, subcarriers: np.ndarray) -> np.ndarray:
        """F [subcarriers, delays], so that F F' is the covariance over frequency."""
        return np.exp(-2j * np.pi * np.outer(subcarriers, self.turns)) * np.sqrt(self.powers)


def _on_grid(turns: np.ndarray, subcarriers: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct delays, and which of them each is."""
    distinct, members = np.unique(turns, return_inverse=True)
    if len(distinct) > _FEWEST_DELAYS:
        step = min(min(np.ptp(turns), 1) / _FEWEST_DELAYS, 0.5 / subcarriers)
        distinct, members = np.unique((turns % 1 / step).round() * step, return_inverse=True)
    if len(distinct) > _MOST_DELAYS:
        raise ValueError(
            f"model must have covariances of at most {_MOST_DELAYS} delays to estimate it, "
            f"got {len(distinct)}: take fewer resource blocks, or estimation='ls'"
        )
    return distinct, members
