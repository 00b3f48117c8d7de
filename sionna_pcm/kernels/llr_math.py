"""LLR arithmetic on vectors, accurate to about 2e-6."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .vectors.permute import smaller_magnitude
from .vectors.simd import flip_sign, maximum, minimum, multiply_add, to_floats
from .vectors.tracing import traced
from .vectors.vector import Vector

# exp(-x) is lost beside 1 in single precision from here on.
SATURATION = 17.0
_SQUARINGS = 4
_MANTISSA_BITS = 23
_ONE = 127 << _MANTISSA_BITS


def approximate(x: Vector, function: Callable, limit: float, degree: int) -> Vector:
    """`function` on [0, limit], by its Chebyshev interpolant."""
    return _evaluate(Chebyshev.interpolate(function, degree, domain=[0, limit]), x)


def _evaluate(series: Chebyshev, x: Vector) -> Vector:
    fit = series.convert(kind=Polynomial)
    result = x.splat(float(fit.coef[-1]))
    for coefficient in fit.coef[-2::-1]:
        result = multiply_add(result, x, float(coefficient))
    return result


@traced
def decay(x: Vector) -> Vector:
    """exp(-x) for x >= 0, held constant beyond SATURATION."""
    x = minimum(x, SATURATION)
    return _squared(approximate(x, lambda x: np.exp(-x / 2**_SQUARINGS), SATURATION, 6))


def _softplus(x: Vector) -> Vector:
    """log(1 + exp(-x)) for x >= 0."""
    return _squared(_evaluate(_softplus_root(), minimum(x, SATURATION)))


@cache
def _softplus_root() -> Chebyshev:
    """Reweighting the least squares evens out the error that remains after the squarings."""
    x = np.linspace(0, SATURATION, 1001)
    exact = np.log1p(np.exp(-x))
    root = exact ** (1 / 2**_SQUARINGS)
    weights = exact / root
    for _ in range(20):
        fit = Chebyshev.fit(x, root, 9, w=weights)
        error = np.abs(fit(x) ** 2**_SQUARINGS - exact)
        weights = weights * np.sqrt(0.3 + error / error.max())
    return fit


def _squared(root: Vector) -> Vector:
    for _ in range(_SQUARINGS):
        root = root * root
    return root


def _log1p(x: Vector) -> Vector:
    return x * approximate(x, lambda x: np.log1p(x) / x, 1.0, 7)


@traced
def logarithm(x: Vector) -> Vector:
    """log(x) for x >= 1."""
    bits = x.as_ints()
    exponent = to_floats((bits - _ONE) >> _MANTISSA_BITS)
    mantissa = (bits & (1 << _MANTISSA_BITS) - 1 | _ONE).as_floats()
    return multiply_add(exponent, float(np.log(2)), _log1p(mantissa - 1.0))


@traced
def log_sum(a: Vector, b: Vector) -> Vector:
    """log(exp(a) + exp(b))."""
    return maximum(a, b) + _softplus(abs(a - b))


@traced
def min_sum(a: Vector, b: Vector) -> Vector:
    return flip_sign(smaller_magnitude(a, b), a.as_ints() ^ b.as_ints())


@traced
def box_plus(a: Vector, b: Vector) -> Vector:
    """The exact LLR of the XOR of two bits."""
    correction = _softplus(abs(a) + abs(b)) - _softplus(abs(abs(a) - abs(b)))
    magnitude = maximum(minimum(abs(a), abs(b)) + correction, 0.0)
    return flip_sign(magnitude, a.as_ints() ^ b.as_ints())
