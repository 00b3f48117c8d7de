"""Whole codes from single blocks, for every back end: bands, segments and retransmissions."""

from functools import partial

import numpy as np

from ..code.layout import layout_of
from . import blocks, extension, freezing, repair
from .backend import Backend
from .ops import State, Tensor, take_or_zero
from .received import Received
from .segments import Run, Segments
from .soft_output import LARGEST_LOGIT
from .sources import Source

# Adaptive decoding tries these list sizes first, as far as they are at most half the full one.
_LADDER = (1, 4, 32, 256)


def list_sizes(list_size: int, adaptive: bool) -> tuple[int, ...]:
    return (*(size for size in _LADDER if adaptive and 2 * size <= list_size), list_size)


def encode(
    backend: Backend, source: Source, bits: Tensor, rv: tuple[int, ...], sizes: Tensor | None
) -> Tensor:
    """Payloads [B, k] to labels [B, len(rv) * N]."""
    ops = backend.ops

    def on_band(segments: Segments, bits: Tensor) -> State:
        versions = {
            version: _encode_version(backend, segments, bits, version) for version in set(rv)
        }
        labels = ops.concat([versions[x] for x in rv]) if len(rv) > 1 else versions[rv[0]]
        return labels, labels[:, 0] >= 0

    def blank() -> Tensor:
        return ops.ints(backend.zeros(sizes, len(rv) * source.num_symbols))

    return source.each_band(backend, on_band, blank, sizes, bits)[0]


def decode(
    backend: Backend,
    source: Source,
    received: Received,
    rv: tuple[int, ...],
    soft: str | None,
    sizes: Tensor | None,
    repaired: State = (),
) -> State:
    """Payloads [B, k] and CRC status [B], from the transmissions `rv` side by side.

    With `soft`, also what `blocks.decode` gives for it, for version 0 alone. A family's blocks
    may be `repaired`, by their `fitting` and `repair`.
    """

    def on_band(segments: Segments, *parts: Tensor) -> State:
        ops = backend.ops
        count = len(received.parts)
        own = received._replace(parts=parts[:count])
        if repaired:
            segments = repair.with_known(ops, segments, *parts[count:])
        versions = {
            version: own.combine(
                ops, [i for i, x in enumerate(rv) if x == version], source.num_symbols
            )
            for version in sorted(set(rv))
        }
        return _decode_segments(backend, segments, versions, soft)

    blank = partial(backend.zeros, sizes, source.k)
    known = (sizes, *repaired) if repaired else ()
    return source.each_band(backend, on_band, blank, sizes, *received.parts, *known)


def _encode_version(backend: Backend, segments: Segments, bits: Tensor, rv: int) -> Tensor:
    ops = backend.ops
    labels = [_encode_run(backend, run, run.payloads(ops, bits), rv) for run in segments.runs]
    if segments.symbol_order is None:
        return labels[0]
    labels = [
        ops.reshape(x, [-1, run.symbols.size]) for x, run in zip(labels, segments.runs, strict=True)
    ]
    return take_or_zero(ops, ops.concat(labels), segments.symbol_order)


def _encode_run(backend: Backend, run: Run, bits: Tensor, rv: int) -> Tensor:
    ops, layout = backend.ops, run.layout
    if rv and run.code.extension:
        layout, bits = extension.version(ops, run.code, bits, rv)
    elif rv:
        code, sources = run.code.retransmissions[rv - 1]
        layout = layout_of(code)
        bits = ops.take(bits, ops.ints(sources))
    return blocks.encode(backend, layout, bits, run.sizes)


def _decode_segments(
    backend: Backend, segments: Segments, versions: dict[int, Received], soft: str | None
) -> State:
    ops = backend.ops
    results = []
    if segments.symbol_order is None:
        return _decode_run(backend, segments.runs[0], versions, soft)
    for run in segments.runs:
        own = {version: x.gather(ops, run.symbols) for version, x in versions.items()}
        bits, passed, *logits = _decode_run(backend, run, own, soft)
        parts = bits, ops.floats(~passed)[:, None], *logits
        results.append([ops.reshape(x, [-1, len(run.symbols) * x.shape[1]]) for x in parts])
    bits, failures, *logits = map(ops.concat, zip(*results, strict=True))
    if soft == "coded":
        m = run.layout.sent_alphabet.num_levels
        order = segments.symbol_order[:, None] * m + np.arange(m)
        filler = ops.zeros_like(logits[0][:, :m]) - LARGEST_LOGIT
        logits = [ops.take(ops.concat([logits[0], filler]), ops.ints(order.ravel()))]
    else:
        logits = list(map(segments.joined, logits))
    return segments.joined(bits), ops.max(failures) == 0, *logits


def _decode_run(
    backend: Backend, run: Run, versions: dict[int, Received], soft: str | None
) -> State:
    if run.known:
        return repair.decode(backend, run, versions[0])
    if max(versions):
        return (extension if run.code.extension else freezing).decode(backend, run.code, versions)
    return blocks.decode(backend, run.layout, versions[0], soft, run.sizes)
