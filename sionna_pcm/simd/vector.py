"""SIMD vectors as Python objects whose operators emit LLVM instructions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

FLOAT = ir.FloatType()
INT = ir.IntType(32)
SHORT = ir.IntType(16)
MASK = ir.IntType(1)
# Memory that a kernel reads and writes one vector at a time: see `tracing.rows`.
Rows = Any


@dataclass(frozen=True)
class Lanes:
    """`width` lanes in groups of `group`: each group is one block, each lane one of its paths.

    If `chained`, one group goes on through several vectors. `narrow` lanes have 16 bits, for
    integers and LLRs alike; the others have 32, and their LLRs are floats.
    """

    width: int
    group: int
    chained: bool = False
    narrow: bool = False

    @property
    def blocks(self) -> int:
        return self.width // self.group

    @property
    def integer(self) -> ir.IntType:
        return SHORT if self.narrow else INT


def shuffle(builder: ir.IRBuilder, low: Any, high: Any, order: Iterable[int]) -> Any:
    """Lanes picked from the concatenation of two LLVM vectors."""
    indices = list(order)
    return builder.shuffle_vector(low, high, ir.Constant(ir.VectorType(INT, len(indices)), indices))


def joined(builder: ir.IRBuilder, pieces: list[Any]) -> Any:
    while len(pieces) > 1:
        pairs = zip(pieces[::2], pieces[1::2], strict=True)
        pieces = [shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return pieces[0]


def pieces_of(builder: ir.IRBuilder, vector: Any, size: int) -> list[Any]:
    starts = range(0, vector.type.count, size)
    return [shuffle(builder, vector, vector, range(start, start + size)) for start in starts]


def call(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: Any) -> Any:
    """A call to one of LLVM's intrinsics."""
    function = builder.module.globals.get(name)
    if function is None:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        function = ir.Function(builder.module, signature, name)
    return builder.call(function, arguments)


def _arithmetic(
    on_floats: str, on_ints: str, on_shorts: str = ""
) -> Callable[["Vector", Any], "Vector"]:
    def method(self: "Vector", other: Any) -> "Vector":
        if on_shorts and self.is_short:
            name = f"llvm.{on_shorts}.v{self.lanes.width}i16"
            operands = (self, self.splat(other))
            return self.wrap(
                call(self.builder, name, self.value.type, *(x.value for x in operands))
            )
        emit = getattr(self.builder, on_floats if self.is_float else on_ints)
        return self.wrap(emit(self.value, self.splat(other).value))

    return method


def _comparison(symbol: str) -> Callable[["Vector", Any], "Vector"]:
    def method(self: "Vector", other: Any) -> "Vector":
        emit = self.builder.fcmp_ordered if self.is_float else self.builder.icmp_signed
        return self.wrap(emit(symbol, self.value, self.splat(other).value))

    return method


@dataclass(eq=False)
class Vector:
    """One float32, int32, int16 or bool per lane. Scalar operands apply to every lane.

    Sums and differences of int16 saturate.
    """

    builder: ir.IRBuilder
    lanes: Lanes
    value: Any

    __add__ = __radd__ = _arithmetic("fadd", "add", "sadd.sat")
    __sub__ = _arithmetic("fsub", "sub", "ssub.sat")
    __mul__ = __rmul__ = _arithmetic("fmul", "mul")
    __truediv__ = _arithmetic("fdiv", "sdiv")
    __and__ = _arithmetic("", "and_")
    __or__ = _arithmetic("", "or_")
    __xor__ = _arithmetic("", "xor")
    __lshift__ = _arithmetic("", "shl")
    __rshift__ = _arithmetic("", "lshr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __eq__ = _comparison("==")  # type: ignore[assignment]

    def __abs__(self) -> "Vector":
        if not self.is_short:
            return (self.as_ints() & 0x7FFFFFFF).as_floats()
        negated = self.splat(0) - self
        return self.wrap(self.builder.select((self > negated).value, self.value, negated.value))

    @property
    def is_short(self) -> bool:
        return self.value.type.element == SHORT

    @property
    def is_float(self) -> bool:
        return self.value.type.element == FLOAT

    def wrap(self, value: Any) -> "Vector":
        return Vector(self.builder, self.lanes, value)

    def of(self, element: ir.Type) -> ir.VectorType:
        return ir.VectorType(element, self.lanes.width)

    def as_ints(self) -> "Vector":
        return self if self.is_short else self.wrap(self.builder.bitcast(self.value, self.of(INT)))

    def as_floats(self) -> "Vector":
        return self.wrap(self.builder.bitcast(self.value, self.of(FLOAT)))

    def zeros(self, element: ir.Type) -> "Vector":
        return self.wrap(ir.Constant(self.of(element), None))

    def constants(self, element: ir.Type, rule: Callable[[int], Any]) -> "Vector":
        """A vector whose lane i holds `rule(i)`."""
        return self.wrap(ir.Constant(self.of(element), list(map(rule, range(self.lanes.width)))))

    def shuffled(self, source: Callable[[int], int]) -> "Vector":
        """Lane i takes lane `source(i)`, which is known at compile time."""
        order = map(source, range(self.lanes.width))
        return self.wrap(shuffle(self.builder, self.value, self.value, order))

    def splat(self, scalar: Any) -> "Vector":
        """`scalar` in every lane, with this vector's element type."""
        if isinstance(scalar, Vector):
            return scalar
        element = self.value.type.element
        if not isinstance(scalar, ir.Value):
            scalar = ir.Constant(element, scalar if self.is_float else int(scalar))
        elif self.is_float:
            scalar = self.builder.fptrunc(scalar, FLOAT)
        elif not isinstance(scalar.type, ir.IntType):
            scalar = self.builder.fptosi(scalar, element)
        else:
            scalar = self.builder.trunc(scalar, element)
        first = self.builder.insert_element(ir.Constant(self.value.type, None), scalar, INT(0))
        return self.wrap(
            shuffle(self.builder, first, ir.Constant(first.type, None), [0] * self.lanes.width)
        )
