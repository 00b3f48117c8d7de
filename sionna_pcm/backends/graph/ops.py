"""What a framework must supply to the graph back end."""

from collections.abc import Callable
from typing import Any, Protocol

from ...transport.ops import ArrayOps, State, Tensor


class Ops(ArrayOps, Protocol):
    def single(self) -> "Ops":
        """The same operations in single precision."""

    def table(self, values: Any) -> Any:
        """Integers that `branch` and `repeat` may be steered by."""

    def row_numbers(self, x: Tensor) -> Tensor:
        """0, 1, ... for the first axis of `x`."""

    def branch(
        self, condition: Any, if_true: Callable[[], Any], if_false: Callable[[], Any]
    ) -> Any: ...

    def repeat(
        self, start: int, stop: int, body: Callable[[Any, State], State], state: State
    ) -> State:
        """`state = body(i, state)` for i in the range, as one loop in a traced graph."""
