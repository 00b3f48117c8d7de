"""The four layers, for Sionna 1.2."""

from collections.abc import Sequence
from functools import partial, reduce
from math import prod
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy.mapping import Constellation, Mapper

from ...backends.graph import backend as graph
from ...backends.graph.encoder import LinearEncoder
from ...code.family import Family
from ...code.layout import layout_of
from ...code.mlc_code import MLCPolarCode, check_code
from ...codec import Codec, decode_any, encode_labels, family_symbols
from ...construction.designer import DESIGN_OPTIONS, Designer
from ...inputs import checks, signals
from ...transport.ops import State, Tensor
from ...transport.polar import bits_to_labels, label_weights, labels_to_bits
from ...transport.received import all_points, check_rv, takes_sizes, trailing_shape
from ...transport.whole_codes import list_sizes
from ..fixed_points import FixedPoints
from ..settings import (
    CodecLayer,
    DecoderLayer,
    code_as_dict,
    code_from_dict,
    constructed_by,
    designer_for,
    fills_blocks,
    is_linear_mlc,
)
from .base import SionnaLayer
from .modes import (
    as_graph,
    being_exported,
    call_family,
    call_numpy,
    constant_if_known,
    refuse,
    refuse_compiled_family,
    under_xla,
)
from .shapes import as_blocks, restore_batch, sizes_per_block, variances_per_block

_serializable = keras.saving.register_keras_serializable(package="sionna_pcm")


class _CodePoints(FixedPoints, Constellation):
    pass


