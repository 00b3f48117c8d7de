"""Whole codes from single blocks, for every back end: shaping, segments and retransmissions."""

import numpy as np

from ..code.crc import check_matrix
from ..code.layout import Layout, layout_of, shaping_layout_of
from ..code.mlc_code import MLCPolarCode
from . import extension, freezing
from .backend import Backend
from .ops import ArrayOps, State, Tensor, take_or_zero
from .polar import bits_to_labels, parity
from .received import Received
from .register import precoded, unprecoded
from .segments import segments_of, symbol_order
from .soft_output import LARGEST_LOGIT, logits_of

# Adaptive decoding tries these list sizes first, as far as they are at most half the full one.
_LADDER = (1, 4, 32, 256)


def list_sizes(list_size: int, adaptive: bool) -> tuple[int, ...]:
    return (*(size for size in _LADDER if adaptive and 2 * size <= list_size), list_size)


def encode(backend: Backend, code: MLCPolarCode, bits: Tensor, rv: tuple[int, ...]) -> Tensor:
    """Payloads [B, k] to labels [B, len(rv) * N]."""
    labels = {version: _encode_version(backend, code, bits, version) for version in set(rv)}
    return backend.ops.concat([labels[version] for version in rv]) if len(rv) > 1 else labels[rv[0]]


def decode(
    backend: Backend,
    code: MLCPolarCode,
    received: Received,
    rv: tuple[int, ...],
    soft: str | None = None,
) -> State:
    """Payloads [B, k] and CRC status [B], from the transmissions `rv` side by side.

    With `soft`, "coded" or "payload", also the logits of those bits, for version 0 alone.
    """
    ops = backend.ops
    versions = {
        version: received.combine(
            ops, [i for i, sent in enumerate(rv) if sent == version], code.num_symbols
        )
        for version in sorted(set(rv))
    }
    if code.num_blocks == 1:
        return _decode_block(backend, code, versions, soft)
    results = []
    for block, _, symbols in segments_of(code):
        own = {version: x.gather(ops, symbols) for version, x in versions.items()}
        bits, passed, *logits = _decode_block(backend, block, own, soft)
        parts = bits, ops.floats(~passed)[:, None], *logits
        results.append([ops.reshape(x, [-1, len(symbols) * x.shape[1]]) for x in parts])
    bits, failures, *logits = map(ops.concat, zip(*results, strict=True))
    if soft:
        m = code.num_bits_per_symbol
        order = (
            symbol_order(code)[:, None] * m + np.arange(m) if soft == "coded" else np.arange(code.k)
        )
        filler = ops.zeros_like(logits[0][:, :m]) - LARGEST_LOGIT
        logits = [ops.take(ops.concat([logits[0], filler]), ops.ints(order.ravel()))]
    return bits[:, : code.k], ops.max(failures) == 0, *logits


def _encode_version(backend: Backend, code: MLCPolarCode, bits: Tensor, rv: int) -> Tensor:
    ops = backend.ops
    if code.num_blocks == 1:
        return _encode_block(backend, code, bits, rv)
    labels = []
    for block, payload, symbols in segments_of(code):
        blocks = ops.reshape(take_or_zero(ops, bits, payload.ravel()), [-1, block.k])
        labels.append(ops.reshape(_encode_version(backend, block, blocks, rv), [-1, symbols.size]))
    return take_or_zero(ops, ops.concat(labels), symbol_order(code))


def _encode_block(backend: Backend, code: MLCPolarCode, bits: Tensor, rv: int) -> Tensor:
    ops, layout = backend.ops, layout_of(code)
    if rv and code.extension:
        layout, bits = extension.version(ops, code, bits, rv)
    elif rv:
        code, sources = code.retransmissions[rv - 1]
        layout, bits = layout_of(code), ops.take(bits, ops.ints(sources))
    if code.masked_bits:
        bits = ops.concat([ops.floats(bits), _unmasked_crc(ops, code, bits)])
    labels = backend.encode(layout, precoded(ops, layout, bits))
    labels = scrambled_and_shaped(backend, code, layout, labels)
    return bits_to_labels(labels, code.num_bits_per_symbol) if layout.modem else labels


def scrambled_and_shaped(
    backend: Backend, code: MLCPolarCode, layout: Layout, labels: Tensor
) -> Tensor:
    """What follows the linear encoder."""
    ops = backend.ops
    if code.scrambling is not None:
        labels = ops.xor(labels, ops.ints(code.scrambling))
    if code.shaping:
        search = shaping_layout_of(code)
        llr = np.tile(layout.modem.prior_signs(), code.num_symbols) if layout.modem else None
        chosen = backend.search(search, code.shaping.list_size, llr, labels)
        labels = ops.xor(labels, backend.encode(search, chosen))
    return labels


def _decode_block(
    backend: Backend, code: MLCPolarCode, versions: dict[int, Received], soft: str | None
) -> State:
    if code.extension and max(versions):
        return extension.decode(backend, code, versions)
    ops, layout = backend.ops, layout_of(code)
    inputs, passed = decided = freezing.decode(backend, code, versions)
    whole = unprecoded(ops, layout, inputs)
    bits, last = whole[:, : code.k], whole[:, code.k :]
    if not soft:
        return bits, passed
    if soft == "mask":
        return bits, passed, abs(ops.floats(last) - _unmasked_crc(ops, code, bits))
    signs = 1.0 if code.scrambling is None else ops.floats(1 - 2 * code.scrambling)
    llr = signs * backend.demap(layout, versions[0])
    if soft == "coded":
        return bits, passed, signs * logits_of(backend, layout, llr, decided, None)
    return bits, passed, logits_of(backend, layout, llr, decided, whole)[:, : code.k]


def _unmasked_crc(ops: ArrayOps, code: MLCPolarCode, bits: Tensor) -> Tensor:
    """The CRC's last `masked_bits`, as the payloads `bits` set them."""
    matrix = check_matrix(code.crc_degree, code.k)[: code.k, -code.masked_bits :]
    return parity(ops, ops.floats(bits), ops.floats(matrix))
