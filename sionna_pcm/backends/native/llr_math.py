"""LLR arithmetic on vectors, accurate to about 2e-6."""

import math

from ...simd.operations import flip_sign, maximum, minimum, multiply_add, to_floats
from ...simd.permute import smaller_magnitude
from ...simd.tracing import traced
from ...simd.vector import Vector

# exp(-x) is lost beside 1 in single precision from here on.
SATURATION = 17.0
_SQUARINGS = 4
_MANTISSA_BITS = 23
_ONE = 127 << _MANTISSA_BITS
# Polynomials are stored, since a fit depends on the machine. `test_polynomials.py` fits them anew.
# The roots of exp(-x) and log(1 + exp(-x)) that the squarings undo, on [0, SATURATION].
_DECAY_ROOT = (
    1.0, -0.062499866, 0.0019529966, -4.064413e-05, 6.278561e-07, -7.2311375e-09, 4.909724e-11,
)  # fmt: skip
_SOFTPLUS_ROOT = (
    0.9773532, -0.044064272, -0.0038643654, 0.00044547644, 0.00022626089, -8.48304e-05,
    1.353482e-05, -1.1647915e-06, 5.223697e-08, -9.517388e-10,
)  # fmt: skip
# log(1 + x) / x on [0, 1].
_LOG1P_RATIO = (
    0.99999976, -0.49997175, 0.3327193, -0.24474774, 0.17687477, -0.10685003, 0.0434939,
    -0.008371153,
)  # fmt: skip


def polynomial(x: Vector, coefficients: tuple[float, ...]) -> Vector:
    """By Horner's rule. The constant term comes first."""
    result = x.splat(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        result = multiply_add(result, x, coefficient)
    return result


@traced
def decay(x: Vector) -> Vector:
    """exp(-x) for x >= 0, held constant beyond SATURATION."""
    return _squared(polynomial(minimum(x, SATURATION), _DECAY_ROOT))


def _softplus(x: Vector) -> Vector:
    """log(1 + exp(-x)) for x >= 0."""
    return _squared(polynomial(minimum(x, SATURATION), _SOFTPLUS_ROOT))


def _squared(root: Vector) -> Vector:
    for _ in range(_SQUARINGS):
        root = root * root
    return root


def _log1p(x: Vector) -> Vector:
    return x * polynomial(x, _LOG1P_RATIO)


@traced
def logarithm(x: Vector) -> Vector:
    """log(x) for x >= 1."""
    bits = x.as_ints()
    exponent = to_floats((bits - _ONE) >> _MANTISSA_BITS)
    mantissa = (bits & (1 << _MANTISSA_BITS) - 1 | _ONE).as_floats()
    return multiply_add(exponent, math.log(2), _log1p(mantissa - 1.0))


@traced
def log_sum(a: Vector, b: Vector) -> Vector:
    """log(exp(a) + exp(b))."""
    return maximum(a, b) + _softplus(abs(a - b))


@traced
def min_sum(a: Vector, b: Vector) -> Vector:
    if a.is_short:
        return maximum(minimum(a, b), a.splat(0) - maximum(a, b))
    return flip_sign(smaller_magnitude(a, b), a.as_ints() ^ b.as_ints())


@traced
def box_plus(a: Vector, b: Vector) -> Vector:
    """The exact LLR of the XOR of two bits."""
    correction = _softplus(abs(a) + abs(b)) - _softplus(abs(abs(a) - abs(b)))
    magnitude = maximum(minimum(abs(a), abs(b)) + correction, 0.0)
    return flip_sign(magnitude, a.as_ints() ^ b.as_ints())