@_serializable
class MLCPolarConstructor(SionnaLayer):
    """Level sizes for any payload and length, or on a family for each block's SINR.

    Parameters
    ----------
    constellation, keywords : as for `construct`
        Or a `CodeFamily` alone, whose `fill` the layer then is.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(
        self, constellation: Any, *, precision: str | None = None, **keywords: Any
    ) -> None:
        options = {name: keywords.pop(name) for name in DESIGN_OPTIONS.keys() & keywords.keys()}
        super().__init__(precision, keywords)
        self._designer = designer_for(constellation, options)

    def construct(self, k: int, num_symbols: int) -> MLCPolarCode:
        """The code with payload `k` on `num_symbols` symbols."""
        return constructed_by(self._designer, k, num_symbols)

    def call(
        self, k: Any = None, num_symbols: Any = None, *, sinr: Any = None, margin_db: Any = 0.0
    ) -> Tensor:
        """int32 [..., m] for `k`, an int or an integer tensor [...], and `num_symbols`.

        On a family, it takes `sinr`, `k` and `margin_db` as `CodeFamily.fill` does.
        """
        if fills_blocks(self._designer, k, num_symbols, sinr):
            return self._fill(sinr, k, margin_db)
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

    def _fill(self, sinr: Any, k: Any, margin_db: Any) -> Tensor:
        family = self._designer
        inputs = [self._tensor("sinr", sinr, "iuf"), self._tensor("margin_db", margin_db, "iuf")]
        inputs += [] if k is None else [self._tensor("k", k, "iu")]
        (sizes,) = call_family(
            lambda sinr, margin_db, *k: family.fill(sinr, *k, margin_db=margin_db), inputs, tf.int32
        )
        batch = reduce(
            tf.broadcast_static_shape, (x.shape for x in inputs[1:]), inputs[0].shape[:-1]
        )
        return tf.ensure_shape(sizes, batch.concatenate([family.num_bits_per_symbol]))

    def _look_up(self, k: Tensor, num_symbols: Any) -> Tensor:
        if tf.is_tensor(num_symbols):
            raise ValueError(f"num_symbols must be a constant under XLA, got {num_symbols}")
        with tf.init_scope():
            sizes = self._designer.all_level_sizes(num_symbols)
        table = np.pad(sizes, ((1, 1), (0, 0)), constant_values=-1)
        return tf.gather(table, tf.clip_by_value(k, 0, len(table) - 1))

    def compute_output_shape(self, k_shape: signals.Shape) -> signals.Shape:
        """The shape of the result."""
        is_family = isinstance(self._designer, Family)
        return (
            *k_shape,
            getattr(self._designer, "num_bits_per_symbol" if is_family else "num_levels"),
        )

    def compute_output_spec(
        self, k: Any = None, num_symbols: Any = None, *, sinr: Any = None, margin_db: Any = 0.0
    ) -> Any:
        shapes = [tuple(getattr(x, "shape", ())) for x in (k, margin_db)]
        shapes += [sinr.shape[:-1]] if fills_blocks(self._designer, k, num_symbols, sinr) else []
        return keras.KerasTensor(self.compute_output_shape(max(shapes, key=len)), "int32")

    def _arguments(self) -> dict[str, Any]:
        return {
            "family" if isinstance(self._designer, Family) else "design": self._designer.to_dict()
        }

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "MLCPolarConstructor":
        if "family" in config:
            arguments = {"constellation": code_from_dict(config["family"])}
        else:
            arguments = Designer.arguments_from_dict(config["design"])
        return cls(**arguments, name=config["name"], precision=config["precision"])


@_serializable
class MLCPolarEncoder(CodecLayer, SionnaLayer):
    """Adds the CRC and encodes, into the order of bits that Sionna's `Mapper` reads.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    backend : "auto", "native" or "graph"
        As for the decoder. One unshaped MLC block always uses the framework's operations.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(
        self,
        code: Any,
        *,
        backend: str = "auto",
        precision: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, keywords)
        self._configure(code, backend)
        with tf.init_scope():
            self._weights = self._ops.ints(label_weights(code.num_bits_per_symbol))
            self._linear = (
                LinearEncoder(self._ops, layout_of(code)) if is_linear_mlc(code) else None
            )
        self._graph_encoder = as_graph(partial(graph.encode, self._ops, code))

    def call(self, bits: Any, rv: Sequence[int] | None = None, *, sizes: Any = None) -> Tensor:
        """Encode 0/1 floats `bits` [..., k] into [..., n], or for a list `rv` [..., len(rv), n].

        A family takes `sizes`, as `Codec.encode` does. A smaller constellation's labels then have
        leading zeros.
        """
        if takes_sizes(self.code, sizes, rv):
            return self._encode_family(bits, sizes)
        bits, versions = (
            self._tensor("bits", bits, "biuf"),
            check_rv(self.code, rv, to_decode=False),
        )
        blocks, axes = self._bit_blocks(bits, "k", self.k), [len(versions)] if versions else []
        if self._linear and not versions:
            labels = self._linear(blocks)
        elif self._is_native(self._backend):
            (labels,) = call_numpy(
                lambda b: [encode_labels(self._codec, b, versions)], [blocks], [tf.int32]
            )
        else:
            labels = self._graph_encoder(versions, blocks)
        coded = labels_to_bits(
            self._ops, tf.reshape(labels, [-1, self.code.num_symbols]), self._weights
        )
        return restore_batch(coded, bits, 1, [*axes, self.n])

    def _encode_family(self, bits: Any, sizes: Any) -> Tensor:
        bits = self._tensor("bits", bits, "biuf")
        blocks = as_blocks("bits", bits, {"max_k": self.k})
        inputs = [blocks, sizes_per_block(self._tensor("sizes", sizes, "iu"), bits, self.code)]
        (labels,) = call_family(
            lambda b, s: encode_labels(self._codec, b, sizes=s), inputs, tf.int32
        )
        labels = tf.reshape(labels, [-1, self.code.num_symbols])
        return restore_batch(labels_to_bits(self._ops, labels, self._weights), bits, 1, [self.n])

    def compute_output_shape(self, bits_shape: signals.Shape) -> signals.Shape:
        """The shape of the result without `rv`."""
        return (*signals.batch_shape("bits", bits_shape, {"k": self.k}), self.n)

    def compute_output_spec(
        self, bits: Any, rv: Sequence[int] | None = None, *, sizes: Any = None
    ) -> Any:
        batch = self.compute_output_shape(bits.shape)[:-1]
        axes = () if rv is None else (len(rv),)
        return keras.KerasTensor((*batch, *axes, self.n), self.rdtype.name)

    def _arguments(self) -> dict[str, Any]:
        return {"code": code_as_dict(self.code), "backend": self._backend}


