"""The layers for MIMO streams, for Sionna 2."""

import torch

from ...streams.vectors import Vectors
from ...transport.ops import Tensor
from .. import streams
from . import stream_ops
from .base import SionnaLayer
from .handles import Handle


class _StreamLayer(streams.StreamBlock, SionnaLayer):
    def _make_handles(self) -> None:
        self._handles = [Handle(codec) for codec in self._codecs]

    def _symbols(self, user: int, bits: Tensor) -> Tensor:
        options = self.code.num_streams, self.code.num_symbols, self._backend != "graph"
        pairs = stream_ops.encode_streams(bits, self._handles[user].tensor, *options)
        return torch.view_as_complex(pairs)


class StreamEncoder(streams.Encoder, _StreamLayer):
    __doc__ = streams.Encoder.__doc__

    def _prepare(self) -> None:
        self._make_handles()


class CancellingDecoder(streams.Decoder, _StreamLayer):
    __doc__ = streams.Decoder.__doc__

    def _prepare(self) -> None:
        self._make_handles()
        self._make_tables()

    def _complex(self, x: Tensor) -> Tensor:
        return x.to(self.cdtype)

    def _decode(self, user: int, vectors: Vectors) -> tuple[Tensor, Tensor]:
        arrays = (torch.view_as_real(x.resolve_conj()) if x.is_complex() else x for x in vectors)
        options = self.k, vectors.is_coloured, self._backend != "graph"
        return stream_ops.decode_streams(*arrays, self._handles[user].tensor, *options)
