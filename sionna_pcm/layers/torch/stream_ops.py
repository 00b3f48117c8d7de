"""The stream layers' work as custom operators. Complex numbers are pairs on a last axis."""

import torch

from ...streams import graph
from ...streams.factorisation import factorise
from ...streams.vectors import Vectors
from ...transport.whole_codes import list_sizes
from .custom_ops import checked_bits, operator
from .handles import owner_of
from .ops import TorchOps, refuse


@operator
def encode_streams(
    bits: torch.Tensor, handle: torch.Tensor, num_streams: int, num_symbols: int, native: bool
) -> torch.Tensor:
    codec = owner_of(handle)
    if native:
        return torch.view_as_real(torch.from_numpy(codec._streams.encode(bits))).to(bits)
    x = graph.encode(TorchOps(bits.dtype, bits.device), codec.code, checked_bits(bits))
    return torch.view_as_real(x).contiguous()


@operator
def decode_streams(
    y: torch.Tensor,
    h: torch.Tensor,
    noise: torch.Tensor,
    handle: torch.Tensor,
    k: int,
    is_coloured: bool,
    native: bool,
) -> tuple[torch.Tensor, torch.Tensor]:
    codec = owner_of(handle)
    vectors = Vectors(_complex(y), _complex(h), _complex(noise) if is_coloured else noise)
    if native:
        bits, passed = codec._streams.decode(Vectors(*(x.cpu().numpy() for x in vectors)))
        status = torch.from_numpy(passed.ravel()).to(y.device)
        return torch.from_numpy(bits.reshape(-1, k)).to(y), status
    ops = TorchOps(y.dtype, y.device)
    stages, faults = factorise(ops, codec.code._placement, graph.in_full(ops, vectors))
    for fault in faults:
        refuse(*fault)
    ladder = list_sizes(codec.list_size, codec.adaptive)
    bits, passed = graph.decode(ops, codec.code, ladder, stages)
    return bits.contiguous(), passed


def _complex(pairs: torch.Tensor) -> torch.Tensor:
    return torch.view_as_complex(pairs if pairs.stride(-1) == 1 else pairs.contiguous())


encode_streams.register_fake(
    lambda bits, handle, num_streams, num_symbols, native: bits.new_empty(
        bits.shape[0], num_streams, num_symbols, 2
    )
)
decode_streams.register_fake(
    lambda y, h, noise, handle, k, *_, **__: (
        y.new_empty(y[..., 0, 0, 0].numel(), k),
        y.new_empty(y[..., 0, 0, 0].numel(), dtype=torch.bool),
    )
)
