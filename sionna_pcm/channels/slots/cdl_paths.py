"""The paths of a named CDL profile: Sionna's rays and arrays, drawn in a kernel."""

import inspect
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...backends.native.complex_math import phasor, scaled, store, sum_and_turn
from ...inputs.checks import as_array
from ...seeding import DESIGN_SEED, seeded
from ...simd.jit import aligned_rows, kernel, subroutine
from ...simd.operations import floats
from ...simd.tracing import rows
from ...simd.vector import Lanes
from .kernel_paths import KernelPaths
from .model_paths import named_model
from .response import Paths
from .slot_settings import SYMBOLS, SlotSettings

_WIDTH = 8  # clusters in a group
_LANES = Lanes(_WIDTH, 1)
# A ray's phase in turns: at first, and its steps to the next symbol, antenna and stream.
_FIRST, _SYMBOL, _ANTENNA, _STREAM = range(4)
# The arrays lie along the y axis, half a wavelength apart. The user's is turned to face the base.
_BASE_SPACING = 0.5
_USER_SPACING = -0.5


@dataclass(frozen=True, eq=False)
class CDLPaths(KernelPaths):
    """Each cluster is a sum of rays of random phases, whose angles are coupled at random.

    All antennas are omnidirectional and vertical, so polarisation plays no part. The ends of the
    link are numbered: 0 is the base, and 1 the user, who moves in a random direction.
    """

    delays: np.ndarray
    amplitudes: np.ndarray  # of each cluster's rays, in whole groups
    angles: np.ndarray  # [cluster, end, zenith or azimuth, ray, cosine or sine]
    direct_amplitude: float  # the line of sight joins the first cluster
    direct: np.ndarray  # [end, 3]: its directions

    @classmethod
    def of(cls, s: SlotSettings) -> "CDLPaths":
        with seeded(DESIGN_SEED):
            model = named_model(s)
            longest = as_array(model(1, 1, 1.0)[1]).max()

        def table(name: str) -> Any:
            return as_array(getattr(model, f"_{name}")).astype(float).squeeze()

        names = ("zoa", "aoa"), ("zod", "aod")
        angles = np.moveaxis(np.array([[table(name) for name in end] for end in names]), 2, 0)
        k_factor = 0.0
        direct = np.zeros((2, 3))
        if s.model[-1] in "DE":
            k_factor = float(table("k_factor"))
            direct = np.array([_direction(*(table(f"los_{x}") for x in end)) for end in names])
        amplitudes = np.sqrt(table("powers") / (1 + k_factor) / angles.shape[-1])
        return cls(
            s,
            table("delays") / table("delays").max() * longest,
            np.pad(amplitudes, (0, -len(amplitudes) % _WIDTH)).astype(np.float32),
            np.ascontiguousarray(np.stack([np.cos(angles), np.sin(angles)], axis=-1)),
            (k_factor / (1 + k_factor)) ** 0.5,
            direct,
        )

    def _draw(self, slots: int, rng: np.random.Generator, start: int) -> Paths:
        clusters = len(self.delays)
        count = self.angles.shape[3]
        width = len(self.amplitudes)
        velocities = self.doppler_turns * _direction(
            *rng.random((2, slots)) * [[np.pi], [2 * np.pi]]
        )
        random = rng.bit_generator.random_raw((slots, clusters, count, 2)).view(np.uint32)
        rays = aligned_rows(slots * 4 * count * width // _WIDTH, _WIDTH, np.float32)
        rays = rays.reshape(slots, -1, 4, count, _WIDTH)
        rays[:] = 0
        orders = np.tile(np.arange(count, dtype=np.uint8), (3, 1))
        _couple(self.angles, random, velocities, float(start), orders, rays)
        gains = np.empty((slots, self.antennas, self.streams, SYMBOLS, 2, width), np.float32)
        memory = aligned_rows(4 * count, _WIDTH, np.float32).reshape(2, -1, _WIDTH)
        _sum_rays(_LANES, rays, self.amplitudes, memory, gains)
        if self.direct_amplitude:
            gains[..., 0] += self._line_of_sight(velocities, start)
        real, imag = gains[..., :clusters].transpose(4, 0, 1, 2, 5, 3)
        return Paths(real, imag, self.delays.reshape(1, 1, 1, -1))

    def _line_of_sight(self, velocities: np.ndarray, start: int) -> np.ndarray:
        """[slot, antenna, stream, symbol, real or imaginary]; in phase at the arrays' centres."""
        base, user = (np.arange(n) - (n - 1) / 2 for n in (self.antennas, self.streams))
        across = np.add.outer(
            _BASE_SPACING * self.direct[0, 1] * base, _USER_SPACING * self.direct[1, 1] * user
        )
        shifts = np.outer(velocities @ self.direct[1], start + np.arange(SYMBOLS))
        waves = np.exp(2j * np.pi * across)[..., None] * np.exp(2j * np.pi * shifts)[:, None, None]
        return self.direct_amplitude * waves[..., None].view(float)


@cache
def sionna_shifts_at_the_base() -> bool:
    """Whether the installed Sionna takes the angles of arrival, even where the transmitter moves.

    Up to release 0.6 our kernel followed it, so the counts of that time are not used.
    """
    from sionna.phy.channel.tr38901 import ChannelCoefficientsGenerator

    shifts = inspect.signature(ChannelCoefficientsGenerator._step_11_doppler_matrix)
    return "aod" not in shifts.parameters


def _direction(zenith: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    level = np.sin(zenith)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(zenith)], axis=-1)


