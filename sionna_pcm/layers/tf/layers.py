"""The four layers, for Sionna 1.2."""

from collections.abc import Sequence
from functools import partial, reduce
from math import prod

import keras
import numpy as np
import tensorflow as tf
from sionna.phy.mapping import Constellation, Mapper

from ...backends.graph import backend as graph
from ...codec import encode_labels
from ...construction.designer import Designer
from ...inputs import signals
from ...inputs.json_values import JsonDict
from ...transport.ops import State, Tensor
from ...transport.repair import unpadded
from ...transport.whole_codes import list_sizes
from .. import blocks
from ..fixed_points import FixedPoints
from ..settings import code_as_dict, code_from_dict
from .base import SionnaLayer, serializable
from .modes import as_graph, being_exported, call_numpy, constant_if_known, refuse, under_xla
from .shapes import variances_per_block


class _CodePoints(FixedPoints, Constellation):
    pass


@serializable
class MLCPolarConstructor(blocks.Constructor, SionnaLayer):
    __doc__ = blocks.Constructor.__doc__

    def _level_sizes(self, k: Tensor, num_symbols: Tensor) -> Tensor:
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

    def _fill(self, sinr: Tensor, margin_db: Tensor, k: Tensor) -> Tensor:
        if under_xla() or being_exported():
            raise ValueError(
                "sizes must come from outside under XLA and in a SavedModel, got a call to fill "
                "them, which is a search on the host: pass its result in as a tensor"
            )

        def fill(
            sinr: np.ndarray, margin_db: np.ndarray, k: np.ndarray | None = None
        ) -> list[np.ndarray]:
            return [self._designer.fill(sinr, k, margin_db=margin_db)]

        others = [margin_db] if k is None else [margin_db, self._tensor("k", k, "iu")]
        (sizes,) = call_numpy(fill, [sinr, *others], [tf.int32])
        batch = reduce(tf.broadcast_static_shape, (x.shape for x in others), sinr.shape[:-1])
        return tf.ensure_shape(sizes, batch.concatenate([self._num_levels]))

    def _look_up(self, k: Tensor, num_symbols: Tensor) -> Tensor:
        if tf.is_tensor(num_symbols):
            raise ValueError(f"num_symbols must be a constant under XLA, got {num_symbols}")
        with tf.init_scope():
            sizes = self._designer.all_level_sizes(num_symbols)
        table = np.pad(sizes, ((1, 1), (0, 0)), constant_values=-1)
        return tf.gather(table, tf.clip_by_value(k, 0, len(table) - 1))

    def compute_output_shape(self, k_shape: signals.Shape) -> signals.Shape:
        """The shape of the result."""
        return *k_shape, self._num_levels

    def compute_output_spec(
        self,
        k: Tensor = None,
        num_symbols: Tensor = None,
        *,
        sinr: Tensor = None,
        margin_db: Tensor = 0.0,
    ) -> Tensor:
        self._check_call(k=k, num_symbols=num_symbols, sinr=sinr)
        shapes = [tuple(getattr(x, "shape", ())) for x in (k, margin_db)]
        shapes += [sinr.shape[:-1]] if self._is_family else []
        return keras.KerasTensor(self.compute_output_shape(max(shapes, key=len)), "int32")

    def _arguments(self) -> JsonDict:
        return {"family" if self._is_family else "design": self._designer.to_dict()}

    @classmethod
    def from_config(cls, config: JsonDict) -> "MLCPolarConstructor":
        if "family" in config:
            arguments = {"constellation": code_from_dict(config["family"])}
        else:
            arguments = Designer.arguments_from_dict(config["design"])
        return cls(**arguments, name=config["name"], precision=config["precision"])


@serializable
class MLCPolarEncoder(blocks.Encoder, SionnaLayer):
    __doc__ = blocks.Encoder.__doc__

    def _prepare(self) -> None:
        with tf.init_scope():
            self._make_tables()
        self._graph_encoder = as_graph(partial(graph.encode, self._ops, self._source))
        self._graph_repair = as_graph(partial(graph.repair_bits, self._ops, self._source))

    def _repair_bits(self, bits: Tensor, sizes: Tensor, fitting: Tensor) -> Tensor:
        if not self._is_native(self._backend):
            used = self._source.unpadded(self._ops, self._ops.floats(bits), sizes)
            return self._graph_repair(self._checked_bits(used), sizes, fitting)

        def repair(bits: np.ndarray, sizes: np.ndarray, fitting: np.ndarray) -> list[np.ndarray]:
            return [self._codec.repair_bits(bits, sizes=sizes, fitting=fitting)]

        return call_numpy(repair, [bits, sizes, fitting], [tf.uint8])[0]

    def _labels(
        self, bits: Tensor, versions: tuple[int, ...] | None, sizes: Tensor | None
    ) -> Tensor:
        if not self._is_native(self._backend):
            used = self._source.unpadded(self._ops, self._ops.floats(bits), sizes)
            return self._graph_encoder(versions, self._checked_bits(used), sizes)

        def encode(bits: np.ndarray, sizes: np.ndarray | None = None) -> list[np.ndarray]:
            return [encode_labels(self._codec, bits, versions, sizes)]

        return call_numpy(encode, [bits] if sizes is None else [bits, sizes], [tf.int32])[0]

    def compute_output_shape(self, bits_shape: signals.Shape) -> signals.Shape:
        """The shape of the result without `rv`."""
        return (*signals.batch_shape("bits", bits_shape, {"k": self.k}), self.n)

    def compute_output_spec(
        self, bits: Tensor, rv: Sequence[int] | None = None, *, sizes: Tensor = None
    ) -> Tensor:
        batch = self.compute_output_shape(bits.shape)[:-1]
        axes = () if rv is None else (len(rv),)
        return keras.KerasTensor((*batch, *axes, self.n), self.rdtype.name)

    def _arguments(self) -> JsonDict:
        return {"code": code_as_dict(self.code), "backend": self._backend}


