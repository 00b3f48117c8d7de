"""A Keras layer that behaves like a Sionna block."""

from typing import Any, Self

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config

from ...inputs import checks, signals
from ...transport.ops import Tensor
from ..settings import check_precision, code_from_dict
from .modes import being_exported, refuse, under_xla
from .ops import TensorFlowOps
from .shapes import as_blocks

_KERAS_KEYWORDS = {"name", "trainable"}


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
        blocks = as_blocks("bits", bits, {size_name: size})
        if blocks.dtype != tf.bool:
            refuse((blocks != 0) & (blocks != 1), blocks, f"bits {signals.BITS_RULE}")
        return tf.cast(blocks, self.rdtype)

    def _is_native(self, backend: str) -> bool:
        if backend == "native" and under_xla():
            raise ValueError("backend must be 'auto' or 'graph' under XLA, got 'native'")
        if backend == "native" and being_exported():
            raise ValueError("backend must be 'auto' or 'graph' in a SavedModel, got 'native'")
        return backend != "graph" and not under_xla() and not being_exported()

    def _arguments(self) -> dict[str, Any]:
        raise NotImplementedError

    def get_config(self) -> dict[str, Any]:
        return {"name": self.name, "precision": self._precision, **self._arguments()}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        if "code" in config:
            config = {**config, "code": code_from_dict(config["code"])}
        return cls(**config)
