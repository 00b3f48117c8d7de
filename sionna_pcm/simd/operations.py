"""Portable vector primitives. LLVM splits them over whatever registers the CPU has."""

import math
from typing import Any

from llvmlite import ir

from .tracing import traced
from .vector import FLOAT, INT, MASK, SHORT, Vector, call, shuffle

SIGN_BIT = -(1 << 31)
LARGEST_SHORT = (1 << 15) - 1
_ROUNDER = 1.5 * 2**23  # adding it leaves a float32's nearest integer in its last bits


@traced
def lane_numbers(lanes: Any) -> Vector:
    return lanes.constants(lanes.lanes.integer, lambda lane: lane)


@traced
def group_size(lanes: Any) -> Any:
    return ir.IntType(64)(lanes.lanes.group)


@traced
def blocks_per_vector(lanes: Any) -> Any:
    return ir.IntType(64)(lanes.lanes.blocks)


@traced
def floats(lanes: Any, value: Any) -> Vector:
    return lanes.zeros(FLOAT).splat(value)


@traced
def ints(lanes: Any, value: Any) -> Vector:
    return lanes.zeros(lanes.lanes.integer).splat(value)


@traced
def wide_ints(lanes: Any, value: Any) -> Vector:
    """Of 32 bits, also among narrow lanes."""
    return lanes.zeros(INT).splat(value)


@traced
def is_narrow(lanes: Any) -> Any:
    return MASK(int(lanes.lanes.narrow))


@traced
def lane_bits(lanes: Any) -> Any:
    return ir.IntType(64)(lanes.lanes.integer.width)


@traced
def infinity(lanes: Any) -> Vector:
    """The largest LLR or metric, at which narrow lanes saturate."""
    return ints(lanes, LARGEST_SHORT) if lanes.lanes.narrow else floats(lanes, math.inf)


@traced
def as_llrs(values: Vector) -> Vector:
    """From floats: for narrow lanes, the nearest integers that they hold."""
    if not values.lanes.narrow:
        return values
    bounded = maximum(minimum(values, LARGEST_SHORT), -LARGEST_SHORT)
    return values.wrap(values.builder.trunc((bounded + _ROUNDER).as_ints().value, values.of(SHORT)))


@traced
def llrs_as_floats(values: Vector) -> Vector:
    return values if values.is_float else to_floats(values)


@traced
def raw_bits(values: Vector) -> Vector:
    return values.as_ints()


@traced
def from_raw_bits(bits: Vector) -> Vector:
    return bits if bits.is_short else bits.as_floats()


@traced
def select(condition: Vector, chosen: Vector, other: Any) -> Vector:
    other = chosen.splat(other)
    return chosen.wrap(chosen.builder.select(condition.value, chosen.value, other.value))


@traced
def minimum(a: Vector, b: Any) -> Vector:
    b = a.splat(b)
    return select(a < b, a, b)


@traced
def maximum(a: Vector, b: Any) -> Vector:
    b = a.splat(b)
    return select(a > b, a, b)


@traced
def multiply_add(a: Vector, b: Any, c: Any) -> Vector:
    operands = a.value, a.splat(b).value, a.splat(c).value
    return a.wrap(call(a.builder, f"llvm.fmuladd.v{a.lanes.width}f32", a.of(FLOAT), *operands))


@traced
def flip_sign(values: Vector, signs: Vector) -> Vector:
    """Negate the lanes where the top bit of `signs` is set."""
    if values.is_short:
        ones = signs.wrap(signs.builder.ashr(signs.value, signs.splat(15).value))
        return (values ^ ones) - ones
    return (values.as_ints() ^ (signs.as_ints() & SIGN_BIT)).as_floats()


@traced
def any_lane(mask: Vector) -> Any:
    return call(mask.builder, f"llvm.vector.reduce.or.v{mask.lanes.width}i1", MASK, mask.value)


@traced
def deinterleave(low: Vector, high: Vector) -> tuple[Vector, ...]:
    """The even and the odd elements of two consecutive vectors."""
    orders = (range(first, 2 * low.lanes.width, 2) for first in (0, 1))
    return tuple(low.wrap(shuffle(low.builder, low.value, high.value, order)) for order in orders)


@traced
def lanes_as_bits(mask: Vector) -> Any:
    """An integer with bit i set where lane i is."""
    bits = mask.builder.bitcast(mask.value, ir.IntType(mask.lanes.width))
    return mask.builder.zext(bits, ir.IntType(64))


@traced
def count_ones(lanes: Any, bits: Any) -> Any:
    return call(lanes.builder, f"llvm.ctpop.{bits.type}", bits.type, bits)


@traced
def trailing_zeros(lanes: Any, bits: Any) -> Any:
    """Of an integer that is not 0."""
    return call(lanes.builder, f"llvm.cttz.{bits.type}", bits.type, bits, MASK(1))


@traced
def count_lanes(mask: Vector) -> Any:
    return count_ones(mask, lanes_as_bits(mask))


@traced
def first_lane(values: Vector) -> Any:
    return values.builder.sext(values.builder.extract_element(values.value, INT(0)), ir.IntType(64))


@traced
def interleave(even: Vector, odd: Vector) -> tuple[Vector, ...]:
    """The lanes of both in turn, as two vectors."""
    width = even.lanes.width
    order = [lane // 2 + lane % 2 * width for lane in range(2 * width)]
    halves = order[:width], order[width:]
    return tuple(even.wrap(shuffle(even.builder, even.value, odd.value, half)) for half in halves)


@traced
def to_floats(values: Vector) -> Vector:
    return values.wrap(values.builder.sitofp(values.value, values.of(FLOAT)))


@traced
def square_root(x: Vector) -> Vector:
    return x.wrap(call(x.builder, f"llvm.sqrt.v{x.lanes.width}f32", x.of(FLOAT), x.value))


@traced
def group_sort(keys: Vector) -> Vector:
    """Each group in ascending order, by a bitonic network."""
    for stage in range(1, keys.lanes.group.bit_length()):
        keys = _order_pairs(keys, (1 << stage) - 1)
        for step in reversed(range(stage - 1)):
            keys = _order_pairs(keys, 1 << step)
    return keys


def _order_pairs(keys: Vector, distance: int) -> Vector:
    partner = keys.shuffled(distance.__xor__)
    is_lower = keys.constants(MASK, lambda lane: int(lane < lane ^ distance))
    return select(is_lower, minimum(keys, partner), maximum(keys, partner))
