"""The layers for MIMO streams, for Sionna 1.2."""

from functools import partial

import keras
import numpy as np
import tensorflow as tf

from ...inputs import signals
from ...inputs.json_values import JsonDict
from ...streams import graph
from ...streams.factorisation import factorise
from ...streams.grid import GridPlan
from ...streams.vectors import Vectors
from ...transport.ops import Tensor
from ...transport.whole_codes import list_sizes
from .. import streams
from ..settings import code_from_dict
from .base import SionnaLayer, serializable
from .modes import as_graph, call_numpy, refuse, under_xla


class _StreamLayer(streams.StreamBlock, SionnaLayer):
    def _prepare_encoders(self) -> None:
        encoders = {x: as_graph(partial(graph.encode, self._ops, x.code)) for x in self._codecs}
        self._graph_encoders = tuple(encoders[codec] for codec in self._codecs)

    def _symbols(self, user: int, bits: Tensor) -> Tensor:
        codec = self._codecs[user]
        if self._is_native(self._backend):
            (x,) = call_numpy(lambda bits: [codec._streams.encode(bits)], [bits], [tf.complex64])
            shape = [None, codec.code.num_streams, codec.code.num_symbols]
            return tf.cast(tf.ensure_shape(x, shape), self.cdtype)
        bits = self._checked_bits(bits)
        x = self._graph_encoders[user](bits)
        if not under_xla():
            return x
        is_sound = tf.reduce_all((bits == 0) | (bits == 1), 1)
        return tf.where(is_sound[:, None, None], x, tf.constant(np.nan, x.dtype))


@serializable
class StreamEncoder(streams.Encoder, _StreamLayer):
    __doc__ = streams.Encoder.__doc__

    def _prepare(self) -> None:
        self._prepare_encoders()

    def compute_output_shape(self, bits_shape: signals.Shape) -> signals.Shape:
        """The shape of the result."""
        batch = signals.batch_shape("bits", bits_shape, {"k": self.k})
        return *batch, self.code.num_streams, self.code.num_symbols

    def compute_output_spec(self, bits: Tensor) -> Tensor:
        return keras.KerasTensor(self.compute_output_shape(bits.shape), self.cdtype.name)

    def _arguments(self) -> JsonDict:
        return {"code": self.code.to_dict(), "backend": self._backend}


@serializable
class CancellingDecoder(streams.Decoder, _StreamLayer):
    __doc__ = streams.Decoder.__doc__

    def _prepare(self) -> None:
        with tf.init_scope():
            self._make_tables()
        self._prepare_encoders()
        ladder = list_sizes(self.list_size, self._codecs[0].adaptive)
        decoders = {
            codec: as_graph(partial(graph.decode, self._ops, codec.code, ladder))
            for codec in self._codecs
        }
        self._graph_decoders = tuple(decoders[codec] for codec in self._codecs)

    def _complex(self, x: Tensor) -> Tensor:
        return tf.cast(x if x.dtype.is_complex else self._ops.floats(x), self.cdtype)

    def _decode(self, user: int, vectors: Vectors) -> tuple[Tensor, Tensor]:
        ops = self._ops
        codec = self._codecs[user]
        if self._is_native(self._backend):
            bits, passed = call_numpy(
                lambda *arrays: codec._streams.decode(Vectors(*arrays)),
                list(vectors),
                [tf.uint8, tf.bool],
            )
            return ops.reshape(ops.floats(bits), [-1, self.k]), ops.reshape(passed, [-1])
        whole = graph.in_full(ops, Vectors(*map(tf.stop_gradient, vectors)))
        stages, faults = factorise(ops, codec.code._placement, whole)
        for fault in faults:
            refuse(*fault)
        bits, passed = self._graph_decoders[user](stages)
        return bits, passed & graph.is_sound(ops, faults)

    def compute_output_spec(self, y: Tensor, h: Tensor, s: Tensor, no: Tensor = None) -> Tensor:
        self._check_call(no)
        batch = (y.shape[0], len(self._codecs)) if self._plan else tuple(y.shape[:-2])
        bits = keras.KerasTensor((*batch, self.k), self.rdtype.name)
        return (bits, keras.KerasTensor(batch, "bool")) if self._return_crc_status else bits

    def _arguments(self) -> JsonDict:
        codec = self._codecs[0]
        return {
            "codes": [user.code.to_dict() for user in self._codecs],
            "grid": self._plan and self._plan._asdict(),
            "list_size": codec.list_size,
            "return_crc_status": self._return_crc_status,
            "adaptive": codec.adaptive,
            "backend": self._backend,
            "arithmetic": codec.arithmetic,
        }

    @classmethod
    def from_config(cls, config: JsonDict) -> "CancellingDecoder":
        options = dict(config)
        codes = list(map(code_from_dict, options.pop("codes")))
        if grid := options.pop("grid"):
            return cls(codes, GridPlan(**grid), **options)
        return cls(codes[0], **options)
