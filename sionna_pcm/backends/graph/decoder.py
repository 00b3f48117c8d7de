"""The multistage list decoder in tensor operations."""

from typing import Any, cast

import numpy as np

from ...inputs import signals
from ...transport.block_tables import SharedTables
from ...transport.ops import State, Tensor, pick, take_or_zero
from ...transport.polar import level_weights, transform
from .demapper import level_llrs
from .list_level import decode_level, nodes_of
from .ops import Ops


def decode_tables(own: SharedTables, list_size: int, tables: Tensor, states: Tensor) -> State:
    """Decode from the demapper's tables; `states` [B, N] names a coset of the code."""
    ops = cast(Ops, own.ops)
    layout = own.layout
    alphabet, mother = layout.alphabet, layout.mother_length
    nodes = nodes_of(ops, own)
    weights = ops.table(level_weights(layout))
    toggles = ops.table(np.array([rule.toggle for rule in alphabet.rules]))
    sent = ops.ints(layout.sent)
    carriers = ops.ints(layout.carriers.reshape(len(layout.sent), -1))
    known = ops.floats(layout.shortened * signals.KNOWN_ZERO_LLR)
    is_plain = np.array_equal(layout.sent, np.indices(layout.unfrozen.shape)[1])
    blocks = ops.row_numbers(states)[:, None]
    owners = ops.reshape(blocks + ops.ints(np.zeros(list_size)), [-1])

    def next_level(level: Any, state: State) -> State:
        states, codewords, *paths = state
        llr = level_llrs(ops, alphabet, tables, level, states, list_size)
        if not is_plain:
            copies = take_or_zero(ops, llr, own.row(carriers, level, owners))
            laps = carriers.shape[1] // mother
            llr = ops.sum(ops.reshape(copies, [-1, mother, laps])) + own.row(known, level, owners)
        signs, order, metrics, *register = decode_level(ops, nodes, level, list_size, llr, *paths)
        bits = ops.ints(signs < 0)
        metrics = ops.reshape(metrics, [-1, list_size])
        sent_bits = pick(ops, bits, own.row(sent, level, owners))
        return (
            ops.xor(ops.rows(states, order), sent_bits * toggles[level]),
            ops.rows(codewords, order) + bits * weights[level],
            ops.reshape(metrics - ops.min(metrics)[:, None], [-1]),
            *register,
        )

    states = ops.rows(states, owners)
    codewords = ops.zeros_like(states[:, :1]) + ops.ints(np.zeros(mother))
    only_first = ops.floats(np.where(np.arange(list_size), np.inf, 0))
    metrics = ops.reshape(ops.floats(ops.zeros_like(blocks)) + only_first, [-1])
    register = [ops.zeros_like(ops.row_numbers(metrics))] if layout.parities else []
    _, codewords, metrics, *_ = ops.repeat(
        layout.first_level, alphabet.num_levels, next_level, (states, codewords, metrics, *register)
    )
    messages = own.messages(transform(ops, codewords, mother), owners)
    best, passed = _choose_paths(ops, own.passes_crc(messages, owners), metrics, list_size)
    return own.payloads(ops.rows(messages, best)), passed


def _choose_paths(ops: Ops, checked: Tensor, metrics: Tensor, list_size: int) -> State:
    """The best path that passes the CRC, or else the best path."""
    checked, metrics = (ops.reshape(x, [-1, list_size]) for x in (checked, metrics))
    passing = ops.where(checked, metrics, np.inf)
    passed = ops.min(passing) < np.inf
    _, ranking = ops.sort(ops.where(passed[:, None], passing, metrics))
    return ops.row_numbers(metrics) * list_size + ranking[:, 0], passed
