"""Permutations by looking up bytes: for 16-bit lanes on x86, and for all lanes on NEON."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from .vector import INT, Vector, call, joined, pieces_of

_BYTE = ir.IntType(8)
_TABLE = 16  # bytes


def tables_of(values: Vector) -> list[Any]:
    return pieces_of(values.builder, _bytes(values), _TABLE)


def tables_at(like: Vector, address: Any) -> list[Any]:
    """Those of a vector in memory. A load can fill both halves of a register with one."""
    builder = like.builder
    count = _lane_bytes(like) * like.lanes.width // _TABLE
    first = builder.bitcast(address, ir.VectorType(_BYTE, _TABLE).as_pointer())
    return [builder.load(builder.gep(first, [INT(i)]), align=2) for i in range(count)]


def permuted_on_avx2(data: list[Any], source: Vector, reach: int, first: bool) -> Vector:
    """An instruction reads one table, so each of those within `reach` lanes takes its turn."""
    builder = source.builder
    tables = max(2 * reach // _TABLE, 1)
    controls = pieces_of(builder, _byte_numbers(source, tables * _TABLE), 2 * _TABLE)
    results = []
    for number, control in enumerate(controls):
        result = ir.Constant(control.type, None)
        for table in range(tables):
            starts = [_first_table(2 * number + half, tables, first) + table for half in (0, 1)]
            halves = joined(builder, [data[start] for start in starts])
            # An index outside this table gets its top bit set, which reads a zero.
            index = builder.xor(control, _filled(control, _TABLE * table))
            if tables > 1:
                name = f"llvm.uadd.sat.v{2 * _TABLE}i8"
                index = call(builder, name, index.type, index, _filled(index, 128 - _TABLE))
            found = call(builder, "llvm.x86.avx2.pshuf.b", index.type, halves, index)
            result = builder.or_(result, found)
        results.append(result)
    return source.wrap(builder.bitcast(joined(builder, results), source.value.type))


def permuted_on_neon(values: Vector, source: Vector, reach: int, first: bool) -> Vector:
    """An instruction reads up to 64 bytes."""
    builder = values.builder
    tables = max(_lane_bytes(source) * reach // _TABLE, 1)
    data = tables_of(values)
    results = []
    for number, index in enumerate(
        pieces_of(builder, _byte_numbers(source, tables * _TABLE), _TABLE)
    ):
        own = data[_first_table(number, tables, first) :][:tables]
        result = call(
            builder, f"llvm.aarch64.neon.tbl{len(own[:4])}.v16i8", index.type, *own[:4], index
        )
        if own[4:]:
            index = builder.xor(index, _filled(index, 4 * _TABLE))
            result = call(
                builder, "llvm.aarch64.neon.tbx4.v16i8", index.type, result, *own[4:], index
            )
        results.append(result)
    return values.wrap(builder.bitcast(joined(builder, results), values.value.type))


def compressed(builder: ir.IRBuilder, register: Any, chosen: Any, on_neon: bool) -> Any:
    """16 bytes that start with the lanes whose bits in the integer `chosen` are set."""
    lanes = register.type.count
    index = chosen_first(builder, chosen, lanes, _TABLE // lanes)
    name = "llvm.aarch64.neon.tbl1.v16i8" if on_neon else "llvm.x86.ssse3.pshuf.b.128"
    moved = call(builder, name, index.type, builder.bitcast(register, index.type), index)
    return builder.bitcast(moved, register.type)


def chosen_first(builder: ir.IRBuilder, chosen: Any, lanes: int, width: int) -> Any:
    """Bytes from a table: `width` places for each lane, those whose bits are set coming first."""
    name = f"chosen_first_{lanes}_{width}"
    entry = ir.VectorType(_BYTE, lanes * width)
    table = builder.module.globals.get(name)
    if table is None:
        orders = (
            sorted(range(lanes), key=lambda i: -(bits >> i & 1)) for bits in range(1 << lanes)
        )
        data = bytes(lane * width + i for order in orders for lane in order for i in range(width))
        table = cgutils.global_constant(builder.module, name, cgutils.make_bytearray(data))
    address = builder.gep(builder.bitcast(table, entry.as_pointer()), [builder.zext(chosen, INT)])
    return builder.load(address, align=1)


def _first_table(own: int, tables: int, first: bool) -> int:
    return 0 if first else own - own % tables


def _lane_bytes(vector: Vector) -> int:
    return 2 if vector.is_short else 4


def _bytes(vector: Vector) -> Any:
    kind = ir.VectorType(_BYTE, _lane_bytes(vector) * vector.lanes.width)
    return vector.builder.bitcast(vector.value, kind)


def _byte_numbers(source: Vector, span: int) -> Any:
    """For each byte of the result, the one that it comes from, among `span`."""
    size = _lane_bytes(source)
    each, rising = (int.from_bytes(bytes(x), "little") for x in ([size] * size, range(size)))
    return _bytes((source & span // size - 1) * each | rising)


def _filled(like: Any, byte: int) -> Any:
    return ir.Constant(like.type, [byte] * like.type.count)