@serializable
class MultilevelMapper(blocks.Mapper, SionnaLayer):
    __doc__ = blocks.Mapper.__doc__

    def _prepare(self) -> None:
        if (points := self._source.constellation) is not None:
            with tf.init_scope():
                code_points = _CodePoints(
                    "custom", self._source.m, tf.constant(points), precision=self.precision
                )
                self._mapper = Mapper(constellation=code_points, precision=self.precision)

    def _points(self, labels: Tensor, sizes: Tensor) -> Tensor:
        numbers = self._source.point_numbers(self._ops, self._ops.ints(labels), sizes)
        return tf.gather(tf.constant(self._source.points, self.cdtype), numbers)

    def compute_output_shape(self, bits_shape: signals.Shape) -> signals.Shape:
        """The shape of the result."""
        return *signals.batch_shape("bits", bits_shape, {"n": self.code.n}), self.code.num_symbols

    def compute_output_spec(self, bits: Tensor, *, sizes: Tensor = None) -> Tensor:
        return keras.KerasTensor(self.compute_output_shape(bits.shape), self.cdtype.name)

    def _arguments(self) -> JsonDict:
        return {"code": code_as_dict(self.code)}


@serializable
class MultistageSCLDecoder(blocks.Decoder, SionnaLayer):
    __doc__ = blocks.Decoder.__doc__

    def _prepare(self) -> None:
        options = list_sizes(self.list_size, self.adaptive), self._input_type, self._soft
        self._graph_decoder = as_graph(partial(graph.decode, self._ops, self._source, *options))

    def _variances(self, no: Tensor, y: Tensor, blocks: Tensor) -> Tensor:
        return variances_per_block(tf.cast(no, self.rdtype), y, blocks)

    def _decode(
        self,
        versions: tuple[int, ...] | None,
        values: Tensor,
        no: Tensor | None,
        sizes: Tensor,
        repaired: State,
    ) -> State:
        values = tf.stop_gradient(tf.cast(values, self.rdtype if no is None else self.cdtype))
        if self._is_native(self._backend):
            given = {"values": values, "no": no, "sizes": sizes}
            given |= dict(zip(("fitting", "repair"), repaired, strict=False))
            given = {name: x for name, x in given.items() if x is not None}
            decode = partial(self._codec._engine.decode, self._input_type, self._soft, versions)
            bits, passed, *logits = call_numpy(
                lambda *arrays: decode(**dict(zip(given, arrays, strict=True))),
                list(given.values()),
                [tf.uint8, tf.bool, tf.float32][: 3 if self._soft else 2],
            )
        else:
            parts = [values]
            if no is not None:
                no = tf.broadcast_to(tf.stop_gradient(no), tf.shape(values))
                parts = [tf.math.real(values), tf.math.imag(values), no]
            flat = tuple(tf.reshape(part, [-1, prod(values.shape[1:])]) for part in parts)
            for fault in graph.faults(self._ops, self._input_type, flat):
                refuse(*fault)
            if repaired:
                used = unpadded(self._ops, repaired[1], sizes, repaired[0])
                refuse((used != 0) & (used != 1), used, f"repair {signals.BITS_RULE}")
            bits, passed, *logits = self._graph_decoder(versions, sizes, repaired, *flat)
        return logits[0] if logits else bits, passed

    def compute_output_shape(
        self, y_shape: signals.Shape, no_shape: signals.Shape | None = None
    ) -> Tensor:
        """The shape or shapes of the result without `rv`."""
        batch = signals.batch_shape(
            "y", y_shape, self._source.trailing_shape(self._input_type, None)
        )
        shape = *batch, self._output_size
        return (shape, batch) if self._return_crc_status else shape

    def compute_output_spec(
        self,
        y: Tensor,
        no: Tensor = None,
        rv: Sequence[int] | None = None,
        *,
        sizes: Tensor = None,
        fitting: Tensor = None,
        repair: Tensor = None,
    ) -> Tensor:
        name, _, trailing = self._check_call(no, rv, sizes)
        if no is not None:
            signals.check_symbol_type("complex" in y.dtype or self._source.is_real, y.dtype)
        batch = signals.batch_shape(name, y.shape, trailing)
        bits = keras.KerasTensor((*batch, self._output_size), self.rdtype.name)
        return (bits, keras.KerasTensor(batch, "bool")) if self._return_crc_status else bits

    def _arguments(self) -> JsonDict:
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
