"""From the paths of a transmitter's antennas to those of its streams."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from .response import Paths, PathsAt
from .slot_settings import SlotSettings

PRECODINGS = ("wideband",)


class PathSource(Protocol):
    def draw(self, slots: int, rng: np.random.Generator) -> Iterator[Paths]: ...

    def over_time(self, slots: int, duration: int, rng: np.random.Generator) -> PathsAt: ...


class TransmitArray(NamedTuple):
    num_antennas: int
    precoding: str | None


class PrecodedPaths:
    """Without a precoding, the streams take the first antennas.

    A slot is normalised over all antennas, before the precoder, so that it keeps the array's gain.
    """

    def __init__(self, antennas: PathSource, s: SlotSettings, precoding: str | None) -> None:
        self._antennas = antennas
        self._settings = s
        self._precoding = precoding

    def draw(self, slots: int, rng: np.random.Generator) -> Iterator[Paths]:
        return map(self._of_streams, self._antennas.draw(slots, rng))

    def over_time(self, slots: int, duration: int, rng: np.random.Generator) -> PathsAt:
        paths_at = self._antennas.over_time(slots, duration, rng)
        return lambda time: map(self._of_streams, paths_at(time))

    def _of_streams(self, paths: Paths) -> Paths:
        s = self._settings
        delays = paths.delays[:, :, :1]
        if (paths.delays != delays).any():
            raise ValueError(
                "model must give all transmit antennas the same delays beside num_tx_antennas or "
                "precoding, got delays for each antenna"
            )
        gains = paths.real + 1j * paths.imag  # [slot, antenna, transmit antenna, path, symbol]
        covariance = _mean_covariance(gains, delays[:, :, 0], s)
        slots, count, _ = covariance.shape
        weights = np.broadcast_to(np.eye(count, s.num_streams), (slots, count, s.num_streams))
        if self._precoding:
            weights = np.linalg.eigh(covariance)[1][..., : -s.num_streams - 1 : -1]
            # An eigenvector's phase is arbitrary. With a real first entry, all machines agree.
            weights = weights * np.exp(-1j * np.angle(weights[:, :1]))
        if s.normalize:
            mean_gain = covariance.trace(axis1=1, axis2=2).real / count
            weights = weights / np.sqrt(mean_gain.clip(1e-60))[:, None, None]
        by_stream = weights.astype(np.complex64).swapaxes(1, 2)[:, None]
        mixed = by_stream @ gains.reshape(*gains.shape[:3], -1)
        mixed = mixed.reshape(*mixed.shape[:3], *gains.shape[3:])
        return Paths(mixed.real, mixed.imag, delays)


def _mean_covariance(gains: np.ndarray, delays: np.ndarray, s: SlotSettings) -> np.ndarray:
    """[slot, T, T]: the mean of H'H over subcarriers and symbols, for one receive antenna.

    Two paths overlap by the mean of their relative phase over the subcarriers, a Dirichlet kernel.
    """
    from scipy.special import diric  # slow to import

    angles = 2 * np.pi * s.subcarrier_spacing * (delays[..., None] - delays[..., None, :])
    # With an even number of subcarriers, the middle lies half a one below the carrier.
    overlap = diric(angles.astype(float), s.num_subcarriers) * np.exp(-0.5j * angles)
    weighed = overlap.astype(np.complex64)[:, :, None] @ gains
    flat = (*gains.shape[:3], -1)
    products = gains.reshape(flat).conj() @ weighed.reshape(flat).swapaxes(2, 3)
    return products.mean(axis=1, dtype=complex) / gains.shape[-1]
