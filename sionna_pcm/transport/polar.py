"""The polar transform of all levels at once: like a label, an integer has a bit per level."""

from collections.abc import Sequence

import numpy as np

from ..code.layout import Layout
from .ops import ArrayOps, Tensor, pick


def label_weights(m: int) -> np.ndarray:
    return 1 << np.arange(m)[::-1]


def level_weights(layout: Layout) -> np.ndarray:
    return label_weights(layout.alphabet.num_levels)


def transform(ops: ArrayOps, x: Tensor, length: int) -> Tensor:
    """[B, length] times F^(x)n, which is its own inverse."""
    for stage in range(length.bit_length() - 1):
        half = 1 << stage
        pairs = ops.reshape(x, [-1, 2 * half])
        x = ops.concat([ops.xor(pairs[:, :half], pairs[:, half:]), pairs[:, half:]])
    return ops.reshape(x, [-1, length])


def bits_of(ops: ArrayOps, x: Tensor, weights: Tensor) -> Tensor:
    return ops.floats(ops.mask(x, weights) > 0)


def parity(ops: ArrayOps, bits: Tensor, matrix: Tensor) -> Tensor:
    return ops.floats(ops.mask(ops.ints(ops.exact_matmul(bits, matrix)), 1))


def inputs_at(ops: ArrayOps, layout: Layout, inputs: Tensor, places: np.ndarray) -> Tensor:
    """The bits at these flat positions of the transform's `inputs` [B, M]."""
    level, position = np.divmod(places, layout.mother_length)
    weights = ops.ints(level_weights(layout)[level])
    return bits_of(ops, ops.take(inputs, ops.ints(position)), weights)


def sent_labels(ops: ArrayOps, codewords: Tensor, sent: Sequence[Tensor]) -> Tensor:
    """The labels [B, N] of codewords [B, M], given each level's row of `Layout.sent`."""
    top = len(sent) - 1
    return sum(ops.mask(pick(ops, codewords, row), 1 << top - j) for j, row in enumerate(sent))


def as_labels(bits: Tensor, weights: Sequence[int]) -> Tensor:
    """Integer `bits` [B, m * M], one level after another, as [B, M]."""
    size = bits.shape[1] // len(weights)
    return sum(bits[:, j * size : (j + 1) * size] * weight for j, weight in enumerate(weights))


def labels_to_bits(ops: ArrayOps, labels: Tensor, weights: Tensor) -> Tensor:
    """Labels [B, N] to bits [B, N * m], in the order that Sionna's `Mapper` reads."""
    bits = bits_of(ops, labels[:, :, None], weights)
    return ops.reshape(bits, [-1, labels.shape[1] * weights.shape[0]])


def bits_to_labels(bits: Tensor, m: int) -> Tensor:
    return sum(bits[:, j::m] * (1 << m - 1 - j) for j in range(m))
