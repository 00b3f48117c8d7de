"""LLR arithmetic on vectors, accurate to about 1e-6."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .vectors.simd import flip_sign, maximum, minimum, multiply_add
from .vectors.tracing import traced
from .vectors.vector import FLOAT, Vector

# exp(-x) is lost beside 1 in single precision from here on.
SATURATION = 17.0
_SQUARINGS = 4
_MANTISSA_BITS = 23
_ONE = 127 << _MANTISSA_BITS


def _approximate(x: Vector, function: Callable, limit: float, degree: int) -> Vector:
    """`function` on [0, limit], by its Chebyshev interpolant."""
    fit = Chebyshev.interpolate(function, degree, domain=[0, limit]).convert(kind=Polynomial)
    result = x.splat(float(fit.coef[-1]))
    for coefficient in fit.coef[-2::-1]:
        result = multiply_add(result, x, float(coefficient))
    return result


@traced
def decay(x: Vector) -> Vector:
    """exp(-x) for x >= 0, held constant beyond SATURATION."""
    root = _approximate(minimum(x, SATURATION), lambda x: np.exp(-x / 2**_SQUARINGS), SATURATION, 6)
    for _ in range(_SQUARINGS):
        root = root * root
    return root


def _log1p(x: Vector) -> Vector:
    return x * _approximate(x, lambda x: np.log1p(x) / x, 1.0, 7)


@traced
def logarithm(x: Vector) -> Vector:
    """log(x) for x >= 1."""
    bits = x.as_ints()
    exponent = x.wrap(x.builder.sitofp(((bits - _ONE) >> _MANTISSA_BITS).value, x.of(FLOAT)))
    mantissa = (bits & (1 << _MANTISSA_BITS) - 1 | _ONE).as_floats()
    return multiply_add(exponent, float(np.log(2)), _log1p(mantissa - 1.0))


@traced
def log_sum(a: Vector, b: Vector) -> Vector:
    """log(exp(a) + exp(b))."""
    return maximum(a, b) + _log1p(decay(abs(a - b)))


@traced
def min_sum(a: Vector, b: Vector) -> Vector:
    return flip_sign(minimum(abs(a), abs(b)), a.as_ints() ^ b.as_ints())


@traced
def box_plus(a: Vector, b: Vector) -> Vector:
    """The exact LLR of the XOR of two bits."""
    correction = _log1p(decay(abs(a) + abs(b))) - _log1p(decay(abs(abs(a) - abs(b))))
    magnitude = maximum(minimum(abs(a), abs(b)) + correction, 0.0)
    return flip_sign(magnitude, a.as_ints() ^ b.as_ints())
