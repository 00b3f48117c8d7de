"""The primitives that have a form for each instruction set."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from .simd import minimum
from .target import cpu_identity
from .tracing import traced
from .vector import FLOAT, INT, Vector, call, shuffle


def _features() -> list[str]:
    return cpu_identity()[2].split(",")


def instruction_set() -> str:
    """The form that Numba's CPU target selects: "avx512", "avx2" or "portable"."""
    features = _features()
    return "avx512" if "+avx512f" in features else "avx2" if "+avx2" in features else "portable"


@traced
def permute(values: Vector, source: Vector) -> Vector:
    """Lane i takes lane `source[i]`, which lies in the same group. Higher bits are ignored."""
    group, target = values.lanes.group, instruction_set()
    if group == 1:
        return values
    if target == "avx512":
        moved = _in_registers(values.as_floats(), source, 16)
    elif target == "avx2":
        moved = _in_registers(values.as_floats(), source, 8)
    else:
        moved = _through_memory(values.as_floats(), source)
    return moved if values.is_float else moved.as_ints()


@traced
def append(values: Vector, chosen: Vector, target: Any, end: Any) -> Any:
    """Write the chosen lanes to the rows `target` from element `end` on; return the new end.

    Up to a vector's worth of elements after that may be overwritten.
    """
    builder, data, width = values.builder, values.as_floats().value, values.lanes.width
    first = builder.bitcast(target, FLOAT.as_pointer())
    size = {"avx512": 16, "avx2": 8, "portable": 1}[instruction_set()]
    for lanes in (range(start, start + size) for start in range(0, width, size)):
        piece, mask = (shuffle(builder, v, v, lanes) for v in (data, chosen.value))
        bits = builder.bitcast(mask, ir.IntType(size))
        if size == 16:
            name = "llvm.x86.avx512.mask.compress.v16f32"
            piece = call(builder, name, piece.type, piece, piece, mask)
        elif size == 8:
            piece = _pick(builder, [piece], _set_bits(builder, bits))
        address = builder.bitcast(builder.gep(first, [end]), piece.type.as_pointer())
        builder.store(piece, address, align=4)
        count = call(builder, f"llvm.ctpop.{bits.type}", bits.type, bits)
        end = builder.add(end, builder.zext(count, end.type))
    return end


def _set_bits(builder: ir.IRBuilder, byte: Any) -> Any:
    """Eight lanes that start with the places of the byte's ones, from a table."""
    name, entry = "set_bits", ir.VectorType(ir.IntType(8), 8)
    table = builder.module.globals.get(name)
    if table is None:
        places = (sorted(range(8), key=lambda i: -(value >> i & 1)) for value in range(256))
        data = cgutils.make_bytearray(b"".join(map(bytes, places)))
        table = cgutils.global_constant(builder.module, name, data)
    address = builder.gep(builder.bitcast(table, entry.as_pointer()), [builder.zext(byte, INT)])
    return builder.zext(builder.load(address, align=1), ir.VectorType(INT, 8))


@traced
def smaller_magnitude(a: Vector, b: Vector) -> Vector:
    """min(|a|, |b|), which AVX-512 has as one instruction."""
    if "+avx512dq" not in _features():
        return minimum(abs(a), abs(b))
    builder, pieces = a.builder, []
    for start in range(0, a.lanes.width, 16):
        x, y = (shuffle(builder, v.value, v.value, range(start, start + 16)) for v in (a, b))
        name, every_lane = "llvm.x86.avx512.mask.range.ps.512", ir.IntType(16)(-1)
        pieces.append(call(builder, name, x.type, x, y, INT(0b1010), x, every_lane, INT(4)))
    return a.wrap(_joined(builder, pieces))


def _in_registers(values: Vector, source: Vector, size: int) -> Vector:
    builder, lanes = values.builder, values.lanes
    data, indices = (
        [shuffle(builder, v, v, range(i, i + size)) for i in range(0, lanes.width, size)]
        for v in (values.value, source.value)
    )
    reach = max(lanes.group // size, 1)
    pieces = [
        _pick(builder, data[i - i % reach :][:reach], index) for i, index in enumerate(indices)
    ]
    return values.wrap(_joined(builder, pieces))


def _joined(builder: ir.IRBuilder, pieces: list[Any]) -> Any:
    while len(pieces) > 1:
        pairs = zip(pieces[::2], pieces[1::2], strict=True)
        pieces = [shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return pieces[0]


def _pick(builder: ir.IRBuilder, registers: list[Any], index: Any) -> Any:
    """One register's worth of lanes from the concatenation of `registers`."""
    kind, half = registers[0].type, len(registers) // 2
    if len(registers) == 1:
        name = "llvm.x86.avx512.permvar.sf.512" if kind.count == 16 else "llvm.x86.avx2.permps"
        return call(builder, name, kind, registers[0], index)
    if len(registers) == 2 and kind.count == 16:
        name = "llvm.x86.avx512.vpermi2var.ps.512"
        return call(builder, name, kind, registers[0], index, registers[1])
    to_sign_bit = ir.Constant(index.type, [32 - (half * kind.count).bit_length()] * kind.count)
    upper = builder.icmp_signed("<", builder.shl(index, to_sign_bit), ir.Constant(index.type, None))
    high, low = _pick(builder, registers[half:], index), _pick(builder, registers[:half], index)
    return builder.select(upper, high, low)


def _through_memory(values: Vector, source: Vector) -> Vector:
    builder = values.builder
    spilled = cgutils.alloca_once(builder, values.value.type)
    builder.store(values.value, spilled)
    first = builder.bitcast(spilled, FLOAT.as_pointer())
    moved, source = values.value, source & values.lanes.width - 1
    for lane in map(INT, range(values.lanes.width)):
        element = builder.load(builder.gep(first, [builder.extract_element(source.value, lane)]))
        moved = builder.insert_element(moved, element, lane)
    return values.wrap(moved)
