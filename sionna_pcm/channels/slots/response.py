"""The frequency response of a slot's paths. Lanes are subcarriers, in bands of one vector."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...backends.native.complex_math import add_product, load, phasor, scaled, store
from ...simd.jit import aligned_rows, kernel, kernel_input, subroutine
from ...simd.operations import floats, lane_numbers, select, to_floats
from ...simd.tracing import rows
from ...simd.vector import Lanes, Rows, Vector
from .slot_settings import SYMBOLS, SlotSettings

WIDTH = 16
LANES = Lanes(WIDTH, 1)


class Paths(NamedTuple):
    """Gains [slot, antenna, stream, path, symbol] in two parts, and their delays in seconds.

    The delays are [slot, antenna, stream, path], with 1 for a dimension that shares them.
    """

    real: np.ndarray
    imag: np.ndarray
    delays: np.ndarray

    def part(self, slots: slice) -> "Paths":
        delays = self.delays[slots] if len(self.delays) > 1 else self.delays
        return Paths(self.real[slots], self.imag[slots], delays)


PathsAt = Callable[[int], Iterable[Paths]]  # the same channels in each slot of their time


class Response(NamedTuple):
    gains: np.ndarray  # [slot, band, symbol, antenna, stream, real or imaginary, subcarrier]
    scales: np.ndarray  # [slot, stream]: what normalising multiplies them by


def num_bands(s: SlotSettings) -> int:
    return -(-s.num_subcarriers // WIDTH)


def complex_rows(*shape: int) -> np.ndarray:
    return aligned_rows(2 * math.prod(shape), WIDTH, np.float32).reshape(*shape, 2, WIDTH)


def new_response(s: SlotSettings, slots: int) -> Response:
    gains = complex_rows(slots, num_bands(s), SYMBOLS, s.num_rx_antennas, s.num_streams)
    return Response(gains, np.ones((slots, s.num_streams), np.float32))


def respond(s: SlotSettings, paths: Paths, response: Response) -> None:
    """Fill the first slots of `response`."""
    turns = kernel_input(paths.delays * -s.subcarrier_spacing, np.float32)
    group = s.num_streams // s.num_users if s.normalize else 0
    scratch = complex_rows(num_bands(s), paths.real.shape[3]), complex_rows(s.num_streams)
    _respond(LANES, paths.real, paths.imag, turns, s.num_subcarriers, group, *scratch, response)


@kernel
def _respond(
    lanes: Lanes,
    real: np.ndarray,
    imag: np.ndarray,
    turns: np.ndarray,
    subcarriers: int,
    streams_a_user: int,
    phasors: np.ndarray,
    energies: np.ndarray,
    response: Response,
) -> None:
    """`turns` is each path's phase step between subcarriers. `streams_a_user` 0 keeps the gain."""
    slots, antennas, streams = real.shape[:3]
    current = (-1, -1, -1)
    zero = floats(lanes, 0.0)
    for slot in range(slots):
        h = rows(lanes, response.gains[slot])
        for s in range(streams):
            energy = zero
            for r in range(antennas):
                wanted = slot % turns.shape[0], r % turns.shape[1], s % turns.shape[2]
                if wanted != current:
                    _fill_phasors(lanes, turns[wanted], subcarriers, phasors)
                    current = wanted
                gains = (real[slot, r, s], imag[slot, r, s])
                pair = r * streams + s
                energy = energy + _sum_paths(lanes, gains, phasors, h, pair, antennas * streams)
            store(rows(lanes, energies), s, (energy, zero))
        if streams_a_user:
            elements = antennas * SYMBOLS * subcarriers
            _fill_scales(energies, streams_a_user, elements, response.scales[slot])


@subroutine
def _fill_phasors(lanes: Lanes, turns: np.ndarray, subcarriers: int, phasors: np.ndarray) -> None:
    """Each path's phase at each subcarrier, and zeros past the last."""
    for band in range(len(phasors)):
        target = rows(lanes, phasors[band])
        index = lane_numbers(lanes) + band * WIDTH
        offset = to_floats(index - subcarriers // 2)
        mask = select(index < subcarriers, floats(lanes, 1.0), 0.0)
        for path in range(len(turns)):
            store(target, path, scaled(phasor(offset * turns[path]), mask))


@subroutine
def _sum_paths(
    lanes: Lanes,
    gains: tuple[np.ndarray, np.ndarray],
    phasors: np.ndarray,
    h: Rows,
    pair: int,
    pairs: int,
) -> Vector:
    """Write one antenna pair's response to `h`, and return its energy in each lane."""
    real, imag = gains
    zero = floats(lanes, 0.0)
    energy = zero
    for band in range(len(phasors)):
        phases = rows(lanes, phasors[band])
        for time in range(0, SYMBOLS, 2):  # two sums at once hide the adder's latency
            a = b = zero, zero
            for path in range(len(real)):
                phase = load(phases, path)
                now = np.uint64(time)
                then = np.uint64(time + 1)
                gain = floats(lanes, real[path, now]), floats(lanes, imag[path, now])
                a = add_product(a, gain, phase)
                gain = floats(lanes, real[path, then]), floats(lanes, imag[path, then])
                b = add_product(b, gain, phase)
            store(h, (band * SYMBOLS + time) * pairs + pair, a)
            store(h, (band * SYMBOLS + time + 1) * pairs + pair, b)
            energy = energy + a[0] * a[0] + a[1] * a[1] + b[0] * b[0] + b[1] * b[1]
    return energy


@subroutine
def _fill_scales(energies: np.ndarray, group: int, elements: int, scales: np.ndarray) -> None:
    """What brings each user's `group` of streams to unit mean gain."""
    for first in range(0, len(scales), group):
        total = 0.0
        for s in range(first, first + group):
            for lane in range(WIDTH):
                total += energies[s, 0, lane]
        for s in range(first, first + group):
            scales[s] = np.sqrt(group * elements / total) if total else 0.0
