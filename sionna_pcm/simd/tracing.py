"""Teaches Numba the vectors, so that kernels use them like numbers.

A `@traced` function is plain Python over `Vector`s. It runs once, at compile time, and leaves
straight-line code at the call site: its loops unroll and its `if`s on the lane layout vanish.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from .vector import FLOAT, INT, MASK, SHORT, Lanes, Vector

_ELEMENTS = {str(element): element for element in (FLOAT, INT, SHORT, MASK)}
_INTEGERS = {types.int32: INT, types.int16: SHORT}


class VectorType(types.Type):
    def __init__(self, element: str, lanes: Lanes) -> None:
        self.element = element
        self.lanes = lanes
        super().__init__(f"Vector[{element}, {lanes}]")

    @property
    def llvm_type(self) -> ir.VectorType:
        return ir.VectorType(_ELEMENTS[self.element], self.lanes.width)


class RowsType(types.Type):
    """A pointer to consecutive vectors."""

    def __init__(self, vector: VectorType) -> None:
        self.vector = vector
        super().__init__(f"Rows[{vector}]")


class LanesType(types.Type):
    """Passing a `Lanes` to a kernel compiles the kernel for that layout."""

    def __init__(self, lanes: Lanes) -> None:
        self.lanes = lanes
        super().__init__(str(lanes))


register_model(VectorType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, kind.llvm_type))
register_model(RowsType)(
    lambda dmm, kind: models.PrimitiveModel(dmm, kind, kind.vector.llvm_type.as_pointer())
)
register_model(LanesType)(models.OpaqueModel)
_lanes_type = cache(LanesType)  # every call of a kernel asks for it
typeof_impl.register(Lanes)(lambda lanes, _: _lanes_type(lanes))
unbox(LanesType)(lambda kind, _, state: NativeValue(state.context.get_dummy_value()))


def register(function: Any, typer: Callable[..., Any], lowering: Any, *patterns: Any) -> None:
    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            arguments = [types.unliteral(argument) for argument in arguments]
            result = typer(*arguments)
            return None if result is None else result(*arguments)

    infer_global(function, types.Function(Template))
    lower_builtin(function, *patterns)(lowering)


def _trace(function: Any, builder: ir.IRBuilder, kinds: Any, values: Any) -> Any:
    def operand(kind: Any, value: Any) -> Any:
        if isinstance(kind, LanesType):  # stands for the lane numbers
            width = kind.lanes.width
            numbers = ir.Constant(ir.VectorType(kind.lanes.integer, width), [*range(width)])
            return Vector(builder, kind.lanes, numbers)
        return Vector(builder, kind.lanes, value) if isinstance(kind, VectorType) else value

    return function(*map(operand, kinds, values))


def _result_type(function: Any, kinds: Any) -> Any:
    """Found by tracing into a scratch module."""
    inputs = [cpu_target.target_context.get_value_type(kind) for kind in kinds]
    scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), inputs), "scratch")
    result = _trace(function, ir.IRBuilder(scratch.append_basic_block()), kinds, scratch.args)

    def kind_of(item: Any) -> Any:
        if isinstance(item, Vector):
            return VectorType(str(item.value.type.element), item.lanes)
        return types.boolean if item.type == MASK else types.int64

    return types.Tuple(list(map(kind_of, result))) if isinstance(result, tuple) else kind_of(result)


def traced(function: Callable[..., Any]) -> Any:
    """Make `function` callable from kernels. Its first argument is a vector or a `Lanes`."""
    known: dict[Any, Any] = {}

    def typer(*kinds: Any) -> Any:
        if not kinds or not isinstance(kinds[0], VectorType | LanesType):
            return None
        if kinds not in known:
            known[kinds] = _result_type(function, kinds)
        return known[kinds]

    def lowering(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        result = _trace(function, builder, signature.args, values)
        if isinstance(result, tuple):
            return context.make_tuple(builder, signature.return_type, [r.value for r in result])
        return result.value if isinstance(result, Vector) else result

    register(function, typer, lowering, VectorType, types.VarArg(types.Any))
    lower_builtin(function, LanesType, types.VarArg(types.Any))(lowering)
    return function


for _name in ("add", "sub", "mul", "truediv", "and_", "or_", "xor", "lshift", "rshift"):
    traced(getattr(operator, _name))
for _function in (operator.lt, operator.le, operator.gt, operator.eq, abs):
    traced(_function)  # type: ignore[arg-type]


@intrinsic
def rows(_: Any, lanes: Any, array: Any) -> Any:
    """The memory of an int16, int32, float32 or complex64 array, indexed one vector at a time."""
    kind = RowsType(VectorType(str(_INTEGERS.get(array.dtype, FLOAT)), lanes.lanes))

    def lowering(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[1]).data
        return builder.bitcast(data, kind.vector.llvm_type.as_pointer())

    return kind(lanes, array), lowering


@intrinsic
def per_block(_: Any, source: Any, row: Any, offset: Any) -> Any:
    """One value per block, read from `offset` within a row, copied to all of the block's lanes."""
    vector = source.vector

    def lowering(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        narrow = ir.VectorType(vector.llvm_type.element, vector.lanes.blocks)
        start = builder.bitcast(builder.gep(values[0], [values[1]]), narrow.element.as_pointer())
        address = builder.bitcast(builder.gep(start, [values[2]]), narrow.as_pointer())
        loaded = Vector(builder, vector.lanes, builder.load(address, align=2))
        return loaded.shuffled(lambda lane: lane // vector.lanes.group).value

    return vector(source, types.intp, types.intp), lowering


@intrinsic
def from_element(_: Any, source: Any, offset: Any) -> Any:
    """The vector that starts `offset` elements into the rows."""
    kind = source.vector.llvm_type

    def lowering(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        start = builder.gep(builder.bitcast(values[0], kind.element.as_pointer()), [values[1]])
        return builder.load(builder.bitcast(start, kind.as_pointer()), align=2)

    return source.vector(source, types.intp), lowering


register(
    operator.getitem,
    lambda source, index: source.vector if isinstance(source, RowsType) else None,
    lambda _, builder, __, values: builder.load(builder.gep(values[0], [values[1]]), align=2),
    RowsType,
    types.Integer,
)
register(
    operator.setitem,
    lambda target, index, value: (
        types.none if isinstance(target, RowsType) and value == target.vector else None
    ),
    lambda _, builder, __, values: builder.store(
        values[2], builder.gep(values[0], [values[1]]), align=2
    ),
    RowsType,
    types.Integer,
    VectorType,
)
