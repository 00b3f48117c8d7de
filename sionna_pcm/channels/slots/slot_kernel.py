"""A slot from its paths on: response, noise, LS estimate and LMMSE. Lanes are subcarriers."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...simd.jit import aligned_rows, kernel, kernel_input, subroutine
from ...simd.operations import floats, lane_numbers, maximum, select, to_floats
from ...simd.tracing import rows
from ...simd.vector import Lanes, Rows, Vector
from ..noise_kernel import add_noise
from .complex_math import add_product, conjugate, load, phasor, scaled, store
from .slot_settings import PILOT_SYMBOL, SYMBOLS, SlotSettings

_WIDTH = 16  # subcarriers in a band
_LANES = Lanes(_WIDTH, 1)
_NOISE_AT_ONCE = 1 << 18
_TINY = 1e-30
_ROUNDING = 1e-5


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


def noise_shape(s: SlotSettings, slots: int) -> tuple[int, ...]:
    """[slot, band, symbol, antenna, real or imaginary, subcarrier of the band]."""
    return slots, -(-s.num_subcarriers // _WIDTH), SYMBOLS, s.num_rx_antennas, 2, _WIDTH


def send(
    s: SlotSettings, pieces: Iterable[Paths], x: np.ndarray, no: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """`y` and `no_eff` for `x`, a few slots at a time so that their noise stays in the cache."""
    x, done = kernel_input(x, np.complex64), 0
    y, no_eff = np.empty_like(x), np.empty(x.shape, np.float32)
    step = max(_NOISE_AT_ONCE // math.prod(noise_shape(s, 1)), 1)
    for piece in pieces:
        for start in range(0, len(piece.real), step):
            paths = piece.part(slice(start, start + step))
            noise = np.zeros(noise_shape(s, len(paths.real)), np.float32)
            add_noise(
                noise.reshape(len(noise), -1).view(np.complex64), np.full(len(noise), no), rng
            )
            slots = slice(done, done := done + len(noise))
            equalize(s, paths, noise, no, x[slots], y[slots], no_eff[slots])
    return y, no_eff


def equalize(
    s: SlotSettings,
    paths: Paths,
    noise: np.ndarray,
    no: float,
    x: np.ndarray,
    y: np.ndarray,
    no_eff: np.ndarray,
) -> None:
    """Fill `y` and `no_eff` for `x`, all [slot, stream, data symbol, subcarrier].

    `noise` has the variance `no`. The pilots are real, since their phases would only turn it.
    """
    bands, antennas, streams = noise.shape[1], s.num_rx_antennas, s.num_streams

    def scratch(*shape: int) -> np.ndarray:
        return aligned_rows(2 * math.prod(shape), _WIDTH, np.float32).reshape(*shape, 2, _WIDTH)

    # Stream i has its pilots on subcarriers i, i + streams, and so on. Ties go to the lower one.
    offsets = np.arange(bands * _WIDTH) - np.arange(streams)[:, None]
    steps = np.clip((offsets + (streams - 1) // 2) // streams, 0, s.num_subcarriers // streams - 1)
    _equalize(
        _LANES,
        paths.real,
        paths.imag,
        kernel_input(paths.delays * -s.subcarrier_spacing, np.float32),
        noise,
        float(no),
        streams // s.num_users if s.normalize else 0,
        s.estimation == "ls",
        (steps * streams + np.arange(streams)[:, None]).astype(np.uint64),
        x,
        y,
        no_eff,
        scratch(bands, paths.real.shape[3]),
        scratch(bands, SYMBOLS, antennas, streams),
        np.ones(streams, np.float32),
        scratch(antennas, streams),
        scratch(3, max(antennas, streams), streams),
        scratch(4, streams),
    )


@kernel
def _equalize(
    lanes: Lanes,
    real: np.ndarray,
    imag: np.ndarray,
    turns: np.ndarray,
    noise: np.ndarray,
    no: float,
    streams_a_user: int,
    is_estimated: bool,
    nearest_pilot: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    no_eff: np.ndarray,
    phasors: np.ndarray,
    response: np.ndarray,
    scales: np.ndarray,
    estimate: np.ndarray,
    matrices: np.ndarray,
    vectors: np.ndarray,
) -> None:
    """`turns` is each path's phase step between subcarriers. `streams_a_user` 0 keeps the gain."""
    slots, antennas, streams = real.shape[:3]
    subcarriers, pairs = x.shape[3], antennas * streams
    h, zero = rows(lanes, response), floats(lanes, 0.0)
    gram, inverse = rows(lanes, matrices[0]), rows(lanes, matrices[1])
    weights, known = rows(lanes, matrices[2]), rows(lanes, estimate)
    sent, equalized = rows(lanes, vectors[0]), rows(lanes, vectors[1])
    variances, energies = rows(lanes, vectors[2]), rows(lanes, vectors[3])
    # The estimates' errors, no / streams each, count as noise.
    disturbance = floats(lanes, max(2 * no if is_estimated else no, _TINY))
    current = (-1, -1, -1)
    for slot in range(slots):
        for s in range(streams):
            energy = zero
            for r in range(antennas):
                wanted = slot % turns.shape[0], r % turns.shape[1], s % turns.shape[2]
                if wanted != current:
                    _fill_phasors(lanes, turns[wanted], subcarriers, phasors)
                    current = wanted
                gains = real[slot, r, s], imag[slot, r, s]
                energy = energy + _sum_paths(lanes, gains, phasors, h, r * streams + s, pairs)
            store(energies, s, (energy, zero))
        if streams_a_user:
            _fill_scales(vectors[3], streams_a_user, antennas * SYMBOLS * subcarriers, scales)
        for band in range(len(response)):
            first = band * _WIDTH
            used = min(subcarriers - first, _WIDTH)
            if is_estimated:
                _estimate(response, scales, noise[slot], nearest_pilot, first, estimate)
            for symbol in range(SYMBOLS - 1):
                time = symbol + (symbol >= PILOT_SYMBOL)
                start = (band * SYMBOLS + time) * pairs
                if not is_estimated:
                    for r in range(antennas):
                        for s in range(streams):
                            i = r * streams + s
                            store(known, i, scaled(load(h, start + i), floats(lanes, scales[s])))
                if symbol == 0 or not is_estimated:
                    assumed = _invert(known, antennas, streams, disturbance, gram, inverse)
                    _unbias(known, antennas, streams, assumed, gram, inverse, weights, variances)
                for s in range(streams):
                    store(equalized, s, (zero, zero))
                    for lane in range(used):
                        value = x[slot, s, symbol, np.uint64(first + lane)]
                        vectors[0, s, 0, lane] = value.real * scales[s]
                        vectors[0, s, 1, lane] = value.imag * scales[s]
                noises = rows(lanes, noise[slot, band, time])
                for r in range(antennas):
                    received = load(noises, r)
                    for s in range(streams):
                        gain = load(h, start + r * streams + s)
                        received = add_product(received, gain, load(sent, s))
                    for s in range(streams):
                        weight = load(weights, r * streams + s)
                        store(equalized, s, add_product(load(equalized, s), weight, received))
                for s in range(streams):
                    for lane in range(used):
                        place = slot, s, symbol, np.uint64(first + lane)
                        y[place] = complex(vectors[1, s, 0, lane], vectors[1, s, 1, lane])
                        no_eff[place] = vectors[2, s, 0, lane]


