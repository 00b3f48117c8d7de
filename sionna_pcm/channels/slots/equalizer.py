"""From a slot's response and noise to its pilots, and to its data after an LMMSE equalizer."""

from typing import NamedTuple

import numpy as np

from ...backends.native.complex_math import Complex, add_product, conjugate, load, scaled, store
from ...simd.jit import kernel, subroutine
from ...simd.operations import floats, maximum, select
from ...simd.tracing import rows
from ...simd.vector import Lanes, Rows, Vector
from .response import LANES, WIDTH, Response, complex_rows

_TINY = 1e-30
_ROUNDING = 1e-5


class Beliefs(NamedTuple):
    """How the receiver gets each data symbol's channel. With no `planes`, it knows it."""

    times: np.ndarray  # [data symbols]: their places in the slot
    is_new: np.ndarray  # [data symbols]: whether the estimate differs from the one before
    # The estimate is a sum over planes, each a function of frequency, with these weights.
    weights: np.ndarray  # [band, data symbol, stream, plane, real or imaginary, subcarrier]
    disturbance: np.ndarray  # [band, data symbol, subcarrier]: the noise and the estimates' errors
    correction: np.ndarray  # [data symbols]: a last factor on `no_eff`


class Grids(NamedTuple):
    """Each is [slot, stream, data symbol, subcarrier]."""

    x: np.ndarray
    y: np.ndarray
    no_eff: np.ndarray


class Unequalized(NamedTuple):
    """What a receiver of its own starts from."""

    x: np.ndarray  # [slot, stream, data symbol, subcarrier]
    y: np.ndarray  # [slot, data symbol, subcarrier, antenna]
    estimate: np.ndarray  # [slot, data symbol, subcarrier, antenna, stream]


class _Scratch(NamedTuple):
    planes: np.ndarray  # [antenna, stream, plane]
    estimate: np.ndarray  # [antenna, stream]
    matrices: np.ndarray  # H'H, its regularised inverse, and the equalizer
    vectors: np.ndarray  # for each stream: what is sent, what is equalized, and its variance


@kernel
def least_squares(
    response: Response, noise: np.ndarray, times: np.ndarray, found: np.ndarray
) -> None:
    """Fill `found` [slot, antenna, stream, pilot symbol, pilot].

    Stream s has its pilots on subcarriers s, s + streams and so on, with the power of all the
    streams. They are real, since their phases would only turn the noise.
    """
    slots, antennas, streams, _, count = found.shape
    share = np.float32(1 / np.sqrt(streams))
    for slot in range(slots):
        for r in range(antennas):
            for s in range(streams):
                for symbol in range(len(times)):
                    h = response.gains[slot, :, times[symbol], r, s]
                    scale = response.scales[slot, s]
                    error = noise[slot, :, times[symbol], r]
                    for pilot in range(count):
                        band, lane = divmod(np.uint64(pilot * streams + s), np.uint64(WIDTH))
                        found[slot, r, s, symbol, pilot] = complex(
                            scale * h[band, 0, lane] + share * error[band, 0, lane],
                            scale * h[band, 1, lane] + share * error[band, 1, lane],
                        )


def equalize(
    response: Response, noise: np.ndarray, planes: np.ndarray, beliefs: Beliefs, grids: Grids
) -> None:
    """Fill `y` and `no_eff`. `planes` is [slot, antenna, stream, plane, subcarrier]."""
    _equalize(LANES, response, noise, planes, beliefs, grids, _new_scratch(*planes.shape[1:4]))


def hand_over(
    response: Response, noise: np.ndarray, planes: np.ndarray, beliefs: Beliefs, grids: Unequalized
) -> None:
    """As `equalize`, but fill `y` before the equalizer, and the `estimate`."""
    _hand_over(LANES, response, noise, planes, beliefs, grids, _new_scratch(*planes.shape[1:4]))


def _new_scratch(antennas: int, streams: int, planes: int) -> _Scratch:
    return _Scratch(
        complex_rows(antennas, streams, planes),
        complex_rows(antennas, streams),
        complex_rows(3, max(antennas, streams), streams),
        complex_rows(3, streams),
    )


@kernel
def _hand_over(
    lanes: Lanes,
    response: Response,
    noise: np.ndarray,
    planes: np.ndarray,
    beliefs: Beliefs,
    grids: Unequalized,
    scratch: _Scratch,
) -> None:
    antennas, streams = scratch.estimate.shape[:2]
    sent = rows(lanes, scratch.vectors[0])
    for slot in range(len(noise)):
        scales = response.scales[slot]
        for band in range(noise.shape[1]):
            first = band * WIDTH
            used = min(grids.x.shape[3] - first, WIDTH)
            _load_planes(planes[slot], first, scratch.planes)
            for symbol in range(len(beliefs.times)):
                h = rows(lanes, response.gains[slot, band, beliefs.times[symbol]])
                noises = rows(lanes, noise[slot, band, beliefs.times[symbol]])
                _estimate(lanes, h, scales, beliefs.weights[band, symbol], scratch)
                _load_sent(grids.x, (slot, symbol, first), scales, scratch.vectors[0])
                for r in range(antennas):
                    received = _at_antenna(h, sent, noises, r, streams)
                    store(rows(lanes, scratch.vectors[1]), 0, received)
                    for lane in range(used):
                        subcarrier = np.uint64(first + lane)
                        grids.y[slot, symbol, subcarrier, r] = complex(
                            scratch.vectors[1, 0, 0, lane], scratch.vectors[1, 0, 1, lane]
                        )
                        for s in range(streams):
                            grids.estimate[slot, symbol, subcarrier, r, s] = complex(
                                scratch.estimate[r, s, 0, lane], scratch.estimate[r, s, 1, lane]
                            )


