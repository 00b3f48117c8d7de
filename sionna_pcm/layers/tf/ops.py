"""The tensor operations in TensorFlow."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from ...transport.ops import State, Tensor
from .modes import refuse as refuse


class TensorFlowOps:
    zeros_like = staticmethod(tf.zeros_like)
    reshape = staticmethod(tf.reshape)
    rows = staticmethod(tf.gather)
    minimum = staticmethod(tf.minimum)
    clip = staticmethod(tf.clip_by_value)
    exact_matmul = staticmethod(tf.matmul)
    is_nan = staticmethod(tf.math.is_nan)
    log1p = staticmethod(tf.math.log1p)
    softplus = staticmethod(tf.math.softplus)
    xor = staticmethod(tf.bitwise.bitwise_xor)
    mask = staticmethod(tf.bitwise.bitwise_and)
    transpose = staticmethod(tf.transpose)
    conj = staticmethod(tf.math.conj)

    def __init__(self, dtype: tf.DType) -> None:
        self._dtype = dtype

    def single(self) -> "TensorFlowOps":
        return TensorFlowOps(tf.float32)

    def floats(self, values: Any) -> Tensor:
        return _convert(values, self._dtype)

    def ints(self, values: Any) -> Tensor:
        return _convert(values, tf.int32)

    table = ints

    def as_complex(self, real: Tensor, imag: Tensor | None = None) -> Tensor:
        return tf.complex(real, tf.zeros_like(real) if imag is None else imag)

    def parts(self, z: Tensor) -> tuple[Tensor, Tensor]:
        return tf.math.real(z), tf.math.imag(z)

    def row_numbers(self, x: Tensor) -> Tensor:
        return tf.range(tf.shape(x)[0])

    def concat(self, parts: Sequence[Tensor]) -> Tensor:
        return tf.concat(parts, axis=-1)

    def take(self, x: Tensor, indices: Tensor) -> Tensor:
        return tf.gather(x, indices, axis=x.shape.rank - 1)

    def take_along(self, x: Tensor, indices: Tensor) -> Tensor:
        return tf.gather(x, indices, batch_dims=1)

    def where(self, condition: Tensor, a: Any, b: Any) -> Tensor:
        return tf.where(condition, a, tf.convert_to_tensor(b, a.dtype))

    def sum(self, x: Tensor) -> Tensor:
        return tf.reduce_sum(x, axis=-1)

    def min(self, x: Tensor) -> Tensor:
        return tf.reduce_min(x, axis=-1)

    def max(self, x: Tensor) -> Tensor:
        return tf.reduce_max(x, axis=-1)

    def sort(self, x: Tensor) -> tuple[Tensor, Tensor]:
        values, indices = tf.math.top_k(-x, x.shape[-1])
        return -values, indices

    def order(self, keys: Tensor) -> Tensor:
        return self.sort(self.floats(keys))[1]

    def branch(
        self, condition: Any, if_true: Callable[[], Any], if_false: Callable[[], Any]
    ) -> Any:
        return tf.cond(condition, if_true, if_false)

    def repeat(
        self, start: int, stop: int, body: Callable[[Any, State], State], state: State
    ) -> State:
        def step(i: Tensor, *before: Tensor) -> State:
            after = zip(body(i, before), before, strict=True)
            return i + 1, *(tf.ensure_shape(new, old.shape) for new, old in after)

        return tuple(tf.while_loop(lambda i, *_: i < stop, step, (tf.constant(start), *state))[1:])


def ops_for(block: Any) -> TensorFlowOps:
    return TensorFlowOps(block.rdtype)


def constant(values: np.ndarray, block: Any) -> Tensor:
    """In the precision of a Sionna `block`."""
    with tf.init_scope():
        return _convert(values, block.cdtype if values.dtype.kind == "c" else block.rdtype)


is_tensor = tf.is_tensor


def without_gradients(function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """For Sionna's own blocks, which run several times faster as one graph."""
    return tf.function(function, reduce_retracing=True)


def padded(x: Tensor, zeros: int) -> Tensor:
    return tf.pad(x, [[0, 0]] * (len(x.shape) - 1) + [[0, zeros]])


def stack_rows(parts: Sequence[Tensor]) -> Tensor:
    return tf.stack(parts, axis=-2)


def _convert(values: Any, dtype: tf.DType) -> Tensor:
    if isinstance(values, np.ndarray):
        return tf.constant(values.astype(dtype.as_numpy_dtype))
    return tf.cast(values, dtype)
