"""Gaussian noise by the Box-Muller transform, a vector at a time."""

import numpy as np

from ..backends.native.llr_math import logarithm, polynomial
from ..simd.jit import kernel
from ..simd.operations import flip_sign, floats, maximum, multiply_add, square_root, to_floats
from ..simd.tracing import rows, traced
from ..simd.vector import Lanes, Vector

_LANES = Lanes(32, 1)
_PAIR = 2 * _LANES.width
# Of 64 random bits: 40 for the radius, which so reaches 7.5 deviations, and 2 for the quadrant.
_ANGLE_BITS = 22
_ANGLES = 1 << _ANGLE_BITS
# cos(pi t / 2) on [0, 1].
_QUARTER_COSINE = (
    1.0, 2.7080914e-06, -1.2337577, 0.0004620153, 0.25182486, 0.0040344265, -0.025820486,
    0.0032542108,
)  # fmt: skip


@traced
def _normal_pair(high: Vector, low: Vector) -> tuple[Vector, Vector]:
    fine = to_floats(low >> _ANGLE_BITS & 0x1FF) + 0.5
    uniform = multiply_add(to_floats(high & 0x7FFFFFFF), 2.0**9, fine)
    radius = square_root(logarithm(maximum(floats(high, 2.0**40) / uniform, 1.0)) * 2.0)
    share = (to_floats(low & _ANGLES - 1) + 0.5) * (1 / _ANGLES)
    cosine, sine = (polynomial(t, _QUARTER_COSINE) for t in (share, floats(high, 1.0) - share))
    return flip_sign(radius * cosine, high), flip_sign(radius * sine, low)


@traced
def _advance(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, ...]:
    """One step of xoshiro128++ (Blackman and Vigna) in every lane: the output and the new state."""

    def rotated(x: Vector, bits: int) -> Vector:
        return x << bits | x >> 32 - bits

    output = rotated(a + d, 7) + a
    c = c ^ a
    d = d ^ b
    return output, a ^ d, b ^ c, c ^ b << 9, rotated(d, 11)


@kernel
def _add_scaled_normals(
    lanes: Lanes,
    seeds: np.ndarray,
    deviation: np.ndarray,
    is_real: bool,
    normals: np.ndarray,
    y: np.ndarray,
) -> None:
    """Add noise to `y` [B, 2 N], drawing each row's into `normals` first."""
    state, values = rows(lanes, seeds), rows(lanes, normals)
    a = state[0]
    b = state[1]
    c = state[2]
    d = state[3]
    for block in range(len(y)):
        for pair in range(len(normals) // _PAIR):
            high, a, b, c, d = _advance(a, b, c, d)
            low, a, b, c, d = _advance(a, b, c, d)
            values[2 * pair], values[2 * pair + 1] = _normal_pair(high, low)
        row, scale = y[block], deviation[block]
        if is_real:  # writing both parts spares a slow scatter
            for i in range(len(row) // 2):
                row[np.uint64(2 * i)] += scale * normals[i]
                row[np.uint64(2 * i + 1)] += np.float32(0)
        else:
            for i in range(len(row)):
                row[i] += scale * normals[i]


def add_noise(
    y: np.ndarray, no: np.ndarray, rng: np.random.Generator, is_real: bool = False
) -> None:
    """Add noise of variance `no` [B] to complex64 `y` [B, N], or only its real part."""
    normals = np.empty(-(-y.shape[1] * (1 if is_real else 2) // _PAIR) * _PAIR, np.float32)
    seeds = np.frombuffer(bytearray(rng.bytes(16 * _LANES.width)), np.int32)
    deviation = np.sqrt(no / 2).astype(np.float32)
    _add_scaled_normals(_LANES, seeds, deviation, is_real, normals, y.view(np.float32))


def complex_normals(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Of unit variance."""
    values = np.zeros(shape, np.complex64)
    add_noise(values, np.ones(shape[0]), rng)
    return values
