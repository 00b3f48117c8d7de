"""A Keras layer that behaves like a Sionna block."""

from typing import Any, Self

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config

from ...backends.graph.ops import Ops
from ...code.family import FITTING_RULE
from ...inputs import checks, signals
from ...inputs.json_values import JsonDict
from ...transport.ops import Tensor
from ...transport.sources import FamilySource, Source
from ..settings import check_precision, code_from_dict
from .modes import being_exported, refuse, under_xla
from .ops import TensorFlowOps
from .shapes import as_blocks, restore_batch, sizes_per_block

_KERAS_KEYWORDS = {"name", "trainable"}

serializable = keras.saving.register_keras_serializable(package="sionna_pcm")


class SionnaLayer(keras.layers.Layer):
    """Takes Sionna's `precision`, Python scalars and NumPy arrays, and refuses unknown keywords."""

    def __init__(self, precision: str | None, keywords: JsonDict) -> None:
        checks.no_keywords(type(self).__name__, keywords.keys() - _KERAS_KEYWORDS)
        precision = check_precision(precision) or config.precision
        super().__init__(
            dtype="float32" if precision == "single" else "float64", autocast=False, **keywords
        )
        self._precision = precision
        # Keras would refuse `decoder(y, 0.1)`, and round it to single precision.
        self._allow_non_tensor_positional_args = True
        self._convert_input_args = False
        self._ops: Ops = TensorFlowOps(self.rdtype)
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

    _blocks, _restored = staticmethod(as_blocks), staticmethod(restore_batch)

    def _prepare(self) -> None:
        """Nothing, by default."""

    def _checked_bits(self, bits: Tensor) -> Tensor:
        if bits.dtype != tf.bool:
            refuse((bits != 0) & (bits != 1), bits, f"bits {signals.BITS_RULE}")
        return tf.cast(bits, self.rdtype)

    def _sizes(self, sizes: object, like: Tensor, dropped: int, source: Source) -> Tensor | None:
        source.check_given(sizes)
        if sizes is None:
            return None
        sizes = sizes_per_block(self._tensor("sizes", sizes, "iu"), like, dropped, source.code)
        if tf.executing_eagerly():
            return tf.constant(source.code.check_sizes(sizes))
        sizes = tf.cast(sizes, tf.int32)
        rule = "sizes must name a code of the family, or all be 0"
        refuse(~self._names_a_code(sizes, source), sizes, rule)
        return sizes

    def _names_a_code(self, sizes: Tensor, source: Source) -> Tensor:
        assert isinstance(source, FamilySource)
        return tf.reduce_any([*source.owners(self._ops, sizes), tf.reduce_all(sizes == 0, 1)], 0)

    def _unless_faulty(
        self,
        result: Tensor,
        source: Source,
        bits: Tensor,
        sizes: Tensor,
        fitting: Tensor = None,
        is_coded: bool = False,
    ) -> Tensor:
        if not under_xla():
            return result
        used = self._ops.floats(bits)
        used = used if is_coded else source.unpadded(self._ops, used, sizes)
        is_sound = tf.reduce_all((used == 0) | (used == 1), 1)
        if sizes is not None:
            is_sound &= self._names_a_code(sizes, source)
        if fitting is not None:
            is_sound &= tf.reduce_all((fitting >= 0) & (fitting <= sizes), 1)
        return tf.where(is_sound[:, None], result, tf.constant(np.nan, result.dtype))

    def _fitting(
        self, fitting: object, like: Tensor, dropped: int, sizes: Tensor, source: Source
    ) -> Tensor:
        given = self._tensor("fitting", fitting, "iu")
        rows = tf.cast(sizes_per_block(given, like, dropped, source.code, "fitting"), tf.int32)
        refuse((rows < 0) | (rows > sizes), rows, FITTING_RULE)
        return rows

    def _is_native(self, backend: str) -> bool:
        if backend == "native" and under_xla():
            raise ValueError("backend must be 'auto' or 'graph' under XLA, got 'native'")
        if backend == "native" and being_exported():
            raise ValueError("backend must be 'auto' or 'graph' in a SavedModel, got 'native'")
        return backend != "graph" and not under_xla() and not being_exported()

    def _arguments(self) -> JsonDict:
        raise NotImplementedError

    def get_config(self) -> JsonDict:
        return {"name": self.name, "precision": self._precision, **self._arguments()}

    @classmethod
    def from_config(cls, config: JsonDict) -> Self:
        if "code" in config:
            config = {**config, "code": code_from_dict(config["code"])}
        return cls(**config)
