"""Exact level LLRs for every path, in tensor operations."""

import numpy as np

from ..code.alphabet import CHECK, DIRECT, STATE_FIELD_BITS, Alphabet
from ..code.ops import Tensor
from .ops import Ops


def min_sum(ops: Ops, a: Tensor, b: Tensor) -> Tensor:
    magnitude = ops.minimum(abs(a), abs(b))
    return ops.where((a < 0) ^ (b < 0), -magnitude, magnitude)


def _box_plus(ops: Ops, a: Tensor, b: Tensor) -> Tensor:
    return min_sum(ops, a, b) + (ops.softplus(-abs(a + b)) - ops.softplus(-abs(a - b)))


def llr_tables(
    ops: Ops, alphabet: Alphabet, real: Tensor, imag: Tensor, precision: Tensor
) -> Tensor:
    """[B, N, trees, leaves]: entry 2^t + r is a tree's LLR at depth t, given the bits r above."""
    dx = real[:, :, None, None] - ops.floats(alphabet.leaves.real)
    dy = imag[:, :, None, None] - ops.floats(alphabet.leaves.imag)
    distance = dx * dx * ops.floats(alphabet.axes[:, :1]) + dy * dy * ops.floats(
        alphabet.axes[:, 1:]
    )
    nodes = ops.floats(alphabet.log_prior) - distance * precision[:, :, None, None]
    llrs: list[Tensor] = []
    while half := nodes.shape[-1] // 2:
        zero, one = nodes[..., :half], nodes[..., half:]
        llrs.insert(0, zero - one)
        nodes = ops.softplus(-abs(llrs[0])) - ops.minimum(-zero, -one)
    return ops.concat([nodes, *llrs])


def level_llrs(
    ops: Ops, alphabet: Alphabet, tables: Tensor, level: Tensor, states: Tensor, list_size: int
) -> Tensor:
    """The LLRs [B * L, N] of one level, for paths in `states` [B * L, N]."""
    num_symbols, count = states.shape[1], alphabet.leaves.shape[1]
    kinds, trees, depths, _ = np.array(alphabet.rules).T
    kind, bit = ops.table(kinds)[level], ops.table(1 << depths)[level]
    flat_tables = ops.reshape(tables, [-1, num_symbols * alphabet.leaves.size])
    first_entries = ops.ints(np.arange(num_symbols) * alphabet.leaves.size)

    def look_up(tree: Tensor) -> Tensor:
        state = states // (1 + tree * ((1 << STATE_FIELD_BITS) - 1))
        entries = first_entries + (tree * count + bit) + ops.mask(state, bit - 1)
        llr = ops.take_along(flat_tables, ops.reshape(entries, [-1, list_size * num_symbols]))
        llr = ops.reshape(llr, [-1, num_symbols])
        return ops.where(ops.mask(state, bit) > 0, -llr, llr)

    if kinds[0] == DIRECT:
        return look_up(ops.table(trees)[level])
    a, b = look_up(0), look_up(1)
    return ops.branch(kind == CHECK, lambda: _box_plus(ops, a, b), lambda: a + b)
