"""Streams on the graph back end."""

from collections.abc import Sequence
from functools import reduce
from operator import and_

from ..backends.graph import backend
from ..backends.graph.ops import Ops
from ..code.mlc_code import MLCPolarCode
from ..code.stream_code import StreamCode
from ..transport.ops import Tensor
from ..transport.sources import source_of
from . import cancelling
from .cancelling import Stage
from .factorisation import Fault
from .vectors import Vectors


class _GraphCoder:
    def __init__(self, ops: Ops, code: MLCPolarCode, list_sizes: tuple[int, ...] = ()) -> None:
        self._ops = ops
        self._source = source_of(code)
        self._list_sizes = list_sizes
        self.k = code.k

    def encode(self, bits: Tensor) -> Tensor:
        ops = self._ops
        source = self._source
        labels = ops.ints(backend.encode(ops, source, None, ops.floats(bits), None))
        points = ops.as_complex(ops.floats(source.points.real), ops.floats(source.points.imag))
        return ops.reshape(ops.take(points, ops.reshape(labels, [-1])), [-1, source.num_symbols])

    def decode(self, y: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        ops = self._ops
        options = self._list_sizes, "symbols", None, None, None, ()
        bits, passed = backend.decode(ops, self._source, *options, *ops.parts(y), no)
        return ops.floats(bits), passed


def encode(ops: Ops, code: StreamCode, bits: Tensor) -> Tensor:
    """Payloads [B, k] to symbols [B, S, N]."""
    coders = [_GraphCoder(ops, stream) for stream in code._sent_codes]
    return cancelling.encode(ops, code._placement, coders, bits)


def decode(
    ops: Ops, code: StreamCode, list_sizes: tuple[int, ...], stages: Sequence[Stage]
) -> tuple[Tensor, Tensor]:
    coders = [_GraphCoder(ops, stream, list_sizes) for stream in code._sent_codes]
    bits, statuses = cancelling.decode(ops, coders, stages)
    return bits, reduce(and_, statuses)


def in_full(ops: Ops, vectors: Vectors) -> Vectors:
    """With one batch axis, and no dimension left at 1 for all."""
    y, h, noise = vectors
    zeros = ops.zeros_like(y)
    h = h + zeros[..., None]
    noise = noise + (zeros[..., None] if vectors.is_coloured else ops.parts(zeros)[0])
    batch_axes = len(y.shape) - 2
    return Vectors(*(ops.reshape(x, [-1, *x.shape[batch_axes:]]) for x in (y, h, noise)))


def is_sound(ops: Ops, faults: Sequence[Fault]) -> Tensor:
    """For each block, where compiled code cannot raise."""
    counts = []
    for fault in faults:
        count = ops.floats(fault.is_broken)
        while len(count.shape) > 1:
            count = ops.sum(count)
        counts.append(count)
    return sum(counts[1:], counts[0]) == 0
