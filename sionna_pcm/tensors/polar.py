"""The polar transform of all levels at once: like a label, an integer has a bit per level."""

import numpy as np

from ..code.layout import Layout
from .ops import Ops, Tensor


def level_weights(layout: Layout) -> np.ndarray:
    return 1 << np.arange(layout.alphabet.num_levels)[::-1]


def transform(ops: Ops, x: Tensor, length: int) -> Tensor:
    """[B, length] times F^(x)n, which is its own inverse."""
    for stage in range(length.bit_length() - 1):
        half = 1 << stage
        pairs = ops.reshape(x, [-1, 2 * half])
        x = ops.concat([ops.xor(pairs[:, :half], pairs[:, half:]), pairs[:, half:]])
    return ops.reshape(x, [-1, length])


def bits_of(ops: Ops, x: Tensor, weights: Tensor) -> Tensor:
    return ops.floats(ops.mask(x, weights) > 0)


def parity(ops: Ops, bits: Tensor, matrix: Tensor) -> Tensor:
    return ops.floats(ops.mask(ops.ints(ops.exact_matmul(bits, matrix)), 1))
