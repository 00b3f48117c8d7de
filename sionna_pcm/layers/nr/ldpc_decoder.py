"""Runs the compiled LDPC decoder on the LLRs of Sionna's `LDPC5GEncoder`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...codec.chunks import in_chunks
from ...inputs import signals
from ...ldpc.block import LDPCBlock, nr_block
from ...ldpc.decoder import SMALLEST_BELIEF
from ...threads import thread_count

NAN_RULE = f"llr_ch {signals.SOFT_RULE}"


class Decoding(NamedTuple):
    """All that a call depends on, as plain numbers."""

    k: int
    n: int
    interleaver_rows: int
    graph: int
    llr_max: float
    hard_out: bool
    return_infobits: bool

    @property
    def output_size(self) -> int:
        return self.k if self.return_infobits else self.n

    def run(self, llr: np.ndarray, num_iter: int, rv: Sequence[int]) -> np.ndarray:
        """From log P(1)/P(0) [B, len(rv), n] to float32 [B, `output_size`]."""
        block = _block(self.k, self.n, self.interleaver_rows, self.graph, any(rv))
        result = np.empty((len(llr), self.output_size), np.float32)
        places = slice(self.k) if self.return_infobits else block.versions[0].bits

        def decode_chunk(rows: slice) -> None:
            received = llr[rows].clip(-self.llr_max, self.llr_max)
            if np.isnan(received.max()):
                raise ValueError(f"{NAN_RULE}, got nan")
            beliefs = block.decode(received, rv, num_iter, llr_max=self.llr_max).beliefs[:, places]
            if self.hard_out:
                # Ties give ones, as in Sionna. So silence is no word that a CRC accepts.
                result[rows] = beliefs <= SMALLEST_BELIEF
            else:
                result[rows] = -beliefs.clip(-self.llr_max, self.llr_max)

        in_chunks(decode_chunk, len(llr), self.n, thread_count("num_threads", None), 1)
        return result


@lru_cache(maxsize=64)
def _block(k: int, n: int, rows: int, graph: int, with_rvs: bool) -> LDPCBlock:
    return nr_block(k, n // rows, rows, graph, with_rvs)