@kernel
def _couple(
    angles: np.ndarray,
    random: np.ndarray,
    velocities: np.ndarray,
    start: float,
    orders: np.ndarray,
    rays: np.ndarray,
) -> None:
    """Fill `rays` [slot, group, kind of phase, ray, cluster of the group].

    Of a ray's four `random` numbers, three shuffle its angles, and the last is its phase.
    """
    slots, clusters, count, _ = random.shape
    for slot in range(slots):
        v = velocities[slot]
        for cluster in range(clusters):
            own = angles[cluster]
            target = rays[slot, cluster // _WIDTH, ..., cluster % _WIDTH]
            for n in range(count):
                for kind in range(3):  # one step of Fisher and Yates's shuffle
                    other = n + (np.int64(random[slot, cluster, n, kind]) * (count - n) >> 32)
                    orders[kind, n], orders[kind, other] = orders[kind, other], orders[kind, n]
                base = _ray_direction(own[0, 0, n], own[0, 1, orders[0, n]])
                user = _ray_direction(own[1, 0, orders[1, n]], own[1, 1, orders[2, n]])
                x, y, z = user
                shift = x * v[0] + y * v[1] + z * v[2]
                turns = random[slot, cluster, n, 3] * 2.0**-32 + shift * start
                target[_FIRST, n], target[_SYMBOL, n] = turns - np.floor(turns), shift
                target[_ANTENNA, n] = _BASE_SPACING * base[1]
                target[_STREAM, n] = _USER_SPACING * user[1]


@subroutine
def _ray_direction(zenith: np.ndarray, azimuth: np.ndarray) -> tuple[float, float, float]:
    return zenith[1] * azimuth[0], zenith[1] * azimuth[1], zenith[0]


@kernel
def _sum_rays(
    lanes: Lanes, rays: np.ndarray, amplitudes: np.ndarray, memory: np.ndarray, gains: np.ndarray
) -> None:
    slots, groups, _, count, _ = rays.shape
    steps = rows(lanes, memory[0])
    waves = rows(lanes, memory[1])
    zero = floats(lanes, 0.0)
    for slot in range(slots):
        for group in range(groups):
            own = rows(lanes, rays[slot, group])
            amplitude = rows(lanes, amplitudes)[group]
            for n in range(count):
                store(steps, n, phasor(own[_SYMBOL * count + n]))
            for r in range(gains.shape[1]):
                for s in range(gains.shape[2]):
                    for n in range(count):
                        turns = own[_FIRST * count + n] + own[_ANTENNA * count + n] * float(r)
                        turns = turns + own[_STREAM * count + n] * float(s)
                        store(waves, n, scaled(phasor(turns), amplitude))
                    for time in range(SYMBOLS):
                        total = sum_and_turn(zero, count, waves, steps)
                        target = rows(lanes, gains[slot, r, s, time])
                        target[group], target[groups + group] = total
