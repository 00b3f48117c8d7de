"""Complex numbers in kernels: pairs of vectors, kept in memory as a real and an imaginary row."""

import numpy as np

from .llr_math import approximate
from .vectors.jit import subroutine
from .vectors.simd import multiply_add
from .vectors.tracing import traced
from .vectors.vector import Rows, Vector

Complex = tuple[Vector, Vector]
_ROUNDER = 1.5 * 2**23  # adding it leaves a float32 no bits for a fraction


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


@traced
def phasor(turns: Vector) -> Complex:
    """exp(2 pi j turns)."""
    rest = turns - (turns + _ROUNDER - _ROUNDER)
    square = rest * rest
    cosine = approximate(square, lambda u: np.cos(2 * np.pi * np.sqrt(u)), 0.25, 6)
    return cosine, rest * approximate(square, lambda u: 2 * np.pi * np.sinc(2 * u**0.5), 0.25, 6)
