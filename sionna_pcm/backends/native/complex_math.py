"""Complex numbers in kernels: pairs of vectors, kept in memory as a real and an imaginary row."""

from ...simd.jit import subroutine
from ...simd.operations import multiply_add
from ...simd.tracing import traced
from ...simd.vector import Rows, Vector
from .llr_math import polynomial

Complex = tuple[Vector, Vector]
_ROUNDER = 1.5 * 2**23  # adding it leaves a float32 no bits for a fraction
# cos(2 pi t) and sin(2 pi t) / t as polynomials in t², for |t| up to 1/2.
_COSINE = (1.0, -19.739204, 64.93912, -85.45011, 60.16743, -25.966885, 6.527706)
_SINE_RATIO = (6.2831855, -41.3417, 81.60513, -76.703, 42.025852, -14.899578, 3.23778)


@subroutine
def load(memory: Rows, index: int) -> Complex:
    return memory[2 * index], memory[2 * index + 1]


@subroutine
def store(memory: Rows, index: int, z: Complex) -> None:
    memory[2 * index], memory[2 * index + 1] = z


@subroutine
def scaled(z: Complex, factor: Vector) -> Complex:
    return z[0] * factor, z[1] * factor


@subroutine
def conjugate(z: Complex) -> Complex:
    return z[0], z[1] * -1.0


@subroutine
def add_product(total: Complex, a: Complex, b: Complex) -> Complex:
    return (
        multiply_add(a[0], b[0], multiply_add(a[1] * -1.0, b[1], total[0])),
        multiply_add(a[0], b[1], multiply_add(a[1], b[0], total[1])),
    )


@subroutine
def sum_and_turn(zero: Vector, count: int, waves: Rows, steps: Rows) -> Complex:
    """The sum of so many `waves`, each of which then moves on by its step."""
    real = imag = zero
    for n in range(count):
        wave = load(waves, n)
        real, imag = real + wave[0], imag + wave[1]
        store(waves, n, add_product((zero, zero), wave, load(steps, n)))
    return real, imag


@traced
def phasor(turns: Vector) -> Complex:
    """exp(2 pi j turns)."""
    rest = turns - (turns + _ROUNDER - _ROUNDER)
    square = rest * rest
    return polynomial(square, _COSINE), rest * polynomial(square, _SINE_RATIO)
