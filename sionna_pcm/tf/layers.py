"""The four layers, for Sionna 1.2."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy.mapping import Constellation, Mapper

from ..code import checks, signals
from ..code.layout import layout_of
from ..code.mlc_code import MLCPolarCode, check_code
from ..code.ops import State, Tensor
from ..code.polar import level_weights
from ..construction.designer import DESIGN_OPTIONS, Designer
from ..kernels.codec import encode_labels
from ..tensors.decoder import decode, faulty_symbols
from ..tensors.encoder import LinearEncoder, shaped_labels, unpack_labels
from ..tensors.fixed_points import FixedPoints
from ..tensors.settings import CodecLayer, DecoderLayer
from .base import SionnaLayer
from .modes import as_graph, being_exported, call_numpy, constant_if_known, refuse, under_xla
from .shapes import as_blocks, restore_batch, variances_per_block

_serializable = keras.saving.register_keras_serializable(package="sionna_pcm")


class _CodePoints(FixedPoints, Constellation):
    pass


@_serializable
class MLCPolarConstructor(SionnaLayer):
    """Level sizes for any payload and length. Takes the keywords of `construct`.

    Input: `k`, an int or an integer tensor of any shape, and `num_symbols`.
    Output: [..., m] int32. Under XLA, a tensor `k` out of range gives sizes of -1.
    """

    def __init__(
        self, constellation: Any, *, precision: str | None = None, **keywords: Any
    ) -> None:
        options = {name: keywords.pop(name) for name in DESIGN_OPTIONS & keywords.keys()}
        super().__init__(precision, keywords)
        self._designer = Designer(constellation, **options)

    def construct(self, k: int, num_symbols: int) -> MLCPolarCode:
        return self._designer.construct(k, num_symbols)

    def call(self, k: Any, num_symbols: Any) -> Tensor:
        designer = self._designer
        k, num_symbols = constant_if_known(k), constant_if_known(num_symbols)
        if not tf.is_tensor(k) and not tf.is_tensor(num_symbols):
            with tf.init_scope():  # a callable channel runs eagerly
                sizes = designer.level_sizes(k, num_symbols)
            return tf.constant(sizes)
        k = self._tensor("k", k, "iu")
        if under_xla() or being_exported():
            return self._look_up(k, num_symbols)
        inputs = [k, tf.convert_to_tensor(num_symbols)]
        (sizes,) = call_numpy(lambda *size: [designer.level_sizes(*size)], inputs, [tf.int32])
        return tf.ensure_shape(sizes, k.shape.concatenate([designer.num_levels]))

    def _look_up(self, k: Tensor, num_symbols: Any) -> Tensor:
        if tf.is_tensor(num_symbols):
            raise ValueError(f"num_symbols must be a constant under XLA, got {num_symbols}")
        with tf.init_scope():
            sizes = self._designer.all_level_sizes(num_symbols)
        table = np.pad(sizes, ((1, 1), (0, 0)), constant_values=-1)
        return tf.gather(table, tf.clip_by_value(k, 0, len(table) - 1))

    def compute_output_shape(self, k_shape: signals.Shape) -> signals.Shape:
        return (*k_shape, self._designer.num_levels)

    def compute_output_spec(self, k: Any, num_symbols: Any) -> Any:
        return keras.KerasTensor(self.compute_output_shape(getattr(k, "shape", ())), "int32")

    def _arguments(self) -> dict[str, Any]:
        return {"design": self._designer.to_dict()}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "MLCPolarConstructor":
        arguments = Designer.arguments_from_dict(config["design"])
        return cls(**arguments, name=config["name"], precision=config["precision"])


@_serializable
class MLCPolarEncoder(CodecLayer, SionnaLayer):
    """Adds the CRC and encodes every level.

    `backend` is as for the decoder, and matters only for shaped codes, whose encoder searches.

    Input: [..., k] 0/1 floats.
    Output: [..., n], symbol by symbol, in the order that Sionna's `Mapper` reads.
    """

    def __init__(
        self,
        code: MLCPolarCode,
        *,
        backend: str = "auto",
        precision: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, keywords)
        self._configure(code, backend)
        with tf.init_scope():
            self._weights = self._ops.ints(level_weights(layout_of(code)))
            self._linear = LinearEncoder(self._ops, layout_of(code))
        self._shaped = as_graph(lambda bits: shaped_labels(self._ops, code, bits))

    def call(self, bits: Any) -> Tensor:
        bits = self._tensor("bits", bits, "biuf")
        blocks = self._bit_blocks(bits, "k", self.k)
        if not self.code.shaping:
            labels = self._linear(blocks)
        elif self._is_native(self._backend):
            (labels,) = call_numpy(lambda b: [encode_labels(self._codec, b)], [blocks], [tf.int32])
            labels = tf.ensure_shape(labels, [None, self.code.num_symbols])
        else:
            labels = self._shaped(blocks)
        return restore_batch(unpack_labels(self._ops, labels, self._weights), bits, [self.n])

    def compute_output_shape(self, bits_shape: signals.Shape) -> signals.Shape:
        signals.check_last_dimension("bits", bits_shape, "k", self.k)
        return (*bits_shape[:-1], self.n)

    def _arguments(self) -> dict[str, Any]:
        return {"code": self.code.to_dict(), "backend": self._backend}


@_serializable
class MultilevelMapper(SionnaLayer):
    """Maps coded bits to the code's points. `constellation` holds them as a Sionna `Constellation`.

    Input: [..., n] 0/1 floats.
    Output: [..., num_symbols] complex.
    """

    def __init__(
        self, code: MLCPolarCode, *, precision: str | None = None, **keywords: Any
    ) -> None:
        super().__init__(precision, keywords)
        self._code = check_code(code)
        with tf.init_scope():
            constellation = _CodePoints(
                "custom",
                code.num_bits_per_symbol,
                tf.constant(code.points),
                precision=self.precision,
            )
            self._mapper = Mapper(constellation=constellation, precision=self.precision)

    @property
    def code(self) -> MLCPolarCode:
        return self._code

    @property
    def constellation(self) -> Constellation:
        return self._mapper.constellation

    def call(self, bits: Any) -> Tensor:
        bits = self._tensor("bits", bits, "biuf")
        symbols = self._mapper(self._bit_blocks(bits, "n", self._code.n))
        return restore_batch(symbols, bits, [self._code.num_symbols])

    def compute_output_shape(self, bits_shape: signals.Shape) -> signals.Shape:
        signals.check_last_dimension("bits", bits_shape, "n", self._code.n)
        return (*bits_shape[:-1], self._code.num_symbols)

    def compute_output_spec(self, bits: Any) -> Any:
        return keras.KerasTensor(self.compute_output_shape(bits.shape), self.cdtype.name)

    def _arguments(self) -> dict[str, Any]:
        return {"code": self._code.to_dict()}


@_serializable
class MultistageSCLDecoder(DecoderLayer, SionnaLayer):
    """Demaps and decodes, with one CRC-aided list carried across the levels.

    Parameters
    ----------
    code : MLCPolarCode
    list_size : int, 1 to 256
    return_crc_status : bool
    adaptive : bool
        Decode by SC first, and use the list only where the CRC fails.
    backend : "auto", "native" or "graph"
        The compiled CPU kernel, or TensorFlow operations only. "auto" is native except under XLA.

    Input: `y` [..., num_symbols] complex, and `no`: a scalar, or leading dimensions of `y`.
    Output: [..., k] 0/1 floats, and with `return_crc_status` a bool [...].
    """

    def __init__(
        self,
        code: MLCPolarCode,
        list_size: int = 32,
        return_crc_status: bool = False,
        adaptive: bool = False,
        backend: str = "auto",
        *,
        precision: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, keywords)
        self._configure(code, backend, list_size, adaptive)
        self._return_crc_status = checks.flag("return_crc_status", return_crc_status)
        options = self._ops, layout_of(code), self.list_size, self.adaptive
        self._graph_decoder = as_graph(lambda real, imag, no: decode(*options, real, imag, no))

    def call(self, y: Any, no: Any) -> Any:
        y, no = self._tensor("y", y, "iufc"), self._tensor("no", no, "iuf")
        signals.check_symbol_type(y.dtype.is_complex, y.dtype.name, self.code.points)
        blocks = tf.cast(as_blocks("y", y, "num_symbols", self.code.num_symbols), self.cdtype)
        run = self._decode_natively if self._is_native(self._backend) else self._decode_in_graph
        bits, passed = run(blocks, variances_per_block(tf.cast(no, self.rdtype), y))
        bits = restore_batch(tf.cast(bits, self.rdtype), y, [self.k])
        return (bits, restore_batch(passed, y, [])) if self._return_crc_status else bits

    def _decode_natively(self, y: Tensor, no: Tensor) -> State:
        return tuple(call_numpy(self._codec.decode, [y, no], [tf.uint8, tf.bool]))

    def _decode_in_graph(self, y: Tensor, no: Tensor) -> State:
        y, no = tf.stop_gradient(y), tf.stop_gradient(no)
        real, imag = tf.math.real(y), tf.math.imag(y)
        no = tf.ensure_shape(tf.broadcast_to(no, tf.shape(y)), y.shape)
        faulty_y, faulty_no = faulty_symbols(self._ops, real, imag, no)
        refuse(faulty_no, no, signals.NO_RULE)
        refuse(faulty_y, real + imag, signals.Y_RULE)
        return self._graph_decoder(real, imag, no)

    def compute_output_shape(self, y_shape: signals.Shape, no_shape: Any = None) -> Any:
        signals.check_last_dimension("y", y_shape, "num_symbols", self.code.num_symbols)
        batch = tuple(y_shape[:-1])
        return ((*batch, self.k), batch) if self._return_crc_status else (*batch, self.k)

    def compute_output_spec(self, y: Any, no: Any) -> Any:
        signals.check_symbol_type("complex" in y.dtype, y.dtype, self.code.points)
        signals.check_last_dimension("y", y.shape, "num_symbols", self.code.num_symbols)
        bits = keras.KerasTensor((*y.shape[:-1], self.k), self.rdtype.name)
        return (bits, keras.KerasTensor(y.shape[:-1], "bool")) if self._return_crc_status else bits

    def _arguments(self) -> dict[str, Any]:
        return {
            "code": self.code.to_dict(),
            "list_size": self.list_size,
            "return_crc_status": self._return_crc_status,
            "adaptive": self.adaptive,
            "backend": self._backend,
        }
