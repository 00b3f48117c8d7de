"""The polar decoders' work as a custom operator, which `torch.compile` calls, not traces."""

import torch

from ..nr.polar_decoder import NAN_RULE, decoder_from_json
from .custom_ops import operator
from .ops import TorchOps, refuse


@operator
def decode_binary(
    llr: torch.Tensor, decoder_json: torch.Tensor, k: int, native: bool
) -> tuple[torch.Tensor, torch.Tensor]:
    decoder = decoder_from_json(decoder_json.cpu().numpy().tobytes())
    if native:
        bits, passed = decoder.natively(llr.cpu().numpy())
        return torch.from_numpy(bits).to(llr), torch.from_numpy(passed).to(llr.device)
    refuse(llr.isnan(), llr, NAN_RULE)
    bits, passed = decoder.in_graph(TorchOps(llr.dtype, llr.device), llr)
    return bits.contiguous(), passed


decode_binary.register_fake(
    lambda llr, decoder_json, k, native: (
        llr.new_empty(llr.shape[0], k),
        llr.new_empty(llr.shape[0], dtype=torch.bool),
    )
)
