"""The LDPC decoder's work as a custom operator, which `torch.compile` calls, not traces."""

import torch

from ..nr.ldpc_decoder import Decoding
from .custom_ops import operator


@operator
def decode_ldpc(
    llr: torch.Tensor,
    sizes: list[int],
    llr_max: float,
    hard_out: bool,
    return_infobits: bool,
    num_iter: int,
    rv: list[int],
) -> torch.Tensor:
    """`sizes` holds the first fields of a `Decoding`."""
    k, n, rows, graph = sizes
    decoding = Decoding(k, n, rows, graph, llr_max, hard_out, return_infobits)
    return torch.from_numpy(decoding.run(llr.cpu().numpy(), num_iter, rv)).to(llr)


decode_ldpc.register_fake(
    lambda llr, sizes, llr_max, hard_out, return_infobits, *_, **__: llr.new_empty(
        llr.shape[0], sizes[0] if return_infobits else sizes[1]
    )
)
