"""Channels for construction: each gives the loss moments of an alphabet at a whole Es/N0 in dB."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ...channels.functions import ChannelFunction, FunctionChannel
from ...channels.memoryless import AWGN, Rician, memoryless_channel
from ...channels.models import is_channel_model, model_gains
from ...constellations.alphabet import Alphabet
from ...constellations.points import first_labels
from ...inputs import checks
from .interpolation import spread
from .quadrature import awgn_moments
from .sampling import measured_moments

# Gains are binned to whole decibels around their mean; weaker ones count as the weakest.
_WEAKEST_GAIN_DB = -160
_STRONGEST_GAIN_DB = 100
# Below the second Es/N0, the moments are linear in the SNR; the first is as good as silence.
_SILENT_DB = -70
_LINEAR_DB = -30


@dataclass(frozen=True)
class FadingChannel:
    """AWGN after a known power gain that takes these values, in dB, with these weights."""

    name: str
    gains_db: tuple[int, ...]
    weights: tuple[float, ...]
    # Whether every symbol draws its gain anew, so that all blocks are alike.
    is_memoryless: bool = False

    def widened(self, factor: float) -> "FadingChannel":
        """With fades and peaks so many times as large in dB."""
        gains_db = factor * (np.array(self.gains_db) - np.dot(self.gains_db, self.weights))
        return _binned(self.name, 10 ** (gains_db / 10), np.array(self.weights))

    def moments(self, alphabet: Alphabet, esno_db: int) -> np.ndarray:
        levels = np.minimum(np.add(esno_db, self.gains_db), _clean_db(alphabet))
        return np.tensordot(self.weights, [_awgn(alphabet, level) for level in levels.tolist()], 1)


@dataclass(frozen=True, eq=False)
class MeasuredChannel:
    """A user's `(x, no) -> (y, no_eff)`, run on blocks of `num_symbols`."""

    function: ChannelFunction
    num_symbols: int
    name: str = "callable"

    def moments(self, alphabet: Alphabet, esno_db: int) -> np.ndarray:
        return measured_moments(self.function, alphabet, self.num_symbols, esno_db)


DesignChannel = FadingChannel | MeasuredChannel
NO_FADING = FadingChannel("awgn", (0,), (1.0,), is_memoryless=True)


def resolve_channel(channel: Any, num_symbols: int) -> DesignChannel:
    if isinstance(channel, DesignChannel):
        return channel
    if isinstance(channel, str | AWGN | Rician):
        named = memoryless_channel(channel)
        return _rician_channel(named) if isinstance(named, Rician) else NO_FADING
    if is_channel_model(channel):
        return _from_samples(type(channel).__name__, model_gains(channel))
    if isinstance(channel, FunctionChannel):
        return MeasuredChannel(channel, num_symbols, channel.name)
    if callable(channel):
        return MeasuredChannel(channel, num_symbols)
    return _from_samples("samples", channel)


@cache
def _rician_channel(fading: Rician) -> FadingChannel:
    from scipy.special import i0e  # slow to import, and AWGN does without

    k = fading.k_factor
    gains = 10 ** (np.arange(_WEAKEST_GAIN_DB, 20, 0.005) / 10)
    radius = np.sqrt((k + 1) * gains)
    density = np.exp(-((radius - np.sqrt(k)) ** 2)) * i0e(2 * np.sqrt(k) * radius)
    return replace(_binned(str(fading), gains, gains * density), is_memoryless=True)


def _from_samples(name: str, samples: Any) -> FadingChannel:
    values = checks.as_array(samples).ravel()
    if values.dtype.kind not in "iufc" or np.ndim(samples) == 0 or values.size == 0:
        raise TypeError(
            "channel must be a name, a Rician, an array of gains, a Sionna ChannelModel or a "
            f"callable, got {checks.show(samples)}"
        )
    gains = (np.abs(values) ** 2 if values.dtype.kind == "c" else values).astype(np.float64)
    wrong = ~(np.isfinite(gains) & (gains >= 0))
    if wrong.any() or not gains.any():
        raise ValueError(
            "channel samples must be finite linear power gains or SINRs (not dB), none negative "
            f"and not all zero, got {gains[wrong.argmax()]}"
        )
    return _binned(name, gains / gains.mean(), np.ones(gains.size))


def from_gains(name: str, gains: np.ndarray) -> FadingChannel:
    """Power gains as they are, not scaled to unit mean."""
    return _binned(name, gains.ravel(), np.ones(gains.size))


def _binned(name: str, gains: np.ndarray, masses: np.ndarray) -> FadingChannel:
    gains_db = 10 * np.log10(
        np.clip(gains, 10 ** (_WEAKEST_GAIN_DB / 10), 10 ** (_STRONGEST_GAIN_DB / 10 - 1))
    )
    first = _WEAKEST_GAIN_DB - 2
    weights = spread(gains_db - first, masses / masses.sum(), _STRONGEST_GAIN_DB - first)
    kept = np.flatnonzero(np.abs(weights) > 1e-15)
    return FadingChannel(name, tuple((kept + first).tolist()), tuple(weights[kept].tolist()))


@lru_cache(maxsize=1 << 14)
def _awgn(alphabet: Alphabet, esno_db: int) -> np.ndarray:
    """The table that all fading channels share."""
    if esno_db >= _LINEAR_DB or esno_db == _SILENT_DB:
        return awgn_moments(alphabet, esno_db)
    silent, weak, snr = (10 ** (decibels / 10) for decibels in (_SILENT_DB, _LINEAR_DB, esno_db))
    base = _awgn(alphabet, _SILENT_DB)
    return base + (_awgn(alphabet, _LINEAR_DB) - base) * (snr - silent) / (weak - silent)


@lru_cache(maxsize=128)
def _clean_db(alphabet: Alphabet) -> int:
    """The Es/N0 at which the nearest points are 15 standard deviations apart."""
    distinct = (leaves[np.unique(first_labels(leaves))] for leaves in alphabet.leaves)
    nearest = min(
        np.abs(leaves[i + 1 :] - leaf).min()
        for leaves in distinct
        for i, leaf in enumerate(leaves[:-1])
    )
    return int(np.ceil(10 * np.log10((15 / nearest) ** 2 / 2)))
