"""The multistage list decoder in tensor operations."""

from typing import Any

import numpy as np

from ...code.layout import Layout
from ...inputs import signals
from ...transport.ops import State, Tensor
from ...transport.polar import level_weights, messages_of, transform
from .demapper import level_llrs
from .list_level import decode_level, nodes_of
from .ops import Ops


def decode_tables(
    ops: Ops, layout: Layout, list_size: int, tables: Tensor, states: Tensor
) -> State:
    """Decode from the demapper's tables; `states` [B, N] names a coset of the code."""
    alphabet, mother = layout.alphabet, layout.mother_length
    nodes, weights = nodes_of(ops, layout), ops.table(level_weights(layout))
    toggles = ops.table(np.array([rule.toggle for rule in alphabet.rules]))
    sent = ops.ints(layout.sent)
    carriers = ops.ints(layout.carriers.reshape(len(layout.sent), -1))
    known = ops.floats(layout.shortened * signals.KNOWN_ZERO_LLR)
    is_plain = np.array_equal(layout.sent, np.indices(layout.unfrozen.shape)[1])

    def next_level(level: Any, state: State) -> State:
        states, codewords, *paths = state
        llr = level_llrs(ops, alphabet, tables, level, states, list_size)
        if not is_plain:
            copies = ops.take(ops.concat([llr, ops.zeros_like(llr[:, :1])]), carriers[level])
            laps = carriers.shape[1] // mother
            llr = ops.sum(ops.reshape(copies, [-1, mother, laps])) + known[level]
        signs, order, metrics, *register = decode_level(
            ops, nodes, 2 * mother * level, list_size, llr, *paths
        )
        bits, metrics = ops.ints(signs < 0), ops.reshape(metrics, [-1, list_size])
        return (
            ops.xor(ops.rows(states, order), ops.take(bits, sent[level]) * toggles[level]),
            ops.rows(codewords, order) + bits * weights[level],
            ops.reshape(metrics - ops.min(metrics)[:, None], [-1]),
            *register,
        )

    blocks = ops.row_numbers(states)[:, None]
    states = ops.rows(states, ops.reshape(blocks + ops.ints(np.zeros(list_size)), [-1]))
    codewords = ops.zeros_like(states[:, :1]) + ops.ints(np.zeros(mother))
    only_first = ops.floats(np.where(np.arange(list_size), np.inf, 0))
    metrics = ops.reshape(ops.floats(ops.zeros_like(blocks)) + only_first, [-1])
    register = [ops.zeros_like(ops.row_numbers(metrics))] if layout.parities else []
    _, codewords, metrics, *_ = ops.repeat(
        layout.first_level, alphabet.num_levels, next_level, (states, codewords, metrics, *register)
    )
    return _choose_paths(ops, layout, codewords, ops.reshape(metrics, [-1, list_size]))


def _choose_paths(ops: Ops, layout: Layout, codewords: Tensor, metrics: Tensor) -> State:
    """The best path that passes the CRC, or else the best path."""
    list_size = metrics.shape[1]
    messages, checked = messages_of(ops, layout, transform(ops, codewords, layout.mother_length))
    passing = ops.where(ops.reshape(checked, [-1, list_size]), metrics, np.inf)
    passed = ops.min(passing) < np.inf
    _, ranking = ops.sort(ops.where(passed[:, None], passing, metrics))
    best = ops.row_numbers(metrics) * list_size + ranking[:, 0]
    return ops.rows(messages, best)[:, : layout.k], passed
