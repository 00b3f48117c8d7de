"""The paths of a named TDL profile: Sionna's tables and Doppler model, drawn in a kernel."""

import inspect
from dataclasses import dataclass

import numpy as np

from ...backends.native.complex_math import phasor, scaled, store, sum_and_turn
from ...inputs.checks import as_array
from ...simd.jit import aligned_rows, kernel
from ...simd.operations import floats, to_floats
from ...simd.tracing import rows
from ...simd.vector import Lanes
from .kernel_paths import KernelPaths
from .response import Paths
from .slot_settings import SYMBOLS, SlotSettings

_WIDTH = 8  # paths in a group
_LANES = Lanes(_WIDTH, 1)


@dataclass(frozen=True, eq=False)
class TDLPaths(KernelPaths):
    """Each path is a sum of sinusoids of random phases, one from each sector of directions."""

    delays: tuple[float, ...]
    scattered_powers: tuple[float, ...]
    sinusoids: int
    direct_power: float  # the line of sight joins the first path, alike at all antennas
    direct_angle: float

    @classmethod
    def of(cls, s: SlotSettings) -> "TDLPaths":
        from sionna.phy.channel.tr38901 import TDL

        model = TDL(s.model.partition("-")[2], s.delay_spread, s.carrier_frequency)
        defaults = inspect.signature(TDL.__init__).parameters
        direct = float(model.mean_power_los) if model.los else 0.0
        first, *others = as_array(model.mean_powers).tolist()
        return cls(
            s,
            tuple(as_array(model.delays).tolist()),
            (first - direct, *others),
            defaults["num_sinusoids"].default,
            direct,
            float(defaults["los_angle_of_arrival"].default),
        )

    def _draw(self, slots: int, rng: np.random.Generator, start: int) -> Paths:
        paths = len(self.delays)
        pairs = self.antennas * self.streams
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
    steps = rows(lanes, memory[0])
    waves = rows(lanes, memory[1])
    elapsed = rows(lanes, memory[2])
    zero = floats(lanes, 0.0)
    for slot in range(slots):
        for group in range(groups):
            jitter = rows(lanes, angles[slot, group, 0])
            amplitude = rows(lanes, amplitudes)[group]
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
