"""Channel estimators, as linear maps from the least-squares values at the pilots.

Each takes one step over frequency, which gives a plane for each pilot symbol, and one over time,
which weighs the planes. Stream s has its pilots on subcarriers s, s + streams and so on.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .covariance import WINDOW, Covariance
from .slot_settings import SUBCARRIERS, SYMBOLS, SlotSettings

# A mode of the covariance this far below the noise is left out. Single precision limits how
# small a noise the filter may count on.
_FAINTEST_MODE = 1e-4
_LEAST_NOISE = 1e-8
_OVERLAP = 0.2  # of two windows


class Map(NamedTuple):
    # [slot, antenna, stream, pilot symbol, pilot] to [slot, antenna, stream, plane, subcarrier]
    planes: Callable[[np.ndarray], np.ndarray]
    # Both may leave out their first and last axes, and be the same along them.
    weights: np.ndarray  # [stream, symbol, plane, subcarrier]
    errors: np.ndarray  # [stream, symbol, subcarrier]: the variance that the receiver assumes


class Known:
    def __init__(self, s: SlotSettings, pilots: tuple[int, ...]) -> None:
        self._streams = s.num_streams
        self._pilots = np.array(pilots)
        # How many pilots of each stream lie below each subcarrier, as a real number.
        self._places = (
            np.arange(s.num_subcarriers) - np.arange(s.num_streams)[:, None]
        ) / s.num_streams
        self._count = s.num_subcarriers // s.num_streams

    def at(self, no: float) -> Map:
        """For the noise variance `no` on the data."""
        return Map(lambda found: found[..., :0, :], np.zeros((SYMBOLS, 0, 1)), np.zeros((1, 1, 1)))

    def _at_pilots(self, found: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """Each stream's pilots with these `numbers` [stream, subcarrier]."""
        if self._streams == 1:
            return (
                found
                if np.array_equal(numbers[0], np.arange(self._count))
                else found.take(numbers[0], -1)
            )
        return np.stack([found[:, :, s].take(own, -1) for s, own in enumerate(numbers)], axis=2)


class Nearest(Known):
    """As in Sionna: ties go to the lower pilot, and its distance counts for nothing."""

    def at(self, no: float) -> Map:
        numbers = np.ceil(self._places - 0.5).clip(0, self._count - 1).astype(int)
        nearest = np.abs(np.arange(SYMBOLS)[:, None] - self._pilots).argmin(axis=1)
        return Map(
            lambda found: self._at_pilots(found, numbers),
            np.eye(len(self._pilots))[nearest, :, None],
            np.full((1, 1, 1), no / self._streams),
        )


class Linear(Known):
    """Straight lines through the pilots, times the one factor that makes each error least.

    Without that factor the error would be correlated with the estimate, and no variance true.
    """

    def __init__(self, s: SlotSettings, pilots: tuple[int, ...], covariance: Covariance) -> None:
        super().__init__(s, pilots)
        self._lower, self._upper, share = _neighbours(np.arange(self._count), self._places)
        self._share = share.astype(np.float32)[:, None]
        lower, upper, later = _neighbours(self._pilots, np.arange(SYMBOLS))
        eye = np.eye(len(pilots))
        time = covariance.time
        self._over_time = lines = eye[lower] * (1 - later[:, None]) + eye[upper] * later[:, None]
        # The covariance over frequency depends on the distance alone.
        lags = np.arange(-2 * self._streams, 2 * self._streams + 1)
        by_lag = covariance.root(lags) @ covariance.root(np.zeros(1))[0]

        def between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return by_lag[((a - b + 2) * self._streams).round().astype(int)]

        places = self._places
        low = self._lower
        high = self._upper
        cross = (1 - share) * between(places, low) + share * between(places, high)
        gain = (1 - share) ** 2 + share**2
        power = gain * covariance.powers.sum() + 2 * share * (1 - share) * between(high, low).real
        self._cross = cross[:, None] * (time[:, pilots] * lines).sum(axis=1)[:, None]
        self._power = (
            power[:, None]
            * (lines @ time[np.ix_(pilots, pilots)] * lines).sum(axis=1).real[:, None]
        )
        self._noise_gain = gain[:, None] * (lines**2).sum(axis=1)[:, None] / self._streams
        self._prior = covariance.powers.sum() * time.diagonal().real[:, None]

    def at(self, no: float) -> Map:
        def planes(found: np.ndarray) -> np.ndarray:
            low, high = (self._at_pilots(found, own) for own in (self._lower, self._upper))
            return low + self._share * (high - low)

        factor = self._cross / np.maximum(self._power + no * self._noise_gain, 1e-300)
        errors = self._prior - (factor * self._cross.conj()).real
        return Map(planes, factor[:, :, None] * self._over_time[..., None], errors)