@subroutine
def _fill_phasors(lanes: Lanes, turns: np.ndarray, subcarriers: int, phasors: np.ndarray) -> None:
    """Each path's phase at each subcarrier, and zeros past the last."""
    for band in range(len(phasors)):
        target, index = rows(lanes, phasors[band]), lane_numbers(lanes) + band * _WIDTH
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
    (real, imag), zero = gains, floats(lanes, 0.0)
    energy = zero
    for band in range(len(phasors)):
        phases = rows(lanes, phasors[band])
        for time in range(0, SYMBOLS, 2):  # two sums at once hide the adder's latency
            a = b = zero, zero
            for path in range(len(real)):
                phase, now, then = load(phases, path), np.uint64(time), np.uint64(time + 1)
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
            for lane in range(_WIDTH):
                total += energies[s, 0, lane]
        for s in range(first, first + group):
            scales[s] = np.sqrt(group * elements / total) if total else 0.0


@subroutine
def _estimate(
    response: np.ndarray,
    scales: np.ndarray,
    noise: np.ndarray,
    nearest_pilot: np.ndarray,
    first: int,
    estimate: np.ndarray,
) -> None:
    """Least squares at the nearest pilot, which has the power of all the streams."""
    antennas, streams = estimate.shape[:2]
    share = np.float32(1 / np.sqrt(streams))
    for s in range(streams):
        for lane in range(_WIDTH):
            pilot = nearest_pilot[s, first + lane]
            band, source = pilot // np.uint64(_WIDTH), pilot % np.uint64(_WIDTH)
            for r in range(antennas):
                for part in range(2):
                    true = scales[s] * response[band, PILOT_SYMBOL, r, s, part, source]
                    error = share * noise[band, PILOT_SYMBOL, r, part, source]
                    estimate[r, s, part, lane] = true + error


