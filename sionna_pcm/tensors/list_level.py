"""List decoding of one level in tensor operations.

Paths are rows: B blocks of L paths each. Bits are signs, so XOR is a product. A node returns
the permutation of rows that happened inside it. Its two children are two passes of one loop,
so a traced graph holds each depth once and grows with log N.
"""

from typing import Any

import numpy as np

from ..runtime.llrs import min_sum
from ..runtime.ops import State, Tensor
from .ops import Ops


def unfrozen_counts(unfrozen: np.ndarray) -> np.ndarray:
    """Unfrozen bits under each node of each level, flat; node i's children are 2i and 2i + 1."""
    tiers = [unfrozen.astype(np.int32)]
    while tiers[0].shape[1] > 1:
        tiers.insert(0, tiers[0][:, 0::2] + tiers[0][:, 1::2])
    return np.hstack([tiers[0], *tiers]).ravel()


def decode_level(
    ops: Ops, counts: Any, first_node: Any, list_size: int, llr: Tensor, metrics: Tensor
) -> State:
    """The codewords as signs [B * L, M], the metrics [B * L] and the permutation [B * L]."""
    unmoved = ops.row_numbers(metrics)

    def visit(node: Any, llr: Tensor, metrics: Tensor) -> State:
        def frozen() -> State:
            return ops.zeros_like(llr) + 1, metrics - ops.sum(ops.where(llr < 0, llr, 0.0)), unmoved

        def unfrozen() -> State:
            if llr.shape[1] == 1:
                return _fork(ops, list_size, llr[:, 0], metrics, unmoved)
            return descend(node, llr, metrics)

        return ops.branch(counts[first_node + node] == 0, frozen, unfrozen)

    def descend(node: Any, llr: Tensor, metrics: Tensor) -> State:
        half = llr.shape[1] // 2

        def visit_child(side: Any, state: State) -> State:
            _, left, metrics, order, _ = state

            def right_llr() -> Tensor:
                moved = ops.rows(llr, order)
                return moved[:, half:] + left * moved[:, :half]

            child_llr = ops.branch(
                side == 0, lambda: min_sum(ops, llr[:, :half], llr[:, half:]), right_llr
            )
            signs, metrics, child_order = visit(2 * node + side, child_llr, metrics)
            return left, signs, metrics, child_order, order

        blank = ops.zeros_like(llr[:, :half])
        left, right, metrics, right_order, left_order = ops.repeat(
            0, 2, visit_child, (blank, blank, metrics, unmoved, unmoved)
        )
        signs = ops.concat([ops.rows(left, right_order) * right, right])
        return signs, metrics, ops.rows(left_order, right_order)

    return visit(1, llr, metrics)


def _fork(ops: Ops, list_size: int, llr: Tensor, metrics: Tensor, unmoved: Tensor) -> State:
    """Keep the best half of the paths and their flips, breaking ties as the native kernel does."""
    kept, flips = (ops.reshape(x, [-1, list_size]) for x in (metrics, metrics + abs(llr)))
    gains = (ops.min(flips) < ops.max(kept))[:, None]
    (best_kept, kept_paths), (best_flips, flip_paths) = ops.sort(kept), ops.sort(flips)
    # The i-th best path only has to face the i-th worst flip.
    mirror = ops.ints(np.arange(list_size)[::-1])
    best_flips, flip_paths = ops.take(best_flips, mirror), ops.take(flip_paths, mirror)
    flipped, rows = best_flips < best_kept, ops.reshape(unmoved, [-1, list_size])
    order = ops.where(gains, rows[:, :1] + ops.where(flipped, flip_paths, kept_paths), rows)
    survivors = ops.where(gains, ops.minimum(best_flips, best_kept), kept)
    order, flipped, survivors = (ops.reshape(x, [-1]) for x in (order, flipped, survivors))
    return (1 - 2 * ops.floats((ops.rows(llr, order) < 0) ^ flipped))[:, None], survivors, order
