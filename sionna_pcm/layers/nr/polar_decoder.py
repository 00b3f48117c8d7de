"""Runs the list decoder on a binary code's LLRs, in either back end."""

import json
from functools import lru_cache
from typing import Any

import numpy as np

from ...backends.graph.backend import GraphBackend
from ...backends.graph.ops import Ops
from ...backends.native.backend import NativeBackend
from ...backends.native.list_decoder import lanes_for
from ...code.crc import warn_of_early_stops
from ...inputs import signals
from ...threads import for_each_chunk, thread_count
from ...transport.ops import State, Tensor
from ...transport.received import Received
from .polar_code import BinaryCode, binary_layout_of

NAN_RULE = f"llr_ch {signals.SOFT_RULE}"
# A chunk of this many LLRs stays in the cache, and a batch of 1,000 still gives several.
_CHUNK_VALUES = 1 << 16


class BinaryDecoder:
    """From log P(1)/P(0) [B, n], clipped to `llr_max`, to bits [B, k] and CRC status [B].

    It tries the `list_sizes` in turn on the blocks whose CRC fails.
    """

    def __init__(
        self,
        code: BinaryCode,
        list_sizes: tuple[int, ...],
        llr_max: float,
        arithmetic: str = "auto",
    ) -> None:
        self.code = code
        self.list_sizes = list_sizes
        self.llr_max = llr_max
        self.layout = binary_layout_of(code)
        self.k = self.layout.k
        self.n = len(code.sent)
        warn_of_early_stops(self.layout.check_matrix.shape[1], list_sizes)
        self._arithmetic = arithmetic
        self._native = NativeBackend(list_sizes, arithmetic)

    def natively(self, llr: np.ndarray, num_threads: int | None = None) -> State:
        bits = np.empty((len(llr), self.k), np.uint8)
        passed = np.empty(len(llr), bool)

        def decode_chunk(chunk: slice) -> None:
            clipped = llr[chunk].clip(-self.llr_max, self.llr_max).astype(np.float32, copy=False)
            if np.isnan(clipped.max()):
                raise ValueError(f"{NAN_RULE}, got nan")
            received = Received("llr", (clipped,))
            bits[chunk], passed[chunk] = self._native.decode(self.layout, received, None)

        per_vector = lanes_for(self.list_sizes[0]).blocks
        rows = max(_CHUNK_VALUES // self.n // per_vector, 1) * per_vector
        for_each_chunk(decode_chunk, len(llr), rows, thread_count("num_threads", num_threads))
        return bits, passed

    def in_graph(self, ops: Ops, llr: Tensor) -> State:
        """A block with a NaN fails its CRC, since compiled code cannot raise."""
        is_nan = ops.is_nan(llr)
        clipped = ops.where(~is_nan, ops.clip(llr, -self.llr_max, self.llr_max), 0.0)
        backend = GraphBackend(ops, self.list_sizes)
        bits, passed = backend.decode(self.layout, Received("llr", (clipped,)), None)
        return bits, passed & (ops.max(ops.floats(is_nan)) == 0)

    def to_json(self) -> bytes:
        return json.dumps([self.code, self.list_sizes, self.llr_max, self._arithmetic]).encode()

    def __reduce__(self) -> tuple[Any, ...]:
        return decoder_from_json, (self.to_json(),)


@lru_cache(maxsize=64)
def decoder_from_json(text: bytes) -> BinaryDecoder:
    (mother_length, message, sent, *rest), list_sizes, *options = json.loads(text)
    code = BinaryCode(mother_length, tuple(message), tuple(sent), *rest)
    return BinaryDecoder(code, tuple(list_sizes), *options)
