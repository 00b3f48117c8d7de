"""A Keras layer that behaves like a Sionna block."""

from collections.abc import Callable
from typing import Any, Self

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config

from ..code import checks, signals
from ..code.mlc_code import MLCPolarCode
from ..tensors.ops import Tensor
from ..tensors.settings import check_precision
from .ops import TensorFlowOps

_KERAS_KEYWORDS = {"name", "trainable"}


def under_xla() -> bool:
    """Whether this trace will be compiled, and so can neither call back nor raise."""
    return not tf.executing_eagerly() and tf.__internal__.get_enclosing_xla_context() is not None


def call_numpy(
    function: Callable[..., Any], inputs: list[Tensor], types: list[tf.DType]
) -> list[Tensor]:
    """Eager calls go straight through, so that errors keep their types."""
    if tf.executing_eagerly():
        return [tf.convert_to_tensor(x) for x in function(*map(np.asarray, inputs))]
    outputs = tf.numpy_function(
        function, list(map(tf.stop_gradient, inputs)), types, stateful=False
    )
    return tf.nest.flatten(outputs)


def refuse(faulty: Tensor, values: Tensor, rule: str) -> None:
    """Raise if any of `values` is faulty, wherever raising is possible."""
    if tf.executing_eagerly():
        if tf.reduce_any(faulty):
            raise ValueError(f"{rule}, got {values[faulty][0]}")
    elif not under_xla():
        tf.cond(
            tf.reduce_any(faulty),
            lambda: tf.Assert(False, [f"{rule}, got", values[faulty][0]]),
            tf.no_op,
        )


def restore_batch(flat: Tensor, like: Tensor, last: list[int]) -> Tensor:
    """`flat` [B, *last] with the leading dimensions of `like`."""
    shaped = tf.reshape(flat, tf.concat([tf.shape(like)[:-1], tf.constant(last, tf.int32)], 0))
    return tf.ensure_shape(shaped, like.shape[:-1].concatenate(last))


def as_blocks(name: str, x: Tensor, size_name: str, size: int) -> Tensor:
    """`x` as [B, size], after checking its last dimension."""
    if x.shape.rank is not None:
        signals.check_last_dimension(name, x.shape.as_list(), size_name, size)
    # Fails at run time on a last dimension that was unknown while tracing.
    return tf.reshape(x, [tf.reduce_prod(tf.shape(x)[:-1]), size])


class SionnaLayer(keras.layers.Layer):
    """Takes Sionna's `precision`, Python scalars and NumPy arrays, and refuses unknown keywords."""

    def __init__(self, precision: str | None, keywords: dict[str, Any]) -> None:
        checks.no_keywords(type(self).__name__, keywords.keys() - _KERAS_KEYWORDS)
        precision = check_precision(precision) or config.precision
        super().__init__(
            dtype="float32" if precision == "single" else "float64", autocast=False, **keywords
        )
        self._precision = precision
        # Keras would refuse `decoder(y, 0.1)`, and round it to single precision.
        self._allow_non_tensor_positional_args = True
        self._convert_input_args = False
        self._ops = TensorFlowOps(self.rdtype)
        self.built = True

    @property
    def precision(self) -> str:
        return self._precision

    @property
    def rdtype(self) -> tf.DType:
        return tf.float32 if self._precision == "single" else tf.float64

    @property
    def cdtype(self) -> tf.DType:
        return tf.complex64 if self._precision == "single" else tf.complex128

    def _tensor(self, name: str, value: Any, kinds: str) -> Tensor:
        if not tf.is_tensor(value):
            value = np.asarray(value)
            signals.check_numeric(name, value, kinds)
        value = tf.convert_to_tensor(value)
        signals.check_numeric(name, np.empty(0, value.dtype.as_numpy_dtype), kinds)
        return value

    def _bit_blocks(self, bits: Tensor, size_name: str, size: int) -> Tensor:
        blocks = as_blocks("bits", bits, size_name, size)
        if blocks.dtype != tf.bool:
            refuse((blocks != 0) & (blocks != 1), blocks, f"bits {signals.BITS_RULE}")
        return tf.cast(blocks, self.rdtype)

    def _is_native(self, backend: str) -> bool:
        if backend == "native" and under_xla():
            raise ValueError("backend must be 'auto' or 'graph' under XLA, got 'native'")
        return backend != "graph" and not under_xla()

    def _arguments(self) -> dict[str, Any]:
        raise NotImplementedError

    def get_config(self) -> dict[str, Any]:
        return {"name": self.name, "precision": self._precision, **self._arguments()}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        if "code" in config:
            config = {**config, "code": MLCPolarCode.from_dict(config["code"])}
        return cls(**config)