@subroutine
def _load_sent(
    x: np.ndarray, place: tuple[int, int, int], scales: np.ndarray, target: np.ndarray
) -> None:
    """One band of one symbol, from its `place`: the slot, the symbol and the first subcarrier."""
    slot, symbol, first = place
    for s in range(len(scales)):
        for lane in range(min(x.shape[3] - first, WIDTH)):
            value = x[slot, s, symbol, np.uint64(first + lane)]
            target[s, 0, lane] = value.real * scales[s]
            target[s, 1, lane] = value.imag * scales[s]


@subroutine
def _at_antenna(h: Rows, sent: Rows, noises: Rows, r: int, streams: int) -> Complex:
    received = load(noises, r)
    for s in range(streams):
        received = add_product(received, load(h, r * streams + s), load(sent, s))
    return received


@kernel
def _equalize(
    lanes: Lanes,
    response: Response,
    noise: np.ndarray,
    planes: np.ndarray,
    beliefs: Beliefs,
    grids: Grids,
    scratch: _Scratch,
) -> None:
    antennas, streams = scratch.estimate.shape[:2]
    gram, inverse = rows(lanes, scratch.matrices[0]), rows(lanes, scratch.matrices[1])
    weights, variances = rows(lanes, scratch.matrices[2]), rows(lanes, scratch.vectors[2])
    estimate = rows(lanes, scratch.estimate)
    for slot in range(len(noise)):
        scales = response.scales[slot]
        for band in range(noise.shape[1]):
            _load_planes(planes[slot], band * WIDTH, scratch.planes)
            for symbol in range(len(beliefs.times)):
                h = rows(lanes, response.gains[slot, band, beliefs.times[symbol]])
                if beliefs.is_new[symbol]:
                    _estimate(lanes, h, scales, beliefs.weights[band, symbol], scratch)
                    no = rows(lanes, beliefs.disturbance[band])[symbol]
                    no = _invert(estimate, antennas, streams, maximum(no, _TINY), gram, inverse)
                    _unbias(estimate, antennas, streams, no, gram, inverse, weights, variances)
                place = (slot, symbol, band * WIDTH)
                factor = beliefs.correction[symbol]
                noises = rows(lanes, noise[slot, band, beliefs.times[symbol]])
                _receive(lanes, h, scales, noises, place, factor, grids, scratch)


@subroutine
def _load_planes(planes: np.ndarray, first: int, target: np.ndarray) -> None:
    for r in range(planes.shape[0]):
        for s in range(planes.shape[1]):
            for plane in range(planes.shape[2]):
                for lane in range(min(planes.shape[3] - first, WIDTH)):
                    value = planes[r, s, plane, np.uint64(first + lane)]
                    target[r, s, plane, 0, lane], target[r, s, plane, 1, lane] = (
                        value.real,
                        value.imag,
                    )


@subroutine
def _estimate(
    lanes: Lanes, h: Rows, scales: np.ndarray, weights: np.ndarray, scratch: _Scratch
) -> None:
    antennas, streams, count = scratch.planes.shape[:3]
    planes = rows(lanes, scratch.planes)
    own = rows(lanes, weights)
    for r in range(antennas):
        for s in range(streams):
            pair = r * streams + s
            total = scaled(load(h, pair), floats(lanes, np.float32(0) if count else scales[s]))
            for j in range(count):
                total = add_product(total, load(own, s * count + j), load(planes, pair * count + j))
            store(rows(lanes, scratch.estimate), pair, total)


@subroutine
def _receive(
    lanes: Lanes,
    h: Rows,
    scales: np.ndarray,
    noises: Rows,
    place: tuple[int, int, int],
    factor: float,
    grids: Grids,
    scratch: _Scratch,
) -> None:
    """One band of one symbol, from its `place`: the slot, the symbol and the first subcarrier."""
    slot, symbol, first = place
    antennas, streams = scratch.estimate.shape[:2]
    vectors = scratch.vectors
    weights = rows(lanes, scratch.matrices[2])
    zero = floats(lanes, 0.0)
    sent, equalized = rows(lanes, vectors[0]), rows(lanes, vectors[1])
    used = min(grids.x.shape[3] - first, WIDTH)
    _load_sent(grids.x, place, scales, vectors[0])
    for s in range(streams):
        store(equalized, s, (zero, zero))
    for r in range(antennas):
        received = _at_antenna(h, sent, noises, r, streams)
        for s in range(streams):
            weight = load(weights, r * streams + s)
            store(equalized, s, add_product(load(equalized, s), weight, received))
    for s in range(streams):
        for lane in range(used):
            element = slot, s, symbol, np.uint64(first + lane)
            grids.y[element] = complex(vectors[1, s, 0, lane], vectors[1, s, 1, lane])
            grids.no_eff[element] = vectors[2, s, 0, lane] * factor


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
        error = load(inverse, s * n + s)[0] * no
        gain = (zero, zero)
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
