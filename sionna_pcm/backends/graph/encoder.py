"""The encoder in tensor operations."""

import numpy as np

from ...code.layout import Layout
from ...compat.layer_state import OpensOldPickles
from ...transport.ops import Tensor
from ...transport.polar import level_weights, parity, sent_labels, transform
from ...transport.register import parities_of
from .ops import Ops


class LinearEncoder(OpensOldPickles):
    """Payloads [B, k] to labels [B, N]. The tables are built once, outside any trace."""

    def __init__(self, ops: Ops, layout: Layout) -> None:
        self._ops = ops
        self._mother = layout.mother_length
        self._with_parities = layout if layout.parities else None
        self._weights = level_weights(layout).tolist()
        self._crc = (
            ops.floats(layout.check_matrix[: layout.k]) if layout.check_matrix.size else None
        )
        places = layout.message
        if layout.parities:
            places = np.r_[places, np.flatnonzero(layout.parities.is_parity)]
        sources = np.full(layout.unfrozen.size, len(places))  # frozen bits read a zero
        sources[places] = np.arange(len(places))
        self._sources = [ops.ints(level) for level in sources.reshape(layout.unfrozen.shape)]
        self._sent = [ops.ints(level) for level in layout.sent]

    def __call__(self, bits: Tensor) -> Tensor:
        ops = self._ops
        bits = self._ops.floats(bits)
        crc = [] if self._crc is None else [parity(ops, bits, self._crc)]
        parts = [bits, *crc]
        if self._with_parities:
            parts.append(parities_of(ops, self._with_parities, ops.concat(parts)))
        message = ops.ints(ops.concat([*parts, ops.zeros_like(bits[:, :1])]))
        inputs = sum(ops.take(message, self._sources[j]) * w for j, w in enumerate(self._weights))
        return sent_labels(ops, transform(ops, inputs, self._mother), self._sent)
