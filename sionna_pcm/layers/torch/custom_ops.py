"""The layers' work as custom operators, which `torch.compile` calls instead of tracing.

An operator's arguments must be tensors or scalars, so it finds its codec or designer by a handle.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from ...backends.graph import backend as graph
from ...codec import encode_labels
from ...inputs import checks, signals
from ...transport.repair import checked_repair
from ...transport.whole_codes import list_sizes
from .handles import Handle as Handle  # the layers and their pickles name it here
from .handles import owner_of
from .ops import TorchOps, refuse


def operator(function: Callable[..., Any]) -> Any:
    # They all look at values on the host, which a CUDA graph cannot replay.
    name = f"sionna_pcm::{function.__name__}"
    tags = [torch.Tag.cudagraph_unsafe]
    return torch.library.custom_op(name, function, mutates_args=(), tags=tags)


def _checked_sizes(ops: TorchOps, codec: Any, sizes: torch.Tensor | None) -> torch.Tensor | None:
    return None if sizes is None else ops.ints(codec.code.check_sizes(sizes))


@operator
def checked_bits(bits: torch.Tensor) -> torch.Tensor:
    refuse((bits != 0) & (bits != 1), bits, f"bits {signals.BITS_RULE}")
    return bits.clone()


@operator
def decode(
    parts: torch.Tensor,
    no: torch.Tensor | None,
    handle: torch.Tensor,
    k: int,
    native: bool,
    kind: str = "symbols",
    rv: list[int] | None = None,
    soft: str | None = None,
    sizes: torch.Tensor | None = None,
    fitting: torch.Tensor | None = None,
    repair: torch.Tensor | None = None,
) -> tuple[torch.Tensor, torch.Tensor]:
    """`parts` holds LLRs or logits, or on its last axis the real and imaginary parts of y.

    The first result has `k` columns: the payload, or with `soft` the logits.
    """
    codec = owner_of(handle)
    if native:
        values = parts if no is None else torch.view_as_complex(parts.contiguous())
        decoded = codec._engine.decode(kind, soft, rv, values, no, sizes, fitting, repair)
        bits, passed, *logits = map(torch.from_numpy, decoded)
        return (logits[0] if soft else bits).to(parts), passed.to(parts.device)
    ops = TorchOps(parts.dtype, parts.device)
    inputs = [parts] if no is None else [*parts.unbind(-1), no.expand(parts.shape[:-1])]
    flat = tuple(part.flatten(1) for part in inputs)
    for fault in graph.faults(ops, kind, flat):
        refuse(*fault)
    ladder = list_sizes(codec.list_size, codec.adaptive)
    options = ladder, kind, soft, tuple(rv or (0,)), _checked_sizes(ops, codec, sizes)
    known = (checks.as_array(sizes), (len(parts),), fitting, repair) if sizes is not None else ()
    repaired = tuple(map(ops.ints, checked_repair(codec._source, *known))) if known else ()
    bits, passed, *logits = graph.decode(ops, codec._source, *options, repaired, *flat)
    return (logits[0] if soft else bits).contiguous(), passed


@operator
def encode(
    bits: torch.Tensor,
    handle: torch.Tensor,
    num_symbols: int,
    native: bool,
    rv: list[int] | None = None,
    sizes: torch.Tensor | None = None,
) -> torch.Tensor:
    """Labels [B, len(rv) * N], for any code that the layer does not encode by itself."""
    codec = owner_of(handle)
    versions = tuple(rv or (0,))
    if native:
        return (
            torch.from_numpy(encode_labels(codec, bits, rv, sizes))
            .flatten(1)
            .to(bits.device, torch.int64)
        )
    sizes = _checked_sizes(ops := TorchOps(bits.dtype, bits.device), codec, sizes)
    used = checked_bits(codec._source.unpadded(ops, bits, sizes))
    return graph.encode(ops, codec._source, versions, used, sizes).contiguous()


@operator
def repair_bits(
    bits: torch.Tensor,
    sizes: torch.Tensor,
    fitting: torch.Tensor,
    handle: torch.Tensor,
    size: int,
    native: bool,
) -> torch.Tensor:
    codec = owner_of(handle)
    ops = TorchOps(bits.dtype, bits.device)
    if native:
        return torch.from_numpy(codec.repair_bits(bits, sizes=sizes, fitting=fitting)).to(bits)
    rows = codec.code.check_sizes(sizes)
    sizes, fitting = map(
        ops.ints, (rows, codec.code.fitting_per_block(fitting, rows, (len(rows),)))
    )
    used = checked_bits(codec._source.unpadded(ops, bits, sizes))
    return graph.repair_bits(ops, codec._source, used, sizes, fitting).contiguous()


@operator
def level_sizes(
    k: torch.Tensor, num_symbols: torch.Tensor, handle: torch.Tensor, m: int
) -> torch.Tensor:
    sizes = owner_of(handle).level_sizes(checks.as_array(k), num_symbols)
    return torch.from_numpy(sizes).to(k.device)


@operator
def fill(
    sinr: torch.Tensor,
    margin_db: torch.Tensor,
    k: torch.Tensor | None,
    handle: torch.Tensor,
    m: int,
) -> torch.Tensor:
    return torch.from_numpy(owner_of(handle).fill(sinr, k, margin_db=margin_db)).to(sinr.device)


@operator
def map_labels(labels: torch.Tensor, sizes: torch.Tensor, handle: torch.Tensor) -> torch.Tensor:
    """A family's symbols [B, N, 2], as real and imaginary parts in the type of `labels`."""
    codec = owner_of(handle)
    ops = TorchOps(labels.dtype, labels.device)
    numbers = codec._source.point_numbers(ops, ops.ints(labels), _checked_sizes(ops, codec, sizes))
    return ops.floats(codec._source.points.view(np.float64).reshape(-1, 2))[numbers]


@fill.register_fake
def _filled_like(sinr: Any, margin_db: Any, k: Any, handle: Any, m: int) -> torch.Tensor:
    batch = torch.broadcast_shapes(sinr.shape[:-1], margin_db.shape, () if k is None else k.shape)
    return sinr.new_empty(*batch, m, dtype=torch.int32)


map_labels.register_fake(lambda labels, sizes, handle: labels.new_empty(*labels.shape, 2))
repair_bits.register_fake(
    lambda bits, sizes, fitting, handle, size, native: bits.new_empty(bits.shape[0], size)
)
checked_bits.register_fake(torch.empty_like)
decode.register_fake(
    lambda parts, no, handle, k, *_, **__: (
        parts.new_empty(parts.shape[0], k),
        parts.new_empty(parts.shape[0], dtype=torch.bool),
    )
)
encode.register_fake(
    lambda bits, handle, num_symbols, native, rv=None, sizes=None: bits.new_empty(
        bits.shape[0], len(rv or (0,)) * num_symbols, dtype=torch.int64
    )
)
level_sizes.register_fake(
    lambda k, num_symbols, handle, m: k.new_empty(*k.shape, m, dtype=torch.int32)
)
