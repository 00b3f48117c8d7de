"""Repair: the bits that a family's block had too many, and decoding with them frozen.

A repair lists one level after another, each from its least reliable position on. So a further
repair of a block only adds to the end of each level's part.
"""

from functools import partial
from typing import Any

import numpy as np

from ..inputs import checks, signals
from .backend import Backend
from .block_tables import Frozen, OwnTables
from .blocks import decode_coset
from .ops import NUMPY, ArrayOps, State, Tensor, take_or_zero
from .polar import parity
from .received import Received
from .segments import Run, Segments
from .sources import Source


def checked_repair(
    source: Source, sizes: Any, batch: tuple[int, ...], fitting: Any = None, repair: Any = None
) -> tuple[np.ndarray, ...]:
    """`fitting` and `repair` with one batch axis, beside checked `sizes`; or nothing."""
    if not source.check_repair(fitting=fitting, repair=repair):
        return ()
    fitting = source.code.fitting_per_block(fitting, sizes, batch)
    repair = checks.as_array(repair)
    signals.check_numeric("repair", repair, "biuf")
    source.code.check_repair_shape(repair.shape, batch)
    repair = unpadded(NUMPY, repair.reshape(-1, source.repair_size), sizes, fitting)
    signals.check_bits("repair", repair)
    return fitting, repair


def unpadded(ops: ArrayOps, repair: Tensor, sizes: Tensor, fitting: Tensor) -> Tensor:
    """With zeros past each block's repair, where anything may stand."""
    places = ops.ints(np.arange(repair.shape[1]))
    return ops.where(places < ops.ints(ops.sum(sizes - fitting))[:, None], repair, 0)


def repair_bits(
    backend: Backend, source: Source, bits: Tensor, sizes: Tensor, fitting: Tensor
) -> Tensor:
    """[B, repair_size], for payloads [B, k]."""
    ops, width = backend.ops, source.repair_size

    def on_band(segments: Segments, bits: Tensor, sizes: Tensor, fitting: Tensor) -> State:
        values, places = [], []
        for run in segments.runs:
            tables, own, _ = _places(ops, segments, run, sizes, fitting, width)
            inputs = ops.reshape(tables.inputs(run.payloads(ops, bits)), [-1, own.shape[1]])
            values.append(inputs * ops.floats(own < width))
            places.append(own)
        order = ops.order(ops.concat(places))[:, :width]
        return ops.take_along(ops.concat(values), ops.ints(order)), sizes[:, 0] >= 0

    blank = partial(backend.zeros, sizes, width)
    return source.each_band(backend, on_band, blank, sizes, bits, sizes, fitting)[0]


def with_known(
    ops: ArrayOps, segments: Segments, sizes: Tensor, fitting: Tensor, repair: Tensor
) -> Segments:
    """Each run with its tables, the inputs [B * blocks, M] in `repair`, and the sizes left."""
    runs = []
    for run in segments.runs:
        tables, places, left = _places(ops, segments, run, sizes, fitting, repair.shape[1])
        bits = ops.reshape(take_or_zero(ops, repair, places), [-1, tables.unfrozen.shape[1]])
        runs.append(run._replace(known=(tables, tables.packed(bits), left)))
    return segments._replace(runs=runs)


def decode(backend: Backend, run: Run, received: Received) -> State:
    """The known inputs name a coset. Some may be the CRC's own, so they also shift its checks."""
    ops = backend.ops
    layout = run.layout
    tables, inputs, left = run.known
    messages = tables.messages(inputs)
    frozen = Frozen(left, parity(ops, messages, ops.floats(layout.check_matrix)))
    bits, passed = decode_coset(backend, layout, received, tables.labels(inputs), run.sizes, frozen)
    needs_no_symbols = (ops.sum(left) == 0) & (ops.sum(frozen.syndrome) == 0)
    return abs(ops.floats(bits) - tables.payloads(messages)), passed | needs_no_symbols


def _places(
    ops: ArrayOps, segments: Segments, run: Run, sizes: Tensor, fitting: Tensor, nowhere: int
) -> tuple[OwnTables, Tensor, Tensor]:
    """The run's tables, each input's place [B, blocks * m * M] in a repair, and the sizes left."""
    tables = OwnTables(ops, run.layout, run.sizes)  # type: ignore[arg-type]
    _, m, mother = tables.ranks.shape
    count = sum(own.num_blocks for own in segments.runs)
    sizes = sizes[:, None, :m]
    fitting = ops.minimum(fitting[:, None, :m], sizes)

    def before(x: Tensor) -> Tensor:
        return ops.ints(ops.sum(x[:, :, None, :] * ops.ints(np.tri(m, k=-1))))

    # A level's bits are dealt to the blocks in turn, from the most reliable on.
    first = (ops.ints(run.first + np.arange(run.num_blocks)[:, None]) - before(sizes)) % count
    dealt = first[..., None] + count * ops.reshape(tables.ranks, [-1, run.num_blocks, m, mother])
    is_known = (fitting[..., None] <= dealt) & (dealt < sizes[..., None])
    places = ops.where(is_known, (before(sizes - fitting) + sizes - 1)[..., None] - dealt, nowhere)
    left = ops.reshape((fitting - first + count - 1) // count, [-1, m])
    return tables, ops.reshape(places, [-1, run.num_blocks * m * mother]), left
