"""Soft cancellation in tensor operations. As in `list_level`, a graph holds each depth once.

A node's memory is, for its own depth and each one below, the LLRs [B, size] that those nodes last
returned, and finally the LLRs that its leaves received.
"""

from typing import Any

from ...code.layout import Layout
from ...transport.llrs import box_plus
from ...transport.ops import NUMPY, State, Tensor
from ...transport.soft_output import SWEEPS, first_beliefs
from .list_level import unfrozen_counts
from .ops import Ops


def cancel(ops: Ops, layout: Layout, llr: Tensor, coded: bool) -> Tensor:
    """Extrinsic LLRs of the mother codeword, or of its inputs, from log P(0)/P(1) [B, M]."""
    counts = ops.table(unfrozen_counts(NUMPY, layout.unfrozen))

    def visit(node: Any, llr: Tensor, memory: State) -> State:
        if llr.shape[1] == 1:
            return memory[0], llr
        is_mixed = (counts[node] > 0) & (counts[node] < llr.shape[1] + (not coded))
        return ops.branch(is_mixed, lambda: descend(node, llr, memory[1:]), lambda: memory)

    def descend(node: Any, llr: Tensor, below: State) -> State:
        half = llr.shape[1] // 2
        first = llr[:, :half]
        second = llr[:, half:]

        def visit_child(side: Any, below: State) -> State:
            """The child's half comes first, and is then moved to the end."""
            other = below[0][:, half:]
            child_llr = ops.branch(
                side == 0,
                lambda: box_plus(ops, first, second + other),
                lambda: second + box_plus(ops, first, other),
            )
            own = visit(2 * node + side, child_llr, tuple(x[:, :half] for x in below))
            return tuple(ops.concat([x[:, half:], new]) for x, new in zip(below, own, strict=True))

        below = ops.repeat(0, 2, visit_child, below)
        left = below[0][:, :half]
        right = below[0][:, half:]
        halves = box_plus(ops, left, second + right), right + box_plus(ops, first, left)
        return ops.concat(halves), *below

    blank = ops.zeros_like(llr)
    memory = (*(blank + ops.floats(row) for row in first_beliefs(layout)), blank)
    return ops.repeat(0, SWEEPS, lambda _, state: visit(1, llr, state), memory)[0 if coded else -1]
