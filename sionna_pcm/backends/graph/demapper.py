"""Exact level LLRs for every path, in tensor operations."""

import numpy as np

from ...constellations.alphabet import CHECK, DIRECT, STATE_FIELD_BITS, Alphabet
from ...constellations.shapes import reversed_labels
from ...transport.llrs import box_plus, log_sum
from ...transport.ops import Tensor
from ...transport.received import Received
from .ops import Ops


def leaf_metrics(ops: Ops, alphabet: Alphabet, received: Received) -> Tensor:
    """[B, N, trees, leaves]: log-likelihoods with the prior. Logits need a flat alphabet."""
    prior = ops.floats(alphabet.log_prior)
    if received.kind == "symbols":
        real, imag, precision = (part[:, :, None, None] for part in received.parts)
        dx, dy = real - ops.floats(alphabet.leaves.real), imag - ops.floats(alphabet.leaves.imag)
        on_real = ops.floats(alphabet.axes[:, :1])
        on_imag = ops.floats(alphabet.axes[:, 1:])
        return prior - (dx * dx * on_real + dy * dy * on_imag) * precision
    (values,) = received.parts
    values = ops.reshape(values, [-1, values.shape[1] // received.width, 1, received.width])
    if received.kind == "llr":
        return prior + ops.concat([ops.zeros_like(values), values])
    return prior + ops.take(values, ops.ints(reversed_labels(alphabet.num_levels)))


def llr_tables(ops: Ops, nodes: Tensor) -> Tensor:
    """[B, N, trees, leaves]: entry 2^t + r is a tree's LLR at depth t, given the bits r above."""
    llrs: list[Tensor] = []
    while half := nodes.shape[-1] // 2:
        zero = nodes[..., :half]
        one = nodes[..., half:]
        llrs.insert(0, zero - one)
        nodes = log_sum(ops, zero, one)
    return ops.concat([nodes, *llrs])


def bit_llrs(ops: Ops, nodes: Tensor) -> Tensor:
    """[B, N * m]: log P(1)/P(0) of each bit on its own, from the leaves' metrics."""

    def total(part: Tensor) -> Tensor:
        while half := part.shape[-1] // 2:
            part = log_sum(ops, part[..., :half], part[..., half:])
        return part[..., 0]

    llrs: list[Tensor] = []
    while half := nodes.shape[-1] // 2:
        zero = nodes[..., :half]
        one = nodes[..., half:]
        llrs.insert(0, total(one) - total(zero))
        nodes = log_sum(ops, zero, one)
    joined = ops.concat(llrs)
    return ops.reshape(joined, [-1, joined.shape[1] * joined.shape[2]])


def level_llrs(
    ops: Ops, alphabet: Alphabet, tables: Tensor, level: Tensor, states: Tensor, list_size: int
) -> Tensor:
    """The LLRs [B * L, N] of one level, for paths in `states` [B * L, N]."""
    num_symbols = states.shape[1]
    count = alphabet.leaves.shape[1]
    kinds, trees, depths, _ = np.array(alphabet.rules).T
    kind = ops.table(kinds)[level]
    bit = ops.table(1 << depths)[level]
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
    return ops.branch(kind == CHECK, lambda: box_plus(ops, a, b), lambda: a + b)
