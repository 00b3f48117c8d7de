"""One transmission of one block: what lies around the linear code. Scrambling, shaping, masks."""

import numpy as np

from ..code.layout import Layout
from .backend import Backend
from .block_tables import Frozen
from .ops import ArrayOps, State, Tensor, look_up
from .polar import bits_to_labels, level_weights, parity
from .received import Received
from .register import precoded, unprecoded
from .soft_output import logits_of


def encode(backend: Backend, layout: Layout, bits: Tensor, sizes: Tensor | None = None) -> Tensor:
    """Payloads [B, k] to labels [B, N]."""
    ops, modem = backend.ops, layout.modem
    if layout.masked_checks is not None:
        bits = ops.concat([ops.floats(bits), _unmasked_crc(ops, layout, bits)])
    labels = backend.encode(layout, precoded(ops, layout, bits), sizes)
    labels = _scrambled(backend, layout, labels, labels, sizes)
    if layout.search:
        llr = (
            np.tile(modem.prior_signs(), layout.num_symbols // modem.num_levels) if modem else None
        )
        chosen = backend.search(layout.search, llr, labels, sizes)
        labels = ops.xor(labels, backend.encode(layout.search, chosen, sizes))
    return bits_to_labels(labels, modem.num_levels) if modem else labels


def decode_coset(
    backend: Backend,
    layout: Layout,
    received: Received,
    coset: Tensor | None,
    sizes: Tensor | None = None,
    frozen: Frozen | None = None,
) -> State:
    """`coset` is the linear codeword of the bits that are known."""
    coset = _scrambled(backend, layout, coset, received.parts[-1], sizes)
    return backend.decode(layout, received, coset, sizes, frozen)


def decode(
    backend: Backend, layout: Layout, received: Received, soft: str | None, sizes: Tensor | None
) -> State:
    """Payloads and CRC status. With `soft` also "coded" or "payload" logits, or the "mask"."""
    ops = backend.ops
    k = layout.k if layout.masked_checks is None else len(layout.masked_checks)
    inputs, passed = decided = decode_coset(backend, layout, received, None, sizes)
    whole = unprecoded(ops, layout, inputs)
    bits = whole[:, :k]
    if not soft:
        return bits, passed
    if soft == "mask":
        return bits, passed, abs(ops.floats(whole[:, k:]) - _unmasked_crc(ops, layout, bits))
    signs = 1.0 if layout.scrambling is None else ops.floats(1 - 2 * layout.scrambling)
    llr = signs * backend.demap(layout, received)
    if soft == "coded":
        return bits, passed, signs * logits_of(backend, layout, llr, decided, None)
    return bits, passed, logits_of(backend, layout, llr, decided, whole)[:, :k]


def _scrambled(
    backend: Backend, layout: Layout, labels: Tensor | None, like: Tensor, sizes: Tensor | None
) -> Tensor | None:
    """`labels`, or else zeros for the rows of `like`, with each block's scrambling added."""
    ops = backend.ops
    weights = level_weights(layout)
    keys = ops.ints(ops.zeros_like(like[:, :1]))
    values = [0]
    if sizes is not None:
        keys = ops.sum(ops.ints(sizes == 0) * ops.ints(weights))[:, None]
        values = list(backend.possible(keys, 2 * weights[0]))
    found = {x: own for x in values if (own := layout.scrambling_for(x)) is not None}
    if not found:
        return labels
    numbers = np.zeros(max(values) + 1, int)
    numbers[list(found)] = 1 + np.arange(len(found))
    table = ops.ints(np.array([np.zeros(layout.num_symbols), *found.values()]))
    scrambling = ops.rows(table, look_up(ops, numbers, keys)[:, 0])
    return scrambling if labels is None else ops.xor(labels, scrambling)


def _unmasked_crc(ops: ArrayOps, layout: Layout, bits: Tensor) -> Tensor:
    return parity(ops, ops.floats(bits), ops.floats(layout.masked_checks))