@subroutine
def _invert(h: Rows, antennas: int, n: int, no: Vector, gram: Rows, inverse: Rows) -> Vector:
    """`gram` = H'H, and `inverse` = (H'H + no I)^-1 by Gauss-Jordan; returns the `no` it took."""
    zero, one = floats(no, 0.0), floats(no, 1.0)
    for i in range(n):
        for j in range(n):
            total = zero, zero
            for r in range(antennas):
                total = add_product(total, conjugate(load(h, r * n + i)), load(h, r * n + j))
            store(gram, i * n + j, total)
            store(inverse, i * n + j, total)
        if n > antennas:  # H'H is singular, so its rounding errors must stay below the noise
            no = maximum(no, load(gram, i * n + i)[0] * _ROUNDING)
    for k in range(n):
        pivot = abs(load(inverse, k * n + k)[0]) + no
        store(inverse, k * n + k, (one, zero))
        for j in range(n):
            store(inverse, k * n + j, scaled(load(inverse, k * n + j), one / pivot))
        for i in range(n):
            if i != k:
                factor = scaled(load(inverse, i * n + k), zero - one)
                store(inverse, i * n + k, (zero, zero))
                for j in range(n):
                    entry = add_product(load(inverse, i * n + j), factor, load(inverse, k * n + j))
                    store(inverse, i * n + j, entry)
    return no


@subroutine
def _unbias(
    h: Rows,
    antennas: int,
    n: int,
    no: Vector,
    gram: Rows,
    inverse: Rows,
    weights: Rows,
    variances: Rows,
) -> None:
    """The LMMSE `weights` [antenna, stream] scaled to unit gain, and the `variances` they leave."""
    zero, one = floats(no, 0.0), floats(no, 1.0)
    for s in range(n):
        error, gain = load(inverse, s * n + s)[0] * no, (zero, zero)
        for j in range(n):
            gain = add_product(gain, load(inverse, s * n + j), load(gram, j * n + s))
        # The two agree, but each loses its digits where the other keeps them.
        boost = one / maximum(select(error < 0.5, one - error, gain[0]), _TINY)
        store(variances, s, (error * boost, zero))
        for r in range(antennas):
            total = zero, zero
            for j in range(n):
                total = add_product(total, load(inverse, s * n + j), conjugate(load(h, r * n + j)))
            store(weights, r * n + s, scaled(total, boost))
