"""Portable vector primitives. LLVM splits them over whatever registers the CPU has."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from .tracing import traced
from .vector import FLOAT, INT, MASK, Vector, call, shuffle

SIGN_BIT = -(1 << 31)


@traced
def lane_numbers(lanes: Any) -> Vector:
    return lanes.constants(INT, lambda lane: lane)


@traced
def group_size(lanes: Any) -> Any:
    return ir.IntType(64)(lanes.lanes.group)


@traced
def blocks_per_vector(lanes: Any) -> Any:
    return ir.IntType(64)(lanes.lanes.blocks)


@traced
def floats(lanes: Any, value: Any) -> Vector:
    return lanes.as_floats().splat(value)


@traced
def ints(lanes: Any, value: Any) -> Vector:
    return lanes.as_ints().splat(value)


@traced
def raw_bits(values: Vector) -> Vector:
    return values.as_ints()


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
    return (values.as_ints() ^ (signs.as_ints() & SIGN_BIT)).as_floats()


@traced
def any_lane(mask: Vector) -> Any:
    return call(mask.builder, f"llvm.vector.reduce.or.v{mask.lanes.width}i1", MASK, mask.value)


@traced
def deinterleave(low: Vector, high: Vector) -> tuple[Vector, ...]:
    """The even and the odd elements of two consecutive vectors."""
    orders = (range(first, 2 * low.lanes.width, 2) for first in (0, 1))
    return tuple(low.wrap(shuffle(low.builder, low.value, high.value, order)) for order in orders)


def _across_group(values: Vector, combine: Callable[[Vector, Vector], Vector]) -> Vector:
    for step in reversed(range(values.lanes.group.bit_length() - 1)):
        values = combine(values, values.shuffled((1 << step).__xor__))
    return values


@traced
def group_min(values: Vector) -> Vector:
    """Each group's minimum, in all of its lanes."""
    return _across_group(values, minimum)


@traced
def group_max(values: Vector) -> Vector:
    return _across_group(values, maximum)


@traced
def tile_sum(values: Vector) -> Vector:
    """For lanes that cycle through the blocks: each block's sum, in the lanes of its group."""
    lanes = values.lanes
    for step in range(lanes.group.bit_length() - 1):
        values = values + values.shuffled((lanes.blocks << step).__xor__)
    return values.shuffled(lambda lane: lane // lanes.group)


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
