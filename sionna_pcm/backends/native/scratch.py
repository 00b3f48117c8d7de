"""The kernels' working memory and inputs."""

import numpy as np

from ...simd.jit import aligned_rows, kernel_input
from ...simd.vector import Lanes
from ...transport.received import Received
from .tables import Inputs, Paths, Tiles

# Above this size the demapper's tables are recomputed for each level instead of kept.
_LARGEST_TABLES_BYTES = 32 << 20
SPARE_ROWS = 8
_EMPTY = np.zeros((0, 0), np.int32)


class SamplesOutOfRange(Exception):
    """A kernel met samples that are too large or NaN; it checks them as it reads them."""


def as_inputs(received: Received, coset: np.ndarray | None = None) -> Inputs:
    y = _EMPTY
    precision = _EMPTY
    logits = _EMPTY[None]
    if received.kind == "symbols":
        y, precision = received.parts
    else:
        (values,) = received.parts
        logits = values.reshape(len(values), values.shape[1] // received.width, received.width)
    return Inputs(
        kernel_input(y, np.complex64).view(np.float32),
        kernel_input(precision, np.float32),
        kernel_input(logits, np.float32),
        kernel_input(_EMPTY if coset is None else coset, np.int32).view(np.float32),
    )


def _types(lanes: Lanes) -> tuple[type, type]:
    """Of LLRs and of integers."""
    return (np.int16, np.int16) if lanes.narrow else (np.float32, np.int32)


def new_tiles(lanes: Lanes, num_symbols: int, table_size: int, keep_tables: bool) -> Tiles:
    width = lanes.width
    count = -(-num_symbols // lanes.group)
    kept = keep_tables and 4 * width * table_size * count <= _LARGEST_TABLES_BYTES
    return Tiles(
        planes=aligned_rows(5 * (count + width), width, np.float32).reshape(5, -1),
        tables=aligned_rows(table_size * (count if kept else 1), width, np.float32),
        staging=aligned_rows(2 * width + 1, width, np.float32),
        llrs=aligned_rows(2 * width + 1, width, _types(lanes)[0]),
        gains=aligned_rows(3, width, np.float32),
    )


def new_paths(lanes: Lanes, vectors: int, mother: int, num_words: int) -> Paths:
    def memory(count: int, dtype: type) -> np.ndarray:
        return aligned_rows(vectors * count, lanes.width, dtype).reshape(vectors, count, -1)

    llr, integer = _types(lanes)
    return Paths(
        llr=memory(2 * mother + 1, llr),  # an odd stride spreads over the cache's sets
        words=memory(num_words * (2 if lanes.narrow else 1), integer),
        orders=memory(mother.bit_length() + 1, integer),
        metrics=memory(1, llr)[:, 0],
        spare=aligned_rows(SPARE_ROWS * (vectors + 1), lanes.width, integer).reshape(
            SPARE_ROWS, -1
        ),
    )
