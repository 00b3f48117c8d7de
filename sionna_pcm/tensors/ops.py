"""What a framework must supply, beyond the arithmetic and slicing that tensors all have."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

Tensor = Any
State = tuple[Tensor, ...]


class Ops(Protocol):
    """Reductions, sorting, `take` and `concat` work on the last axis."""

    def single(self) -> "Ops":
        """The same operations in single precision."""

    def floats(self, values: Any) -> Tensor:
        """A tensor, from a tensor or an array, in the working precision."""

    def ints(self, values: Any) -> Tensor: ...

    def table(self, values: np.ndarray) -> Any:
        """Integers that `branch` and `repeat` may be steered by."""

    def zeros_like(self, x: Tensor) -> Tensor: ...

    def row_numbers(self, x: Tensor) -> Tensor:
        """0, 1, ... for the first axis of `x`."""

    def reshape(self, x: Tensor, shape: Sequence[int]) -> Tensor: ...

    def concat(self, parts: Sequence[Tensor]) -> Tensor: ...

    def rows(self, x: Tensor, indices: Tensor) -> Tensor:
        """`x[indices]`."""

    def take(self, x: Tensor, indices: Tensor) -> Tensor:
        """`x[..., indices]`, for a vector of indices."""

    def take_along(self, x: Tensor, indices: Tensor) -> Tensor:
        """`x[i, indices[i, j]]`, for two matrices."""

    def where(self, condition: Tensor, a: Any, b: Any) -> Tensor: ...

    def minimum(self, a: Tensor, b: Tensor) -> Tensor: ...

    def clip(self, x: Tensor, low: float, high: float) -> Tensor: ...

    def exact_matmul(self, a: Tensor, b: Tensor) -> Tensor:
        """The product of two 0/1 matrices."""

    def is_nan(self, x: Tensor) -> Tensor: ...

    def softplus(self, x: Tensor) -> Tensor: ...

    def xor(self, a: Tensor, b: Any) -> Tensor: ...

    def mask(self, x: Tensor, bits: Any) -> Tensor:
        """Bitwise AND."""

    def sum(self, x: Tensor) -> Tensor: ...

    def min(self, x: Tensor) -> Tensor: ...

    def max(self, x: Tensor) -> Tensor: ...

    def sort(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The values in ascending order, equal ones keeping their order, and their indices."""

    def branch(
        self, condition: Any, if_true: Callable[[], Any], if_false: Callable[[], Any]
    ) -> Any: ...

    def repeat(
        self, start: int, stop: int, body: Callable[[Any, State], State], state: State
    ) -> State:
        """`state = body(i, state)` for i in the range, as one loop in a traced graph."""
