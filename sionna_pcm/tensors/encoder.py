"""The encoder in tensor operations."""

import numpy as np

from ..code.layout import Layout, layout_of, shaping_layout_of
from ..code.mlc_code import MLCPolarCode
from ..code.ops import Tensor
from ..code.polar import bits_of, level_weights, parity, sent_labels, transform
from .decoder import decode_tables
from .demapper import llr_tables
from .ops import Ops


class LinearEncoder:
    """Payloads [B, k] to labels [B, N]. The tables are built once, outside any trace."""

    def __init__(self, ops: Ops, layout: Layout) -> None:
        self._ops, self._mother = ops, layout.mother_length
        self._weights = level_weights(layout).tolist()
        self._crc = (
            ops.floats(layout.check_matrix[: layout.k]) if layout.check_matrix.size else None
        )
        sources = np.full(layout.unfrozen.size, len(layout.message))  # frozen bits read a zero
        sources[layout.message] = np.arange(len(layout.message))
        self._sources = [ops.ints(level) for level in sources.reshape(layout.unfrozen.shape)]
        self._sent = [ops.ints(level) for level in layout.sent]

    def __call__(self, bits: Tensor) -> Tensor:
        ops, bits = self._ops, self._ops.floats(bits)
        crc = [] if self._crc is None else [parity(ops, bits, self._crc)]
        message = ops.ints(ops.concat([bits, *crc, ops.zeros_like(bits[:, :1])]))
        inputs = sum(ops.take(message, self._sources[j]) * w for j, w in enumerate(self._weights))
        return sent_labels(ops, transform(ops, inputs, self._mother), self._sent)


def shaped_labels(ops: Ops, code: MLCPolarCode, bits: Tensor) -> Tensor:
    """As `LinearEncoder`, for a shaped code: the list decoder then picks the shaping bits."""
    assert code.shaping is not None
    ops, layout = ops.single(), shaping_layout_of(code)
    labels = LinearEncoder(ops, layout_of(code))(bits)
    erased = ops.floats(ops.zeros_like(labels))
    tables = llr_tables(ops, layout.alphabet, erased, erased, erased)
    states = ops.take(ops.ints(layout.alphabet.label_states()), ops.reshape(labels, [-1]))
    states = ops.reshape(states, [-1, code.num_symbols])
    shaping_bits, _ = decode_tables(ops, layout, code.shaping.list_size, tables, states)
    return ops.xor(labels, LinearEncoder(ops, layout)(shaping_bits))


def unpack_labels(ops: Ops, labels: Tensor, weights: Tensor) -> Tensor:
    """Labels [B, N] to bits [B, N * m], in the order that Sionna's `Mapper` reads."""
    bits = bits_of(ops, labels[:, :, None], weights)
    return ops.reshape(bits, [-1, labels.shape[1] * weights.shape[0]])
