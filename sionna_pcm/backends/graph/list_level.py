"""List decoding of one level in tensor operations.

Paths are rows: B blocks of L paths each. Bits are signs, so XOR is a product. A node returns
the permutation of rows that happened inside it. Its two children are two passes of one loop,
so a traced graph holds each depth once and grows with log N.
"""

from typing import Any, NamedTuple

import numpy as np

from ...code.parity_bits import REGISTER_BITS
from ...transport.block_tables import OwnTables, SharedTables
from ...transport.llrs import min_sum
from ...transport.ops import NUMPY, ArrayOps, State, Tensor
from ...transport.polar import bits_of, label_weights
from .ops import Ops

_REGISTER_WEIGHTS = label_weights(REGISTER_BITS)


class Nodes(NamedTuple):
    counts: Any  # of the inputs under each node that may be 1, in any block
    unfrozen: Tensor | None  # [B, m * M], if the blocks differ
    parities: tuple[Any, ...]  # the tables of `Parities`, if any


def unfrozen_counts(ops: ArrayOps, unfrozen: Tensor) -> Tensor:
    """Unfrozen bits under each node of each level, flat; node i's children are 2i and 2i + 1."""
    tiers = [ops.ints(unfrozen)]
    while tiers[0].shape[1] > 1:
        tiers.insert(0, tiers[0][:, 0::2] + tiers[0][:, 1::2])
    return ops.reshape(ops.concat([tiers[0], *tiers]), [-1])


def nodes_of(ops: Ops, own: SharedTables) -> Nodes:
    layout, unfrozen = own.layout, own.unfrozen
    if isinstance(own, OwnTables):
        every_block = ops.floats(ops.reshape(ops.zeros_like(unfrozen[:, 0]), [1, -1])) + 1
        by_any = ops.exact_matmul(every_block, ops.floats(unfrozen)) > 0
        counts = unfrozen_counts(ops, ops.reshape(by_any, [-1, layout.mother_length]))
        return Nodes(ops.table(counts), unfrozen, ())
    leaves = [np.tile(table.astype(np.int32), 2).ravel() for table in layout.parities or ()]
    counts = unfrozen_counts(NUMPY, layout.without_parities.unfrozen)
    return Nodes(ops.table(counts), None, tuple(map(ops.table, leaves)))


def decode_level(
    ops: Ops, nodes: Nodes, level: Any, list_size: int, llr: Tensor, *paths: Tensor
) -> State:
    """The codewords as signs [B * L, M], the permutation [B * L], and the new `paths`.

    Those are the metrics [B * L], and for a code with parities also the registers.
    """
    counts, by_block, parities = nodes
    unmoved = ops.row_numbers(paths[0])
    mother = llr.shape[1]
    first_node = 2 * mother * level

    def visit(node: Any, llr: Tensor, metrics: Tensor, *register: Tensor) -> State:
        def frozen() -> State:
            charged = metrics - ops.sum(ops.where(llr < 0, llr, 0.0))
            return ops.zeros_like(llr) + 1, unmoved, charged, *register

        def unfrozen() -> State:
            if llr.shape[1] > 1:
                return descend(node, llr, metrics, *register)
            if register:
                return decide(first_node + node, llr[:, 0], metrics, *register)
            if by_block is None:
                return _fork(ops, list_size, llr[:, 0], metrics, unmoved)
            # Where a block freezes the input, it is a certain zero.
            is_free = ops.rows(by_block[:, mother * (level - 1) + node], unmoved // list_size) > 0
            charged = ops.where(is_free, metrics, frozen()[2])
            return _fork(ops, list_size, ops.where(is_free, llr[:, 0], np.inf), charged, unmoved)

        return ops.branch(counts[first_node + node] == 0, frozen, unfrozen)

    def decide(leaf: Any, llr: Tensor, metrics: Tensor, register: Tensor) -> State:
        is_parity, read, write = (table[leaf] for table in parities)

        def follow() -> State:
            ones = bits_of(ops, ops.mask(register, read)[:, None], ops.ints(_REGISTER_WEIGHTS))
            signs = 1 - 2 * ops.floats(ops.mask(ops.ints(ops.sum(ones)), 1))
            return signs[:, None], unmoved, metrics + ops.where(signs * llr < 0, abs(llr), 0.0)

        signs, order, survivors = ops.branch(
            is_parity == 1, follow, lambda: _fork(ops, list_size, llr, metrics, unmoved)
        )
        written = ops.ints(signs[:, 0] < 0) * write
        return signs, order, survivors, ops.xor(ops.rows(register, order), written)

    def descend(node: Any, llr: Tensor, *paths: Tensor) -> State:
        half = llr.shape[1] // 2

        def visit_child(side: Any, state: State) -> State:
            _, _, left, order, *paths = state

            def right_llr() -> Tensor:
                moved = ops.rows(llr, order)
                return moved[:, half:] + left * moved[:, :half]

            child_llr = ops.branch(
                side == 0, lambda: min_sum(ops, llr[:, :half], llr[:, half:]), right_llr
            )
            return left, order, *visit(2 * node + side, child_llr, *paths)

        blank = ops.zeros_like(llr[:, :half])
        left, left_order, right, right_order, *after = ops.repeat(
            0, 2, visit_child, (blank, unmoved, blank, unmoved, *paths)
        )
        signs = ops.concat([ops.rows(left, right_order) * right, right])
        return signs, ops.rows(left_order, right_order), *after

    return visit(1, llr, *paths)


def _fork(ops: Ops, list_size: int, llr: Tensor, metrics: Tensor, unmoved: Tensor) -> State:
    """Keep the best half of the paths and their flips, breaking ties as the native kernel does."""
    kept, flips = (ops.reshape(x, [-1, list_size]) for x in (metrics, metrics + abs(llr)))
    gains = (ops.min(flips) < ops.max(kept))[:, None]
    (best_kept, kept_paths), (best_flips, flip_paths) = ops.sort(kept), ops.sort(flips)
    # The i-th best path only has to face the i-th worst flip.
    mirror = ops.ints(np.arange(list_size)[::-1])
    best_flips, flip_paths = ops.take(best_flips, mirror), ops.take(flip_paths, mirror)
    flipped = best_flips < best_kept
    rows = ops.reshape(unmoved, [-1, list_size])
    order = ops.where(gains, rows[:, :1] + ops.where(flipped, flip_paths, kept_paths), rows)
    survivors = ops.where(gains, ops.minimum(best_flips, best_kept), kept)
    order, flipped, survivors = (ops.reshape(x, [-1]) for x in (order, flipped, survivors))
    return (1 - 2 * ops.floats((ops.rows(llr, order) < 0) ^ flipped))[:, None], order, survivors
