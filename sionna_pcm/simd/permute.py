"""The primitives that have a form for each instruction set."""

from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from .byte_tables import (
    chosen_first,
    compressed,
    permuted_on_avx2,
    permuted_on_neon,
    tables_at,
    tables_of,
)
from .operations import from_raw_bits, minimum, select
from .target import cpu_identity
from .tracing import traced
from .vector import INT, Vector, call, joined, pieces_of, shuffle


def _features() -> list[str]:
    return cpu_identity()[2].split(",")


@cache
def instruction_set() -> str:
    """The form that Numba's CPU target selects: "avx512", "avx2", "neon" or "portable"."""
    if cpu_identity()[0].startswith(("aarch64", "arm64")):
        return "neon"
    features = _features()
    if "-avx" in features or "-avx2" in features:  # LLVM then drops all that builds on them
        return "portable"
    return "avx512" if "+avx512f" in features else "avx2" if "+avx2" in features else "portable"


def _has_avx512(extension: str) -> bool:
    return instruction_set() == "avx512" and f"+avx512{extension}" in _features()


def has_wide_permutes() -> bool:
    """Whether a vector's permutation takes only an instruction or two."""
    return instruction_set() == "avx512"


@traced
def permute(values: Vector, source: Vector) -> Vector:
    """Lane i takes lane `source[i]`, which lies in the same group. Higher bits are ignored."""
    return values if values.lanes.group == 1 else _permuted(values, source, values.lanes.group)


@traced
def permuted_row(source: Vector, memory: Any, row: Any) -> Vector:
    """`permute(memory[row], source)`, which AVX2 does sooner straight from memory."""
    builder = source.builder
    address = source.builder.gep(memory, [row])
    if source.is_short and source.lanes.group > 8 and instruction_set() == "avx2":
        return permuted_on_avx2(tables_at(source, address), source, source.lanes.group, False)
    return permute(source.wrap(builder.load(address, align=2)), source)


def piece_size(width: int) -> int:
    """So many lanes are permuted among themselves at the least cost."""
    return 8 if instruction_set() in ("avx2", "neon") else width


@traced
def from_pieces(
    source: Vector, low: Vector, high: Vector, memory: Any, stride: Any, row: Any
) -> Vector:
    """Lane i takes lane `source[i]` of a `row` that goes on through vectors `stride` rows apart.

    Each piece of the result reads only the two pieces that start at its lanes' `low` and `high`.
    """
    size = piece_size(source.lanes.width)
    is_low = source < high
    lower, upper = (_pieces_at(firsts, memory, stride, row) for firsts in (low, high))
    if source.is_short and _has_avx512("bw"):
        index = select(is_low, source & size - 1, source | size)
        name = "vpermi2var.hi.512"
        operands = lower.value, index.value, upper.value
        return source.wrap(
            call(source.builder, f"llvm.x86.avx512.{name}", source.value.type, *operands)
        )
    return select(is_low, _permuted(lower, source, size), _permuted(upper, source, size))


def _pieces_at(firsts: Vector, memory: Any, stride: Any, row: Any) -> Vector:
    builder = firsts.builder
    width = firsts.lanes.width
    wide = row.type
    size = piece_size(width)
    element = memory.type.pointee.element
    pieces = []
    # Hidden from LLVM, which would step a pointer for each load, and run out of registers.
    offset = builder.asm(
        ir.FunctionType(wide, [wide]), "", "=r,0", [builder.mul(row, wide(width))], False
    )
    for lane in range(0, width, size):
        first = builder.zext(builder.extract_element(firsts.value, INT(lane)), wide)
        vector = builder.gep(memory, [builder.mul(builder.udiv(first, wide(width)), stride)])
        address = builder.bitcast(vector, element.as_pointer())
        address = builder.gep(builder.gep(address, [builder.urem(first, wide(width))]), [offset])
        kind = ir.VectorType(element, size).as_pointer()
        pieces.append(builder.load(builder.bitcast(address, kind), align=2))
    return firsts.wrap(joined(builder, pieces))


@traced
def among_first_8(values: Vector, source: Vector) -> Vector:
    """As `permute` in a single group, and quicker, where every source is below 8."""
    return _permuted(values, source, 8, first=True)


def _permuted(values: Vector, source: Vector, reach: int, first: bool = False) -> Vector:
    """Sources lie in a lane's own stretch of `reach` lanes, or else in the `first` one."""
    target = instruction_set()
    if target == "neon":
        return permuted_on_neon(values, source, reach, first)
    if target == "portable":
        return _through_memory(values, source)
    if values.is_short and _has_avx512("bw"):
        name = "llvm.x86.avx512.permvar.hi.512"
        kind = values.value.type
        return values.wrap(call(values.builder, name, kind, values.value, source.value))
    if values.is_short:
        return permuted_on_avx2(tables_of(values), source, reach, first)
    moved = _in_registers(values.as_floats(), source, 16 if target == "avx512" else 8, reach, first)
    return moved if values.is_float else moved.as_ints()


