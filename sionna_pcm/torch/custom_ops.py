"""The layers' work as custom operators, which `torch.compile` calls instead of tracing.

An operator's arguments must be tensors or scalars, so it finds its codec or designer by a handle.
"""

from collections.abc import Callable
from typing import Any

import torch

from ..code import checks, signals
from ..code.layout import layout_of
from ..kernels.codec import encode_labels
from ..tensors.decoder import decode as decode_in_graph
from ..tensors.decoder import faulty_symbols
from ..tensors.encoder import shaped_labels
from .handles import Handle as Handle  # pickles name it here
from .handles import owner_of
from .ops import TorchOps


def _operator(function: Callable[..., Any]) -> Any:
    # They all look at values on the host, which a CUDA graph cannot replay.
    name, tags = f"sionna_pcm::{function.__name__}", [torch.Tag.cudagraph_unsafe]
    return torch.library.custom_op(name, function, mutates_args=(), tags=tags)


def _refuse(faulty: torch.Tensor, values: torch.Tensor, rule: str) -> None:
    if faulty.any():
        raise ValueError(f"{rule}, got {values[faulty][0].item()}")


@_operator
def checked_bits(bits: torch.Tensor) -> torch.Tensor:
    _refuse((bits != 0) & (bits != 1), bits, f"bits {signals.BITS_RULE}")
    return bits.clone()


@_operator
def decode(
    parts: torch.Tensor, no: torch.Tensor, handle: torch.Tensor, k: int, native: bool
) -> tuple[torch.Tensor, torch.Tensor]:
    """`parts` is [B, N, 2], the real and imaginary parts of y; `no` is [B, 1] or [B, N]."""
    codec = owner_of(handle)
    if native:
        bits, passed = codec.decode(torch.view_as_complex(parts.contiguous()), no)
        return torch.from_numpy(bits).to(parts), torch.from_numpy(passed).to(parts.device)
    ops, layout = TorchOps(parts.dtype, parts.device), layout_of(codec.code)
    real, imag = parts.unbind(-1)
    no = no.expand_as(real)
    faulty_y, faulty_no = faulty_symbols(ops, real, imag, no)
    _refuse(faulty_no, no, signals.NO_RULE)
    _refuse(faulty_y, real + imag, signals.Y_RULE)
    bits, passed = decode_in_graph(ops, layout, codec.list_size, codec.adaptive, real, imag, no)
    return bits.contiguous(), passed


@_operator
def encode_shaped(
    bits: torch.Tensor, handle: torch.Tensor, num_symbols: int, native: bool
) -> torch.Tensor:
    codec = owner_of(handle)
    if native:
        return torch.from_numpy(encode_labels(codec, bits)).to(bits.device, torch.int64)
    return shaped_labels(TorchOps(bits.dtype, bits.device), codec.code, bits)


@_operator
def level_sizes(
    k: torch.Tensor, num_symbols: torch.Tensor, handle: torch.Tensor, m: int
) -> torch.Tensor:
    sizes = owner_of(handle).level_sizes(checks.as_array(k), num_symbols)
    return torch.from_numpy(sizes).to(k.device)


checked_bits.register_fake(torch.empty_like)
decode.register_fake(
    lambda parts, no, handle, k, native: (
        parts.new_empty(parts.shape[0], k),
        parts.new_empty(parts.shape[0], dtype=torch.bool),
    )
)
encode_shaped.register_fake(
    lambda bits, handle, num_symbols, native: bits.new_empty(
        bits.shape[0], num_symbols, dtype=torch.int64
    )
)
level_sizes.register_fake(
    lambda k, num_symbols, handle, m: k.new_empty(*k.shape, m, dtype=torch.int32)
)
