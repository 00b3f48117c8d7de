"""Whole codes from single blocks, for every back end: shaping, segments and retransmissions."""

from functools import reduce
from operator import and_
from typing import Protocol

import numpy as np

from ..code.mlc_code import MLCPolarCode
from .freezing import stages_of, transmission
from .layout import Layout, layout_of, shaping_layout_of
from .ops import ArrayOps, State, Tensor
from .polar import bits_to_labels
from .received import Received
from .segments import segments_of

# Adaptive decoding tries these list sizes first, as far as they are at most half the full one.
_LADDER = (1, 4, 32, 256)


class Backend(Protocol):
    """The linear encoder and the list decoder of one block. A coset is given by its labels."""

    @property
    def ops(self) -> ArrayOps: ...

    def encode(self, layout: Layout, bits: Tensor) -> Tensor: ...

    def search(
        self, layout: Layout, list_size: int, llr: np.ndarray | None, coset: Tensor
    ) -> Tensor:
        """The best message given these LLRs [N], or else the prior alone."""

    def decode(self, layout: Layout, received: Received, coset: Tensor | None) -> State: ...


def list_sizes(list_size: int, adaptive: bool) -> tuple[int, ...]:
    return (*(size for size in _LADDER if adaptive and 2 * size <= list_size), list_size)


def encode(backend: Backend, code: MLCPolarCode, bits: Tensor, rv: tuple[int, ...]) -> Tensor:
    """Payloads [B, k] to labels [B, len(rv) * N]."""
    labels = {version: _encode_version(backend, code, bits, version) for version in set(rv)}
    return backend.ops.concat([labels[version] for version in rv]) if len(rv) > 1 else labels[rv[0]]


def decode(backend: Backend, code: MLCPolarCode, received: Received, rv: tuple[int, ...]) -> State:
    """Payloads [B, k] and CRC status [B], from the transmissions `rv` side by side."""
    ops = backend.ops
    versions = [
        received.combine(ops, [i for i, sent in enumerate(rv) if sent == version], code.num_symbols)
        for version in range(max(rv) + 1)
    ]
    if code.num_blocks == 1:
        return _decode_block(backend, code, versions)
    payloads, failures = [], []
    for block, payload, symbols in segments_of(code):
        bits, passed = _decode_block(backend, block, [x.gather(ops, symbols) for x in versions])
        payloads.append(ops.reshape(bits, [-1, payload.size]))
        failures.append(ops.reshape(ops.floats(~passed), [-1, len(payload)]))
    return ops.concat(payloads)[:, : code.k], ops.max(ops.concat(failures)) == 0


def _encode_version(backend: Backend, code: MLCPolarCode, bits: Tensor, rv: int) -> Tensor:
    ops = backend.ops
    if code.num_blocks == 1:
        part, sources = transmission(code, rv)
        return _encode_block(backend, part, ops.take(bits, ops.ints(sources)) if rv else bits)
    segments, labels = segments_of(code), []
    for block, payload, symbols in segments:
        blocks = ops.reshape(_take_or_zero(ops, bits, payload.ravel()), [-1, block.k])
        labels.append(ops.reshape(_encode_version(backend, block, blocks, rv), [-1, symbols.size]))
    order = np.argsort(np.concatenate([segment.symbols.ravel() for segment in segments]))
    return ops.take(ops.concat(labels), ops.ints(order))


def _encode_block(backend: Backend, code: MLCPolarCode, bits: Tensor) -> Tensor:
    layout = layout_of(code)
    labels = backend.encode(layout, bits)
    if code.shaping:
        search = shaping_layout_of(code)
        llr = np.tile(layout.modem.prior_signs(), code.num_symbols) if layout.modem else None
        chosen = backend.search(search, code.shaping.list_size, llr, labels)
        labels = backend.ops.xor(labels, backend.encode(search, chosen))
    return bits_to_labels(labels, code.num_bits_per_symbol) if layout.modem else labels


def _decode_block(backend: Backend, code: MLCPolarCode, versions: list[Received]) -> State:
    """The last version first; the bits that it gives are frozen in those before it."""
    if len(versions) == 1:
        return backend.decode(layout_of(code), versions[0], None)
    ops, (stages, places) = backend.ops, stages_of(code, len(versions))
    decoded: list[Tensor] = []
    statuses = []
    for rv, whole, remaining, known in stages:
        coset = (
            backend.encode(whole, _take_or_zero(ops, ops.concat(decoded), known))
            if decoded
            else None
        )
        bits, passed = backend.decode(remaining, versions[rv], coset)
        decoded.append(bits)
        statuses.append(passed)
    return ops.take(ops.concat(decoded), ops.ints(places)), reduce(and_, statuses)


def _take_or_zero(ops: ArrayOps, bits: Tensor, indices: np.ndarray) -> Tensor:
    """An index just past the end reads a zero."""
    return ops.take(ops.concat([bits, ops.zeros_like(bits[:, :1])]), ops.ints(indices))
