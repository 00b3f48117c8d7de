"""Frozen inputs that are parities of earlier ones, from a register for each path.

The register lies among the orders, in the row before the current one. The masks are given for a
node's codeword bits, so that a whole node takes one step: see `parity_steps`.
"""

import numpy as np

from ...simd.jit import subroutine
from ...simd.operations import flip_sign, select
from ...simd.tracing import rows
from ...simd.vector import Lanes
from .tables import Paths
from .words import as_sign, bit_of, parity, word_of


@subroutine
def preset(
    lanes: Lanes, reads: np.ndarray, paths: Paths, vectors: int, size: int, start: int, row: int
) -> None:
    """Set the bits that earlier nodes decide. A frozen node's LLRs then see them as zeros."""
    for vector in range(vectors):
        register = rows(lanes, paths.orders[vector])[paths.orders.shape[1] - 2]
        llr, words = rows(lanes, paths.llr[vector]), rows(lanes, paths.words[vector])
        for i in range(size):
            mask = np.int64(reads[np.uint64(i)])
            if mask:
                bit = parity(register & mask)
                word = word_of(lanes, start + i)
                words[word] = words[word] | bit << bit_of(lanes, start + i)
                if row:
                    llr[row + i] = flip_sign(llr[row + i], as_sign(bit, 0))


@subroutine
def record(
    lanes: Lanes, writes: np.ndarray, paths: Paths, vectors: int, size: int, start: int
) -> None:
    for vector in range(vectors):
        orders, words = rows(lanes, paths.orders[vector]), rows(lanes, paths.words[vector])
        register = orders[paths.orders.shape[1] - 2]
        bits = words[word_of(lanes, start)]
        bits = bits >> bit_of(lanes, start)
        for i in range(size):
            if i and not bit_of(lanes, i):
                bits = words[word_of(lanes, start + i)]
            toggled = register ^ np.int64(writes[np.uint64(i)])
            register = select(as_sign(bits, 0) < 0, toggled, register)
            bits = bits >> 1
        orders[paths.orders.shape[1] - 2] = register
