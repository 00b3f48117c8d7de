"""The paths of a named TDL profile: Sionna's tables and Doppler model, drawn in a kernel."""

import inspect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from ...inputs.checks import as_array
from ...simd.jit import aligned_rows, kernel
from ...simd.operations import floats, to_floats
from ...simd.tracing import rows
from ...simd.vector import Lanes
from .complex_math import phasor, scaled, store, sum_and_turn
from .response import Paths, PathsAt
from .slot_settings import SLOT_PERIOD, SYMBOLS, SlotSettings

_WIDTH = 8  # paths in a group
_LANES = Lanes(_WIDTH, 1)
_PAIRS_AT_ONCE = 256


class TDLPaths(NamedTuple):
    """Each path is a sum of sinusoids of random phases, one from each sector of directions."""

    delays: tuple[float, ...]
    scattered_powers: tuple[float, ...]
    sinusoids: int
    doppler_turns: float  # the largest shift, in turns a symbol
    direct_power: float  # the line of sight joins the first path, alike at all antennas
    direct_angle: float
    antennas: int
    streams: int

    @classmethod
    def of(cls, s: SlotSettings) -> "TDLPaths":
        from sionna.phy.channel.tr38901 import TDL

        model = TDL(s.model.partition("-")[2], s.delay_spread, s.carrier_frequency)
        defaults = inspect.signature(TDL.__init__).parameters
        direct = float(model.mean_power_los) if model.los else 0.0
        first, *others = as_array(model.mean_powers).tolist()
        return cls(
            tuple(as_array(model.delays).tolist()),
            (first - direct, *others),
            defaults["num_sinusoids"].default,
            s.speed / speed_of_light * s.carrier_frequency / s.subcarrier_spacing,
            direct,
            float(defaults["los_angle_of_arrival"].default),
            s.num_rx_antennas,
            s.num_streams,
        )

    def draw(self, slots: int, rng: np.random.Generator, start: int = 0) -> Iterator[Paths]:
        """The same random numbers give the same channels, `start` symbols later."""
        step = max(_PAIRS_AT_ONCE // (self.antennas * self.streams), 1)
        return (self._draw(min(step, slots - done), rng, start) for done in range(0, slots, step))

    def over_time(self, slots: int, duration: int, rng: np.random.Generator) -> PathsAt:
        """`slots` channels that run on for `duration` slots."""
        seed = int(rng.integers(1 << 62))
        return lambda time: self.draw(slots, np.random.default_rng(seed), time * SLOT_PERIOD)

    def _draw(self, slots: int, rng: np.random.Generator, start: int) -> Paths:
        paths, pairs = len(self.delays), self.antennas * self.streams
        groups = -(-paths // _WIDTH)
        amplitudes = np.zeros(groups * _WIDTH, np.float32)
        amplitudes[:paths] = np.sqrt(np.array(self.scattered_powers) / self.sinusoids)
        shape = slots, groups, 1 + pairs, self.sinusoids, _WIDTH
        angles = rng.bit_generator.random_raw(np.prod(shape) // 2).view(np.int32).reshape(shape)
        gains = np.empty((slots, pairs, SYMBOLS, 2, groups * _WIDTH), np.float32)
        memory = aligned_rows(6 * self.sinusoids, _WIDTH, np.float32).reshape(3, -1, _WIDTH)
        _sum_sinusoids(_LANES, angles, amplitudes, self.doppler_turns, float(start), memory, gains)
        if self.direct_power:
            turns = self.doppler_turns * np.cos(self.direct_angle) * (start + np.arange(SYMBOLS))
            phases = 2 * np.pi * (turns + rng.random((slots, 1, 1)))
            gains[..., 0] += self.direct_power**0.5 * np.stack([np.cos(phases), np.sin(phases)], -1)
        parts = gains.reshape(slots, self.antennas, self.streams, SYMBOLS, 2, -1)[..., :paths]
        real, imag = parts.transpose(4, 0, 1, 2, 5, 3)
        return Paths(real, imag, np.reshape(self.delays, (1, 1, 1, -1)))


@kernel
def _sum_sinusoids(
    lanes: Lanes,
    angles: np.ndarray,
    amplitudes: np.ndarray,
    doppler_turns: float,
    start: float,
    memory: np.ndarray,
    gains: np.ndarray,
) -> None:
    """`angles` has random int32: the directions, which antennas share, then each pair's phases."""
    slots, groups, _, sinusoids, _ = angles.shape
    steps, waves, elapsed = rows(lanes, memory[0]), rows(lanes, memory[1]), rows(lanes, memory[2])
    zero = floats(lanes, 0.0)
    for slot in range(slots):
        for group in range(groups):
            jitter, amplitude = rows(lanes, angles[slot, group, 0]), rows(lanes, amplitudes)[group]
            for n in range(sinusoids):
                direction = (to_floats(jitter[n]) * 2.0**-32 + float(n)) * (1 / sinusoids)
                shift = phasor(direction)[0] * doppler_turns
                store(steps, n, phasor(shift))
                elapsed[n] = shift * start
            for pair in range(gains.shape[1]):
                phases = rows(lanes, angles[slot, group, 1 + pair])
                for n in range(sinusoids):
                    turns = to_floats(phases[n]) * 2.0**-32 + elapsed[n]
                    store(waves, n, scaled(phasor(turns), amplitude))
                for time in range(SYMBOLS):
                    total = sum_and_turn(zero, sinusoids, waves, steps)
                    target = rows(lanes, gains[slot, pair, time])
                    target[group], target[groups + group] = total
