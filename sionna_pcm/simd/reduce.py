"""Minima, maxima and sums over the lanes of a vector."""

from collections.abc import Callable

from .operations import maximum, minimum
from .permute import instruction_set, piece_size
from .tracing import traced
from .vector import SHORT, Vector, call, pieces_of, shuffle


def _across(size: int, values: Vector, combine: Callable[[Vector, Vector], Vector]) -> Vector:
    for step in reversed(range(size.bit_length() - 1)):
        values = combine(values, values.shuffled((1 << step).__xor__))
    return values


def _reduced(values: Vector, operation: str) -> Vector | None:
    """Processors have an instruction for all the int16 of a register."""
    if not values.is_short or values.lanes.blocks > 1:
        return None
    if operation != "add" and instruction_set() in ("avx2", "avx512"):
        return _least_on_x86(values) if operation == "umin" else _least_on_x86(values ^ -1) ^ -1
    name = f"llvm.vector.reduce.{operation}.v{values.lanes.width}i16"
    return values.splat(call(values.builder, name, SHORT, values.value))


def _least_on_x86(values: Vector) -> Vector:
    """LLVM does not find this instruction where its result goes back into every lane."""
    builder, folded = values.builder, values.value
    while folded.type.count > 8:
        low, high = pieces_of(builder, folded, folded.type.count // 2)
        folded = builder.select(builder.icmp_unsigned("<", low, high), low, high)
    least = call(builder, "llvm.x86.sse41.phminposuw", folded.type, folded)
    return values.wrap(shuffle(builder, least, least, [0] * values.lanes.width))


@traced
def strided_sum(values: Vector) -> Vector:
    """The sum over the lanes that are a multiple of the number of blocks apart."""
    for step in range(values.lanes.group.bit_length() - 1):
        values = values + values.shuffled((values.lanes.blocks << step).__xor__)
    return values


@traced
def group_min(values: Vector) -> Vector:
    """Each group's minimum, in all of its lanes. No value may be negative."""
    return _reduced(values, "umin") or _across(values.lanes.group, values, minimum)


@traced
def piece_min(values: Vector) -> Vector:
    """The same for each piece of `permute.from_pieces`."""
    size = piece_size(values.lanes.width)
    return group_min(values) if size == values.lanes.group else _across(size, values, minimum)


@traced
def group_max(values: Vector) -> Vector:
    return _reduced(values, "umax") or _across(values.lanes.group, values, maximum)


@traced
def group_sum(values: Vector) -> Vector:
    return _reduced(values, "add") or _across(values.lanes.group, values, Vector.__add__)