@_serializable
class MultilevelMapper(SionnaLayer):
    """Maps coded bits to the code's points.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(self, code: Any, *, precision: str | None = None, **keywords: Any) -> None:
        super().__init__(precision, keywords)
        self._code: Any = code
        if isinstance(code, Family):
            self._codec = Codec(code)
            return
        check_code(code)
        with tf.init_scope():
            constellation = _CodePoints(
                "custom",
                code.num_bits_per_symbol,
                tf.constant(code.points),
                precision=self.precision,
            )
            self._mapper = Mapper(constellation=constellation, precision=self.precision)

    @property
    def code(self) -> Any:
        """The code, or the family."""
        return self._code

    @property
    def constellation(self) -> Constellation:
        """The points as a Sionna `Constellation`, which cannot be changed. None for a family."""
        return None if isinstance(self._code, Family) else self._mapper.constellation

    def call(self, bits: Any, *, sizes: Any = None) -> Tensor:
        """Map 0/1 floats `bits` [..., n] to complex [..., num_symbols]. A family takes `sizes`."""
        bits = self._tensor("bits", bits, "biuf")
        blocks = self._bit_blocks(bits, "n", self._code.n)
        if takes_sizes(self._code, sizes):
            labels = bits_to_labels(blocks, self._code.num_bits_per_symbol)
            inputs = [labels, sizes_per_block(self._tensor("sizes", sizes, "iu"), bits, self._code)]
            look_up = partial(family_symbols, self._codec, dtype=self.cdtype.as_numpy_dtype)
            (symbols,) = call_family(look_up, inputs, self.cdtype)
        else:
            symbols = self._mapper(blocks)
        return restore_batch(symbols, bits, 1, [self._code.num_symbols])

    def compute_output_shape(self, bits_shape: signals.Shape) -> signals.Shape:
        """The shape of the result."""
        return (
            *signals.batch_shape("bits", bits_shape, {"n": self._code.n}),
            self._code.num_symbols,
        )

    def compute_output_spec(self, bits: Any, *, sizes: Any = None) -> Any:
        return keras.KerasTensor(self.compute_output_shape(bits.shape), self.cdtype.name)

    def _arguments(self) -> dict[str, Any]:
        return {"code": code_as_dict(self._code)}


@_serializable
class MultistageSCLDecoder(DecoderLayer, SionnaLayer):
    """Demaps and decodes, with one CRC-aided list carried across the levels.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    list_size : int, 1 to 1024
    return_crc_status : bool
    adaptive : bool
        Try list sizes 1, 4, 32 and 256 first, and go on only where the CRC fails.
    backend : "auto", "native" or "graph"
        The compiled CPU kernel, or TensorFlow operations only. "auto" is native except under XLA
        and in a SavedModel.
    input_type : "symbols", "llr" or "logits"
        LLRs need unshaped BICM or one bit a symbol; the others suit every code.
    hard_out, return_infobits : bool
        As for Sionna's `LDPC5GDecoder`: bits or a-posteriori logits, of the payload or of the
        coded bits. Only codes that take LLRs can have either false.
    arithmetic : "auto", "float32" or "int16"
        Of the native kernel, as for `Codec`.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(
        self,
        code: Any,
        list_size: int = 32,
        return_crc_status: bool = False,
        adaptive: bool = False,
        backend: str = "auto",
        *,
        input_type: str = "symbols",
        hard_out: bool = True,
        return_infobits: bool = True,
        arithmetic: str = "auto",
        precision: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, keywords)
        self._configure(code, backend, list_size, adaptive, arithmetic)
        self._configure_output(input_type, hard_out, return_infobits)
        self._return_crc_status = checks.flag("return_crc_status", return_crc_status)
        sizes = list_sizes(self.list_size, self.adaptive)
        self._graph_decoder = as_graph(
            partial(graph.decode, self._ops, code, sizes, self._input_type, self._soft)
        )

    def call(
        self, y: Any, no: Any = None, rv: Sequence[int] | None = None, *, sizes: Any = None
    ) -> Any:
        """Decode.

        Parameters
        ----------
        y : by `input_type`
            Complex [..., num_symbols]; log P(1)/P(0) [..., n]; or logits [..., num_symbols, 2^m]
            in label order, without the shaping prior.
        no : for symbols only
            The complex noise variance: a scalar, or leading dimensions of `y`.
        rv : list of redundancy versions, optional
            `y` then has an axis of that length after its leading ones.
        sizes : int [..., m], for a family
            As for `Codec.decode`.

        Returns
        -------
        bits : [..., k] 0/1 floats
            Without `hard_out`, log P(1)/P(0); without `return_infobits`, [..., n].
        crc_status : bool [...], with `return_crc_status`
        """
        name, versions, trailing = self._check_call(no, rv, sizes)
        y = self._tensor(name, y, "iuf" if no is None else "iufc")
        if no is None:
            inputs = [tf.cast(as_blocks(name, y, trailing), self.rdtype)]
        else:
            signals.check_symbol_type(y.dtype.is_complex, y.dtype.name, all_points(self.code))
            blocks, no = (
                as_blocks(name, y, trailing),
                tf.cast(self._tensor("no", no, "iuf"), self.rdtype),
            )
            inputs = [tf.cast(blocks, self.cdtype), variances_per_block(no, y, blocks)]
        if sizes is not None:
            refuse_compiled_family()
            inputs.append(sizes_per_block(self._tensor("sizes", sizes, "iu"), y, self.code))
        if self._is_native(self._backend):
            decode = partial(decode_any, self._codec, self._input_type, self._soft, versions)
            types = [tf.uint8, tf.bool, tf.float32][: 3 if self._soft else 2]
            bits, passed, *logits = call_numpy(decode, inputs, types)
        else:
            bits, passed, *logits = self._decode_in_graph(
                versions, prod(trailing.values()), *inputs
            )
        if logits:
            bits = logits[0] > 0 if self._hard_out else logits[0]
        bits = restore_batch(tf.cast(bits, self.rdtype), y, len(trailing), [self._output_size])
        if self._return_crc_status:
            return bits, restore_batch(passed, y, len(trailing), [])
        return bits

    def _decode_in_graph(
        self, versions: Any, size: int, values: Tensor, no: Tensor = None
    ) -> State:
        parts = [values]
        if no is not None:
            parts = [
                tf.math.real(values),
                tf.math.imag(values),
                tf.broadcast_to(no, tf.shape(values)),
            ]
        flat = tuple(tf.reshape(tf.stop_gradient(part), [-1, size]) for part in parts)
        for fault in graph.faults(self._ops, self._input_type, flat):
            refuse(*fault)
        return self._graph_decoder(versions, *flat)

    def compute_output_shape(self, y_shape: signals.Shape, no_shape: Any = None) -> Any:
        """The shape or shapes of the result without `rv`."""
        batch = signals.batch_shape("y", y_shape, trailing_shape(self.code, self._input_type, None))
        shape = *batch, self._output_size
        return (shape, batch) if self._return_crc_status else shape

    def compute_output_spec(
        self, y: Any, no: Any = None, rv: Sequence[int] | None = None, *, sizes: Any = None
    ) -> Any:
        name, _, trailing = self._check_call(no, rv, sizes)
        if no is not None:
            signals.check_symbol_type("complex" in y.dtype, y.dtype, all_points(self.code))
        batch = signals.batch_shape(name, y.shape, trailing)
        bits = keras.KerasTensor((*batch, self._output_size), self.rdtype.name)
        return (bits, keras.KerasTensor(batch, "bool")) if self._return_crc_status else bits

    def _arguments(self) -> dict[str, Any]:
        return {
            "code": code_as_dict(self.code),
            "list_size": self.list_size,
            "return_crc_status": self._return_crc_status,
            "adaptive": self.adaptive,
            "backend": self._backend,
            "input_type": self._input_type,
            "hard_out": self._hard_out,
            "return_infobits": self._return_infobits,
            "arithmetic": self.arithmetic,
        }
