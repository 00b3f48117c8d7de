"""The factorisation of `factorisation.py` as a kernel, with one vector in each lane."""

from typing import NamedTuple

import numpy as np

from ..backends.native.complex_math import Complex, add_product, conjugate, load, scaled, store
from ..code.placement import Placement
from ..inputs.signals import MOST_NEGATIVE_NO
from ..simd.jit import aligned_rows, kernel, kernel_input, subroutine
from ..simd.operations import any_lane, floats, interleave, maximum, select, square_root
from ..simd.tracing import rows
from ..simd.vector import Lanes, Rows, Vector
from ..transport.ops import NUMPY
from . import factorisation
from .cancelling import Stage
from .vectors import (
    ASYMMETRY,
    LARGEST_VALUE,
    LEAST_NOISE,
    LEAST_NOISE_SHARE,
    LOADING,
    WEAKEST_SINR,
    Vectors,
)

_WIDTH = 16
_LANES = Lanes(_WIDTH, 1)
_INFINITY = np.inf


class _Inputs(NamedTuple):
    """Dimensions of 1 stand for all."""

    y: np.ndarray  # [B, N, R]
    h: np.ndarray  # [B, N, R, antennas]
    variances: np.ndarray  # [B, N, R]
    covariances: np.ndarray  # [B, N, R, R], or empty
    antennas: np.ndarray  # [N, columns]: where each stream lies in `h`
    amplitudes: np.ndarray  # [columns]


class _Scratch(NamedTuple):
    """Each ends in [real or imaginary, lane]."""

    columns: np.ndarray  # [y and then each stream, R and then one entry for each step]
    covariance: np.ndarray  # [R, R], or empty
    scales: np.ndarray  # [R]: the variance, and one over its root


class _Outputs(NamedTuple):
    """N is rounded up to whole vectors."""

    unbiased: np.ndarray  # [for each stream its y and then its couplings, B, N]
    no: np.ndarray  # [streams, B, N]


