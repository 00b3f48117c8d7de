"""The graph back end for whole codes, and its rules for input."""

from collections.abc import Callable
from functools import partial, reduce
from operator import or_
from typing import Any

import numpy as np

from ...code.layout import Layout
from ...inputs import signals
from ...transport import repair
from ...transport import whole_codes as transport
from ...transport.block_tables import Frozen, OwnTables, tables_of
from ...transport.decision_checks import amend_decisions
from ...transport.ops import State, Tensor, look_up
from ...transport.received import LARGEST_LLR, Received
from ...transport.sources import Source
from .decoder import decode_tables
from .demapper import bit_llrs, leaf_metrics, llr_tables
from .encoder import LinearEncoder
from .ops import Ops
from .soft_cancellation import cancel

Versions = tuple[int, ...] | None


class GraphBackend:
    """Tries the `list_sizes` in turn, each on the whole batch if any block's CRC has failed."""

    def __init__(self, ops: Ops, list_sizes: tuple[int, ...] = ()) -> None:
        self.ops = ops
        self._list_sizes = list_sizes

    @property
    def list_size(self) -> int:
        return self._list_sizes[-1]

    @property
    def rungs(self) -> list["GraphBackend"]:
        return [GraphBackend(self.ops, (size,)) for size in self._list_sizes]

    def zeros(self, like: Tensor, width: int) -> Tensor:
        return self.ops.floats(self.ops.zeros_like(like[:, :1])) + self.ops.floats(np.zeros(width))

    def possible(self, keys: Tensor, count: int) -> range:
        return range(count)

    def encode(self, layout: Any, bits: Tensor, sizes: Tensor | None = None) -> Tensor:
        if sizes is None:
            return LinearEncoder(self.ops, layout)(bits)
        tables = OwnTables(self.ops, layout, sizes)
        return tables.labels(tables.packed(tables.inputs(bits)))

    def search(
        self, layout: Layout, llr: np.ndarray | None, coset: Tensor, sizes: Tensor | None
    ) -> Tensor:
        ops = self.ops.single()
        erased = ops.floats(ops.zeros_like(coset))
        if llr is None:
            received = Received("symbols", (erased, erased, erased))
        else:
            received = Received("llr", (erased + ops.floats(llr),))
        llrs = llr_tables(ops, leaf_metrics(ops, layout.alphabet, received))
        states = look_up(ops, layout.alphabet.label_states(), coset)
        return decode_tables(tables_of(ops, layout, sizes), layout.search_paths, llrs, states)[0]

    def demap(self, layout: Layout, received: Received) -> Tensor:
        ops = self.ops
        llr = received.parts[0]
        if received.kind != "llr":
            layout = layout.for_logits if received.kind == "logits" else layout
            llr = bit_llrs(ops, leaf_metrics(ops, layout.sent_alphabet, received))
        return ops.clip(llr, -LARGEST_LLR, LARGEST_LLR)

    def cancel(self, layout: Layout, llr: Tensor, coded: bool) -> Tensor:
        return cancel(self.ops, layout, llr, coded)

    def retry(self, decided: State, attempt: Callable[..., State], *inputs: Tensor) -> State:
        ops = self.ops
        values, passed = decided

        def amended() -> State:
            new_values, new_passed = attempt(*inputs)
            return ops.where(passed[:, None], values, new_values), passed | new_passed

        return ops.branch(ops.sum(ops.floats(~passed)) > 0, amended, lambda: (values, passed))

    def decode(
        self,
        layout: Layout,
        received: Received,
        coset: Tensor | None,
        sizes: Tensor | None = None,
        frozen: Frozen | None = None,
    ) -> State:
        ops = self.ops
        soft = Received("llr", (self.demap(layout, received),)) if layout.modem else received
        layout = layout.for_logits if received.kind == "logits" else layout
        llrs = llr_tables(ops, leaf_metrics(ops, layout.alphabet, soft))
        no_coset = ops.ints(ops.zeros_like(llrs[:, :, 0, 0]))
        tables = tables_of(ops, layout, sizes, frozen)
        states = no_coset if coset is None else look_up(ops, layout.alphabet.label_states(), coset)
        first, *others = self._list_sizes[-1 if layout.needs_full_list else 0 :]
        decided = decode_tables(tables, first, llrs, states)
        for size in others:
            decided = self.retry(decided, partial(decode_tables, tables, size), llrs, states)
        return amend_decisions(tables, received, coset, decided)


def encode(ops: Ops, source: Source, rv: Versions, bits: Tensor, sizes: Tensor | None) -> Tensor:
    """Payloads [B, k] to labels [B, len(rv) * N]."""
    return transport.encode(GraphBackend(ops), source, bits, rv or (0,), sizes)


def repair_bits(ops: Ops, source: Source, bits: Tensor, sizes: Tensor, fitting: Tensor) -> Tensor:
    return repair.repair_bits(GraphBackend(ops), source, bits, sizes, fitting)


def faults(ops: Ops, kind: str, inputs: State) -> list[tuple[Tensor, Tensor, str]]:
    """For each rule in `signals`: the mask of what breaks it, the values to show, and the rule."""
    # NaN is tested by name: graph optimisers rewrite `not a < b` as `a >= b`.
    if kind != "symbols":
        return [(ops.is_nan(inputs[0]), inputs[0], f"{kind} {signals.SOFT_RULE}")]
    real, imag, no = inputs
    size = abs(real) / 2 + abs(imag) / 2
    return [
        (ops.is_nan(no) | (no < signals.MOST_NEGATIVE_NO), no, signals.NO_RULE),
        (ops.is_nan(size) | ((size == np.inf) & (no < np.inf)), real + imag, signals.Y_RULE),
    ]


def decode(
    ops: Ops,
    source: Source,
    list_sizes: tuple[int, ...],
    kind: str,
    soft: str | None,
    rv: Versions,
    sizes: Tensor | None,
    repaired: State,
    *inputs: Tensor,
) -> State:
    """As `transport.decode`, from (real, imag, no) or LLRs or logits, each [B, size].

    A block with a faulty value fails its CRC, since compiled code cannot raise.
    """
    sound = ~reduce(or_, (mask for mask, *_ in faults(ops, kind, inputs)))
    width = source.width(kind)
    limit = signals.LARGEST_SAMPLE if kind == "symbols" else LARGEST_LLR
    parts = [ops.where(sound, ops.clip(part, -limit, limit), 0.0) for part in inputs[:2]]
    if kind == "symbols":
        parts.append(ops.where(sound, 1 / ops.clip(inputs[2], signals.SMALLEST_NO, np.inf), 0.0))
    elif kind == "logits":  # so that a common offset does not swamp the prior
        by_symbol = ops.reshape(parts[0], [-1, width])
        parts = [ops.reshape(by_symbol - ops.max(by_symbol)[:, None], [-1, parts[0].shape[1]])]
    received = Received(kind, tuple(parts), width)
    backend = GraphBackend(ops, list_sizes)
    options = rv or (0,), soft, sizes, repaired
    bits, passed, *logits = transport.decode(backend, source, received, *options)
    if repaired:
        fitting, known = repaired
        used = ops.floats(repair.unpadded(ops, known, sizes, fitting))
        passed = passed & (ops.min(ops.minimum(fitting, sizes - fitting)) >= 0)
        passed = passed & (ops.min(ops.floats((used == 0) | (used == 1))) > 0)
    return bits, passed & (ops.min(ops.floats(sound)) > 0), *logits
