"""Array operations, so that logic which every back end needs is written once."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol, cast

import numpy as np

Tensor = Any
State = tuple[Tensor, ...]


class ArrayOps(Protocol):
    """What NumPy and the frameworks supply, beyond the arithmetic and slicing they all have.

    Reductions, `take` and `concat` work on the last axis.
    """

    def floats(self, values: Any) -> Tensor:
        """A tensor, from a tensor or an array, in the working precision."""

    def ints(self, values: Any) -> Tensor: ...

    def zeros_like(self, x: Tensor) -> Tensor: ...

    def reshape(self, x: Tensor, shape: Sequence[int]) -> Tensor: ...

    def concat(self, parts: Sequence[Tensor]) -> Tensor: ...

    def take(self, x: Tensor, indices: Tensor) -> Tensor:
        """`x[..., indices]`, for a vector of indices."""

    def take_along(self, x: Tensor, indices: Tensor) -> Tensor:
        """`x[i, indices[i, j]]`, for two matrices."""

    def rows(self, x: Tensor, indices: Tensor) -> Tensor:
        """`x[indices]`."""

    def sort(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The values in ascending order, equal ones keeping their order, and their indices."""

    def order(self, keys: Tensor) -> Tensor:
        """The indices of `sort`, for integers."""

    def where(self, condition: Tensor, a: Any, b: Any) -> Tensor: ...

    def exact_matmul(self, a: Tensor, b: Tensor) -> Tensor:
        """The product of two 0/1 matrices."""

    def xor(self, a: Tensor, b: Any) -> Tensor: ...

    def mask(self, x: Tensor, bits: Any) -> Tensor:
        """Bitwise AND."""

    def minimum(self, a: Tensor, b: Tensor) -> Tensor: ...

    def clip(self, x: Tensor, low: float, high: float) -> Tensor: ...

    def log1p(self, x: Tensor) -> Tensor: ...

    def softplus(self, x: Tensor) -> Tensor: ...

    def sum(self, x: Tensor) -> Tensor: ...

    def min(self, x: Tensor) -> Tensor: ...

    def max(self, x: Tensor) -> Tensor: ...

    def is_nan(self, x: Tensor) -> Tensor: ...

    def transpose(self, x: Tensor, axes: Sequence[int]) -> Tensor: ...

    def as_complex(self, real: Tensor, imag: Tensor | None = None) -> Tensor: ...

    def parts(self, z: Tensor) -> tuple[Tensor, Tensor]:
        """The real and the imaginary part."""

    def conj(self, z: Tensor) -> Tensor: ...


class NumpyOps:
    zeros_like = staticmethod(np.zeros_like)
    reshape = staticmethod(np.reshape)
    where = staticmethod(np.where)
    exact_matmul = staticmethod(np.matmul)
    minimum = staticmethod(np.minimum)
    log1p = staticmethod(np.log1p)
    clip = staticmethod(np.clip)
    xor = staticmethod(np.bitwise_xor)
    mask = staticmethod(np.bitwise_and)
    floats = staticmethod(partial(np.asarray, dtype=np.float32))
    ints = staticmethod(partial(np.asarray, dtype=np.int32))
    concat = staticmethod(partial(np.concatenate, axis=-1))
    take = staticmethod(partial(np.take, axis=-1))
    rows = staticmethod(partial(np.take, axis=0))
    sort = staticmethod(lambda x: (np.sort(x), np.argsort(x, kind="stable")))
    sum = staticmethod(partial(np.sum, axis=-1))
    min = staticmethod(partial(np.min, axis=-1))
    max = staticmethod(partial(np.max, axis=-1))
    is_nan = staticmethod(np.isnan)
    transpose = staticmethod(np.transpose)
    conj = staticmethod(np.conj)

    @staticmethod
    def as_complex(real: np.ndarray, imag: np.ndarray | None = None) -> np.ndarray:
        z = real.astype(np.result_type(real, np.complex64))
        if imag is not None:
            z.imag = imag
        return z

    @staticmethod
    def parts(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return z.real, z.imag

    @staticmethod
    def take_along(x: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Flat indices take a third of the time of `take_along_axis`."""
        return np.take(x, indices + np.arange(len(x))[:, None] * x.shape[1])

    @staticmethod
    def order(keys: np.ndarray) -> np.ndarray:
        """NumPy sorts up to 16 bits in linear time."""
        keys = keys - keys.min(initial=0)
        return np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")

    @staticmethod
    def softplus(x: np.ndarray) -> np.ndarray:
        """The floor keeps clear of denormals, and this is quicker than `logaddexp`."""
        return np.maximum(x, 0) + np.log1p(np.exp(-np.minimum(np.abs(x), 80)))


NUMPY = cast(ArrayOps, NumpyOps())


def pick(ops: ArrayOps, x: Tensor, indices: Tensor) -> Tensor:
    """Columns of a matrix: the same for all rows, or with a matrix of `indices` each row's own."""
    return (ops.take if len(indices.shape) == 1 else ops.take_along)(x, ops.ints(indices))


def take_or_zero(ops: ArrayOps, values: Tensor, indices: Tensor) -> Tensor:
    """As `pick`, where an index just past the end reads a zero."""
    return pick(ops, ops.concat([values, ops.zeros_like(values[:, :1])]), indices)


def look_up(ops: ArrayOps, table: np.ndarray, indices: Tensor) -> Tensor:
    """`table[indices]`, for a vector of integers and a matrix of `indices`."""
    found = ops.take(ops.ints(table), ops.reshape(indices, [-1]))
    return ops.reshape(found, [-1, indices.shape[1]])