def factorise(placement: Placement, vectors: Vectors) -> list[Stage]:
    """For NumPy arrays. Faulty values are refused."""
    blocks, length, antennas = vectors.y.shape
    inputs = _inputs(placement, vectors)
    columns = len(inputs.amplitudes)
    streams = len(placement.active)
    scratch = _Scratch(
        _complex_rows(1 + columns, antennas + columns),
        _complex_rows(*inputs.covariances.shape[2:]),
        _complex_rows(1, antennas)[0],
    )
    shape = blocks, length + -length % _WIDTH
    outputs = _Outputs(
        np.empty((streams * (streams + 1) // 2, *shape), np.complex64),
        np.empty((streams, *shape), np.float32),
    )
    for block in np.flatnonzero(_faulty_blocks(inputs, scratch, outputs)):
        _refuse(placement, Vectors(*(x[block % len(x), None] for x in vectors)))
    by_stream = np.split(outputs.unbiased[..., :length], np.cumsum(np.arange(1, streams)))
    pairs = zip(by_stream, outputs.no[..., :length], strict=True)
    return [Stage(unbiased[0], list(unbiased[1:]), no) for unbiased, no in pairs]


def _inputs(placement: Placement, vectors: Vectors) -> _Inputs:
    antennas, amplitudes = placement.columns(vectors.h.shape[-1])
    variances = vectors.noise
    covariances = np.empty((1, 1, 0, 0))
    if vectors.is_coloured:
        covariances = vectors.noise
        variances = covariances.diagonal(axis1=2, axis2=3).real
    with np.errstate(over="ignore"):
        return _Inputs(
            kernel_input(vectors.y, np.complex64),
            kernel_input(vectors.h, np.complex64),
            kernel_input(variances, np.float32),
            kernel_input(covariances, np.complex64),
            kernel_input(antennas, np.uint32),
            kernel_input(amplitudes, np.float32),
        )


def _complex_rows(first: int, second: int) -> np.ndarray:
    return aligned_rows(2 * first * second, _WIDTH, np.float32).reshape(first, second, 2, _WIDTH)


def _faulty_blocks(inputs: _Inputs, scratch: _Scratch, outputs: _Outputs) -> np.ndarray:
    is_faulty = np.zeros(len(inputs.y), bool)
    _factorise(_LANES, inputs, scratch, outputs, is_faulty)
    return is_faulty


def _refuse(placement: Placement, block: Vectors) -> None:
    """The plain version tells which rule is broken, and by what value."""
    y, h, noise = block
    full = Vectors(
        y.astype(np.complex64),
        np.broadcast_to(h.astype(np.complex64), (*y.shape, h.shape[-1])),
        np.broadcast_to(noise, y.shape + y.shape[-1:] * block.is_coloured),
    )
    with np.errstate(all="ignore"):
        faults = factorisation.factorise(NUMPY, placement, full)[1]
    for is_broken, values, rule in faults:
        if is_broken.any():
            raise ValueError(f"{rule}, got {values[is_broken][0]:.6g}")


@kernel
def _factorise(
    lanes: Lanes, inputs: _Inputs, scratch: _Scratch, outputs: _Outputs, is_faulty: np.ndarray
) -> None:
    for block in range(len(inputs.y)):
        for first in range(0, inputs.y.shape[1], _WIDTH):
            _load(inputs, block, first, scratch)
            is_faulty[block] |= _scale(lanes, scratch)
            if len(scratch.covariance):
                is_faulty[block] |= _correlate(lanes, scratch)
                is_faulty[block] |= _decorrelate(lanes, scratch)
            for stream in range(len(inputs.amplitudes) - 1, -1, -1):
                _take_out(lanes, scratch, stream, outputs, (block, first))


@subroutine
def _load(inputs: _Inputs, block: int, first: int, scratch: _Scratch) -> None:
    """The vectors from `first` on. Lanes past the block's end repeat its last."""
    columns = scratch.columns
    length, antennas = inputs.y.shape[1:]
    y = inputs.y[block]
    h = inputs.h[block % len(inputs.h)]
    variances = inputs.variances[block % len(inputs.variances)]
    covariances = inputs.covariances[block % len(inputs.covariances)]
    for lane in range(_WIDTH):
        n = np.uint64(min(first + lane, length - 1))
        at_h = _or_first(n, len(h))
        for r in range(antennas):
            columns[0, r, 0, lane] = y[n, r].real
            columns[0, r, 1, lane] = y[n, r].imag
            variance = variances[_or_first(n, len(variances)), _or_first(r, variances.shape[1])]
            scratch.scales[r, 0, lane] = variance
        for column in range(len(inputs.amplitudes)):
            antenna = inputs.antennas[n, column]
            amplitude = inputs.amplitudes[column]
            for r in range(antennas):
                columns[1 + column, r, 0, lane] = amplitude * h[at_h, r, antenna].real
                columns[1 + column, r, 1, lane] = amplitude * h[at_h, r, antenna].imag
        at_covariance = _or_first(n, len(covariances))
        for r in range(len(scratch.covariance)):
            for other in range(antennas):
                scratch.covariance[r, other, 0, lane] = covariances[at_covariance, r, other].real
                scratch.covariance[r, other, 1, lane] = covariances[at_covariance, r, other].imag


@subroutine
def _or_first(index: int, size: int) -> np.uint64:
    """The `index` into a dimension of `size`, which may be 1 for all."""
    return np.uint64(index if size > 1 else 0 * index)


@subroutine
def _power(z: Complex) -> Vector:
    return z[0] * z[0] + z[1] * z[1]


@subroutine
def _is_beyond(value: Vector, limit: float) -> Vector:
    """Also true for NaN."""
    return select(value <= limit, floats(value, 0.0), 1.0) > 0.0


@subroutine
def _unless_erased(z: Complex, variance: Vector) -> Complex:
    zero = floats(variance, 0.0)
    return select(variance == _INFINITY, zero, z[0]), select(variance == _INFINITY, zero, z[1])


@subroutine
def _scale(lanes: Lanes, scratch: _Scratch) -> bool:
    """Brings each antenna's noise to unit variance. Returns whether some value may be faulty."""
    scales = rows(lanes, scratch.scales)
    antennas = len(scratch.scales)
    strongest = floats(lanes, 0.0)
    is_faulty = strongest > 0.0
    for column in range(len(scratch.columns)):
        entries = rows(lanes, scratch.columns[column])
        for r in range(antennas):
            power = _power(load(entries, r))
            is_faulty = is_faulty | _is_beyond(power, LARGEST_VALUE**2)
            store(entries, r, _unless_erased(load(entries, r), scales[2 * r]))
            if column:
                strongest = maximum(strongest, _power(load(entries, r)))
    floor = maximum(strongest * LEAST_NOISE_SHARE, LEAST_NOISE)
    for r in range(antennas):
        variance = scales[2 * r]
        is_faulty = is_faulty | _is_beyond(variance * -1.0, -MOST_NEGATIVE_NO)
        scales[2 * r + 1] = floats(lanes, 1.0) / square_root(maximum(variance, floor))
        for column in range(len(scratch.columns)):
            entries = rows(lanes, scratch.columns[column])
            store(entries, r, scaled(load(entries, r), scales[2 * r + 1]))
    return any_lane(is_faulty)


@subroutine
def _correlate(lanes: Lanes, scratch: _Scratch) -> bool:
    """Scales the covariance's upper triangle alike. Returns whether it may not be Hermitian."""
    scales = rows(lanes, scratch.scales)
    matrix = rows(lanes, scratch.covariance)
    antennas = len(scratch.scales)
    zero = floats(lanes, 0.0)
    is_faulty = zero > 0.0
    for r in range(antennas):
        for other in range(r, antennas):
            scale = scales[2 * r + 1] * scales[2 * other + 1]
            variance = maximum(scales[2 * r], scales[2 * other])
            upper = scaled(_unless_erased(load(matrix, r * antennas + other), variance), scale)
            lower = scaled(_unless_erased(load(matrix, other * antennas + r), variance), scale)
            asymmetry = _power((upper[0] - lower[0], upper[1] + lower[1]))
            is_faulty = is_faulty | _is_beyond(asymmetry, ASYMMETRY**2)
            store(matrix, r * antennas + other, upper)
        store(matrix, r * antennas + r, (zero + (1.0 + antennas * LOADING), zero))
    return any_lane(is_faulty)


@subroutine
def _decorrelate(lanes: Lanes, scratch: _Scratch) -> bool:
    """Cholesky's elimination, applied to the columns. Returns whether a pivot is negative."""
    antennas = len(scratch.scales)
    is_faulty = floats(lanes, 0.0) > 0.0
    for r in range(antennas):
        row = rows(lanes, scratch.covariance[r])
        pivot = load(row, r)[0]
        is_faulty = is_faulty | (pivot < 0.0)
        scale = floats(lanes, 1.0) / square_root(maximum(pivot, LOADING))
        for other in range(r + 1, antennas):
            store(row, other, scaled(load(row, other), scale))
        for column in range(len(scratch.columns)):
            entries = rows(lanes, scratch.columns[column])
            store(entries, r, scaled(load(entries, r), scale))
        for later in range(r + 1, antennas):
            factor = scaled(conjugate(load(row, later)), floats(lanes, -1.0))
            _add_multiple(rows(lanes, scratch.covariance[later]), factor, row, later, antennas)
            for column in range(len(scratch.columns)):
                entries = rows(lanes, scratch.columns[column])
                store(entries, later, add_product(load(entries, later), factor, load(entries, r)))
    return any_lane(is_faulty)


@subroutine
def _add_multiple(target: Rows, factor: Complex, source: Rows, start: int, stop: int) -> None:
    for i in range(start, stop):
        store(target, i, add_product(load(target, i), factor, load(source, i)))


@subroutine
def _take_out(
    lanes: Lanes, scratch: _Scratch, stream: int, outputs: _Outputs, place: tuple[int, int]
) -> None:
    """One step of Gram-Schmidt. It gives the stage of `stream`, unless that only interferes."""
    block, first = place
    last = rows(lanes, scratch.columns[1 + stream])
    entries = scratch.columns.shape[1] - 1 - stream
    zero = floats(lanes, 0.0)
    one = floats(lanes, 1.0)
    sinr = zero
    for i in range(entries):
        sinr = sinr + _power(load(last, i))
    shrink = (zero - one) / (one + sinr)
    no = one / maximum(sinr, WEAKEST_SINR)
    is_decoded = stream < len(outputs.no)
    if is_decoded:
        rows(lanes, outputs.no[stream, block, first:])[0] = select(
            sinr > WEAKEST_SINR, no, _INFINITY
        )
    unbias = select(sinr > WEAKEST_SINR, no, 0.0)
    for column in range(1 + stream):
        other = rows(lanes, scratch.columns[column])
        product = zero, zero
        for i in range(entries):
            product = add_product(product, conjugate(load(last, i)), load(other, i))
        _add_multiple(other, scaled(product, shrink), last, 0, entries)
        store(other, entries, scaled(product, shrink))
        if is_decoded:
            target = outputs.unbiased[stream * (stream + 1) // 2 + column, block, first:]
            store(rows(lanes, target), 0, interleave(product[0] * unbias, product[1] * unbias))