@traced
def append(values: Vector, chosen: Vector, target: Any, end: Any) -> Any:
    """Write the chosen lanes to the rows `target` from element `end` on; return the new end.

    Up to a vector's worth of elements after that may be overwritten.
    """
    builder = values.builder
    form = instruction_set()
    data = values.value if values.is_short else values.as_floats().value
    first = builder.bitcast(target, data.type.element.as_pointer())
    size = {"avx512": 16, "avx2": 8, "neon": 4, "portable": 1}[form]
    is_whole = values.is_short and _has_avx512("vbmi2")
    size = values.lanes.width if is_whole else 8 if values.is_short and size > 1 else size
    for piece, mask in zip(
        *(pieces_of(builder, v, size) for v in (data, chosen.value)), strict=True
    ):
        bits = builder.bitcast(mask, ir.IntType(size))
        if size > 8:
            name = f"llvm.x86.avx512.mask.compress.v{'32i16' if is_whole else '16f32'}"
            piece = call(builder, name, piece.type, piece, piece, mask)
        elif size > 1 and (values.is_short or form == "neon"):
            piece = compressed(builder, piece, bits, form == "neon")
        elif form == "avx2":
            order = builder.zext(chosen_first(builder, bits, size, 1), ir.VectorType(INT, size))
            piece = _pick(builder, [piece], order)
        address = builder.bitcast(builder.gep(first, [end]), piece.type.as_pointer())
        builder.store(piece, address, align=2)
        count = call(builder, f"llvm.ctpop.{bits.type}", bits.type, bits)
        end = builder.add(end, builder.zext(count, end.type))
    return end


@traced
def smaller_magnitude(a: Vector, b: Vector) -> Vector:
    """min(|a|, |b|), which AVX-512 has as one instruction."""
    if a.is_short or not _has_avx512("dq"):  # integers compare without regard to NaN
        return from_raw_bits(minimum(abs(a).as_ints(), abs(b).as_ints()))
    builder = a.builder
    pieces = []
    for start in range(0, a.lanes.width, 16):
        x, y = (shuffle(builder, v.value, v.value, range(start, start + 16)) for v in (a, b))
        name = "llvm.x86.avx512.mask.range.ps.512"
        every_lane = ir.IntType(16)(-1)
        pieces.append(call(builder, name, x.type, x, y, INT(0b1010), x, every_lane, INT(4)))
    return a.wrap(joined(builder, pieces))


def _in_registers(values: Vector, source: Vector, size: int, reach: int, first: bool) -> Vector:
    builder = values.builder
    registers = max(reach // size, 1)
    data, indices = (pieces_of(builder, v.value, size) for v in (values, source))
    pieces = [
        _pick(builder, data[0 if first else i - i % registers :][:registers], index)
        for i, index in enumerate(indices)
    ]
    return values.wrap(joined(builder, pieces))


def _pick(builder: ir.IRBuilder, registers: list[Any], index: Any) -> Any:
    """One register's worth of lanes from the concatenation of `registers`."""
    kind = registers[0].type
    half = len(registers) // 2
    if len(registers) == 1:
        name = "llvm.x86.avx512.permvar.sf.512" if kind.count == 16 else "llvm.x86.avx2.permps"
        return call(builder, name, kind, registers[0], index)
    if len(registers) == 2 and kind.count == 16:
        name = "llvm.x86.avx512.vpermi2var.ps.512"
        return call(builder, name, kind, registers[0], index, registers[1])
    to_sign_bit = ir.Constant(index.type, [32 - (half * kind.count).bit_length()] * kind.count)
    upper = builder.icmp_signed("<", builder.shl(index, to_sign_bit), ir.Constant(index.type, None))
    high = _pick(builder, registers[half:], index)
    low = _pick(builder, registers[:half], index)
    return builder.select(upper, high, low)


def _through_memory(values: Vector, source: Vector) -> Vector:
    builder = values.builder
    spilled = cgutils.alloca_once(builder, values.value.type)
    builder.store(values.value, spilled)
    first = builder.bitcast(spilled, values.value.type.element.as_pointer())
    moved = values.value
    source = source & values.lanes.width - 1
    for lane in map(INT, range(values.lanes.width)):
        element = builder.load(builder.gep(first, [builder.extract_element(source.value, lane)]))
        moved = builder.insert_element(moved, element, lane)
    return values.wrap(moved)
