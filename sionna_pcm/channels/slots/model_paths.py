"""The paths of a Sionna `ChannelModel`.

Where the Doppler shift is small, UMi, UMa and RMa are asked for up to six instants of the slot.
The gains between are interpolated, to 1e-5 of a ray's amplitude.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.constants import speed_of_light
from scipy.interpolate import make_interp_spline

from ...identity.fingerprint import Fingerprint
from ...inputs.checks import as_array
from ...inputs.json_values import JsonDict
from ...seeding import DESIGN_SEED, load_sionna, seeded
from .datasets import DatasetReader
from .response import Paths, PathsAt
from .slot_settings import SLOT_PERIOD, SYMBOLS, SlotSettings

# A model holds every ray of every antenna pair at every time.
_PAIRS_AT_ONCE = 2048
_MOST_AT_ONCE = 512
# Gains that change slowly are asked for at few times, and interpolated to within this.
_INTERPOLATION_ERROR = 1e-5
_MOST_TIMES = 6
_WIDEST_ANGLE = 0.25  # of the fastest ray between two times, for as small an error over many slots


def named_model(s: SlotSettings) -> Any:
    from sionna.phy.channel.tr38901 import CDL, TDL, AntennaArray

    family, profile = s.model.split("-")
    common = profile, s.delay_spread, s.carrier_frequency
    speeds = {"min_speed": s.speed, "max_speed": s.speed}
    if family == "TDL":
        return TDL(*common, **speeds, num_rx_ant=s.num_rx_antennas, num_tx_ant=s.num_streams)
    user, base = (
        AntennaArray(1, count, "single", "V", "omni", s.carrier_frequency)
        for count in (s.num_streams, s.num_rx_antennas)
    )
    return CDL(*common, user, base, "uplink", **speeds)


def model_dimensions(model: Any) -> JsonDict:
    if reader := _reader(model):
        shape = reader.read(np.arange(1), DESIGN_SEED)[0].shape
        fixed_batch = reader.size
    else:
        with seeded(DESIGN_SEED, Fingerprint(model=model).generators):
            shape, other = (tuple(model(batch, SYMBOLS, 3e4)[0].shape) for batch in (1, 2))
        fixed_batch = shape[0] if shape == other else None
    _, receivers, antennas, users, user_antennas, _, times = shape
    if receivers != 1:
        raise ValueError(f"model must have one receiver, as an uplink does, got {receivers}")
    if times not in (1, SYMBOLS):
        raise ValueError(f"model must give 1 or {SYMBOLS} time steps, got {times}")
    return {
        "num_rx_antennas": antennas,
        "num_streams": users * user_antennas,
        "num_users": users,
        "fixed_batch": fixed_batch,
    }


def _reader(model: Any) -> DatasetReader | None:
    reader = DatasetReader(model) if hasattr(model, "_cir_generator") else None
    return reader if reader and reader.is_usable else None


class ModelPaths:
    """Only the model's own call holds the global generators; all else runs beside other threads."""

    def __init__(self, settings: SlotSettings) -> None:
        load_sionna()
        self._settings = settings
        self._reader = _reader(settings.model)
        self._generators = Fingerprint(model=settings.model).generators

    def draw(self, slots: int, rng: np.random.Generator) -> Iterator[Paths]:
        for a, tau in self.impulse_responses(slots, rng, self._times_needed(SYMBOLS)):
            yield self._as_paths(a, tau, SYMBOLS, 0)

    def over_time(self, slots: int, duration: int, rng: np.random.Generator) -> PathsAt:
        """`slots` channels that run on for `duration` slots."""
        span = (duration - 1) * SLOT_PERIOD + SYMBOLS
        drawn = list(self.impulse_responses(slots, rng, times := self._times_needed(span), span))
        if (given := drawn[0][0].shape[-1]) != times:
            raise ValueError(f"its model gives {given} time steps when asked for {times}")
        return lambda time: (self._as_paths(a, tau, span, time * SLOT_PERIOD) for a, tau in drawn)

    def _as_paths(self, a: np.ndarray, tau: np.ndarray, span: int, start: int) -> Paths:
        """The slot from symbol `start` on, of gains that are spread over `span` symbols."""
        s = self._settings
        times = a.shape[-1]
        a = a.reshape(len(a), s.num_rx_antennas, s.num_streams, *a.shape[-2:])
        if times == span:
            a = a[..., start : start + SYMBOLS]
        else:
            weights = _interpolator(times, span, start)
            a = (a.reshape(-1, times) @ weights).reshape(*a.shape[:-1], SYMBOLS)
        a = np.require(a, np.complex64, ["C", "W"])
        if tau.ndim == 4:  # a user's antennas share the delays
            tau = tau.repeat(s.num_streams // s.num_users if s.num_users > 1 else 1, axis=2)
        else:
            tau = tau.reshape(len(tau), tau.shape[2], -1, tau.shape[-1])
        return Paths(a.real, a.imag, tau)

    def impulse_responses(
        self, slots: int, rng: np.random.Generator, times: int = SYMBOLS, span: int = SYMBOLS
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """Sionna's `a` and `tau` for `slots`, in pieces, at `times` instants of `span` symbols."""
        s = self._settings
        load = s.num_rx_antennas * s.num_streams * -(-times // SYMBOLS)
        most = np.clip(_PAIRS_AT_ONCE // load, 1, _MOST_AT_ONCE)
        drops = s.fixed_batch or 1
        step = drops if s.fixed_batch and not self._reader else max(int(most) // drops, 1) * drops
        rate = s.subcarrier_spacing * max(times - 1, 1) / (span - 1)
        for done in range(0, slots, step):
            count = min(step, slots - done)
            seed = int(rng.integers(1 << 62))
            # Of a model's drops, any is as likely to be used as any other.
            offered = count + -count % drops
            wanted = np.sort(rng.choice(offered, count, replace=False))
            if self._reader:
                a, tau = self._reader.read(wanted, seed)
            else:
                with seeded(seed, self._generators):
                    a, tau = map(as_array, s.model(count, times, rate))
                if len(a) != offered:
                    raise ValueError(
                        f"model must keep giving {offered} slots a call, got "
                        f"{len(a)}: make a new OFDMSlot for a topology of another size"
                    )
                if len(a) > count:
                    a = a[wanted]
                    tau = tau[wanted] if len(tau) > 1 else tau
            if not (np.isfinite(a).all() and np.isfinite(tau).all()):
                raise ValueError("model must give finite gains and delays, got NaN or infinity")
            yield a, tau

    def _times_needed(self, span: int) -> int:
        """By the bound on a polynomial's error, where the largest Doppler shift is known."""
        s = self._settings
        kind = type(self._settings.model)
        if not kind.__module__.startswith("sionna.") or kind.__name__ not in ("UMi", "UMa", "RMa"):
            return span
        speed = np.linalg.norm(as_array(s.model._scenario.ut_velocities), axis=-1).max()
        carrier = float(s.model._scenario.carrier_frequency)
        angle = 2 * np.pi * speed / speed_of_light * carrier * (span - 1) / s.subcarrier_spacing
        errors = {n: (angle / (n - 1)) ** n / (4 * n) for n in range(2, _MOST_TIMES + 1)}
        enough = [n for n, error in ({1: angle} | errors).items() if error < _INTERPOLATION_ERROR]
        many = max(math.ceil(angle / _WIDEST_ANGLE) + 1, _MOST_TIMES)
        return min(enough, default=min(many, span) if span > SYMBOLS else span)


@lru_cache(maxsize=64)
def _interpolator(times: int, span: int, start: int) -> np.ndarray:
    """[times, symbols]: from samples spread over `span` symbols to the slot from `start` on."""
    if times == 1:
        return np.ones((1, SYMBOLS), np.complex64)
    degree = min(times, _MOST_TIMES) - 1
    spline = make_interp_spline(np.linspace(0, span - 1, times), np.eye(times), degree)
    return np.ascontiguousarray(spline(start + np.arange(SYMBOLS)).T, np.complex64)