class Lmmse(Known):
    """Over time and frequency at once. In the eigenvectors of both covariances it is diagonal."""

    def __init__(self, s: SlotSettings, pilots: tuple[int, ...], covariance: Covariance) -> None:
        super().__init__(s, pilots)
        # A stream's filter is the first one's, moved up by its number.
        root = covariance.root(np.arange(1 - self._streams, s.num_subcarriers))
        at_pilots = root[self._streams - 1 :: self._streams]
        if covariance.is_smoothed:  # far more delays than pilots, so the other product is smaller
            self._powers, modes = np.linalg.eigh(at_pilots @ at_pilots.conj().T)
            modes = at_pilots.conj().T @ modes / np.sqrt(self._powers.clip(1e-300))
        else:
            self._powers, modes = np.linalg.eigh(at_pilots.conj().T @ at_pilots)
        is_kept = self._powers > _FAINTEST_MODE * _LEAST_NOISE * covariance.powers.sum()
        self._powers = self._powers[is_kept]
        self._modes = root @ modes[:, is_kept]
        values, self._mix = np.linalg.eigh(covariance.time[np.ix_(pilots, pilots)])
        self._values, self._over_time = values.clip(0), covariance.time[:, pilots] @ self._mix
        self._prior = covariance.powers.sum() * covariance.time.diagonal().real[:, None]

    def at(self, no: float) -> Map:
        streams = self._streams
        noise = max(no / self._streams, _LEAST_NOISE * self._prior.mean(), 1e-300)
        is_used = self._powers >= min(_FAINTEST_MODE * noise, self._powers.max(initial=0))
        powers = self._powers[is_used]
        modes = self._modes[:, is_used]
        gains = 1 / (self._values[:, None] * powers + noise)  # [plane, mode]
        explained = np.abs(self._over_time) ** 2 @ (gains * powers) @ (np.abs(modes) ** 2).T
        own = [slice(streams - 1 - s, len(modes) - s) for s in range(streams)]
        norms = np.sqrt(powers)  # so that any mean gain stays within single precision
        into, back, mix, gains = (
            np.ascontiguousarray(x, np.complex64)
            for x in (
                modes[own[0]][::streams].conj() / norms,
                (modes / norms).T,
                self._mix.conj().T,
                gains * powers,
            )
        )

        def planes(found: np.ndarray) -> np.ndarray:
            seen = (found.reshape(-1, len(into)) @ into).reshape(*found.shape[:-1], -1)
            weighed = gains * sum(mix[:, [j]] * seen[..., [j], :] for j in range(len(mix)))
            wide = (weighed.reshape(found[..., 0].size, -1) @ back).reshape(*found.shape[:-1], -1)
            return (
                wide
                if streams == 1
                else np.stack([wide[:, :, s, :, x] for s, x in enumerate(own)], 2)
            )

        errors = np.stack([(self._prior - explained)[:, x] for x in own])
        return Map(planes, self._over_time[..., None], errors)


class Windowed:
    """LMMSE in overlapping windows, for a smoothed profile on a wide slot.

    That filter has a high rank, but a short reach: far pilots would only cost time and memory.
    """

    def __init__(self, s: SlotSettings, pilots: tuple[int, ...], covariance: Covariance) -> None:
        streams, width = s.num_streams, s.num_subcarriers
        blocks = WINDOW // SUBCARRIERS
        blocks -= blocks % (streams // math.gcd(streams, SUBCARRIERS))  # so all have as many pilots
        self._inner = Lmmse(s._replace(resource_blocks=blocks), pilots, covariance)
        size = blocks * SUBCARRIERS
        count = math.ceil((width - size) / (size * (1 - _OVERLAP))) + 1
        firsts = np.linspace(0, (width - size) // streams, count).round().astype(int)
        self._pilots = firsts[:, None] + np.arange(size // streams)
        # Each subcarrier takes the window in which it is most central.
        places = np.arange(width) - streams * firsts[:, None]
        windows = np.abs(places - (size - 1) / 2).argmin(axis=0)
        self._places = places[windows, np.arange(width)]
        self._picks = windows * size + self._places

    def at(self, no: float) -> Map:
        inner = self._inner.at(no)

        def planes(found: np.ndarray) -> np.ndarray:
            windows = np.moveaxis(found[..., self._pilots], -2, 1)
            own = inner.planes(windows.reshape(len(found), -1, *windows.shape[3:]))
            own = np.moveaxis(own.reshape(*windows.shape[:-1], -1), 1, -2)
            return own.reshape(*found.shape[:-1], -1).take(self._picks, -1)

        return Map(planes, inner.weights, inner.errors[..., self._places])


def lmmse(s: SlotSettings, pilots: tuple[int, ...], covariance: Covariance) -> Lmmse | Windowed:
    is_wide = covariance.is_smoothed and s.num_subcarriers > WINDOW
    return (Windowed if is_wide else Lmmse)(s, pilots, covariance)


def _neighbours(known: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each of `wanted`: the two `known` places on its line, and the upper one's share."""
    lower = (np.searchsorted(known, wanted, "right") - 1).clip(0, max(len(known) - 2, 0))
    upper = np.minimum(lower + 1, len(known) - 1)
    share = (wanted - known[lower]) / np.maximum(known[upper] - known[lower], 1)
    return lower, upper, share * (upper > lower)
