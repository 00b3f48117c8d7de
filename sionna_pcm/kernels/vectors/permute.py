"""Run-time lane permutation: the one primitive with a form for each instruction set."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

from .tracing import traced
from .vector import FLOAT, INT, Vector, call, shuffle

# Beyond this many lanes, AVX2's shuffles and blends cost more than going through memory.
_LARGEST_AVX2_GROUP = 64


def instruction_set() -> str:
    """The form that Numba's CPU target selects: "avx512", "avx2" or "portable"."""
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return "avx512" if "+avx512f" in features else "avx2" if "+avx2" in features else "portable"


@traced
def permute(values: Vector, source: Vector) -> Vector:
    """Lane i takes lane `source[i]`, which lies in the same group."""
    group, target = values.lanes.group, instruction_set()
    if group == 1:
        return values
    if target == "avx512":
        moved = _in_registers(values.as_floats(), source, 16)
    elif target == "avx2" and group <= _LARGEST_AVX2_GROUP:
        moved = _in_registers(values.as_floats(), source, 8)
    else:
        moved = _through_memory(values.as_floats(), source)
    return moved if values.is_float else moved.as_ints()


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
    while len(pieces) > 1:
        pairs = zip(pieces[::2], pieces[1::2], strict=True)
        pieces = [shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return values.wrap(pieces[0])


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
    moved = values.value
    for lane in map(INT, range(values.lanes.width)):
        element = builder.load(builder.gep(first, [builder.extract_element(source.value, lane)]))
        moved = builder.insert_element(moved, element, lane)
    return values.wrap(moved)
