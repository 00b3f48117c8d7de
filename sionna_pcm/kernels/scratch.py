"""The kernels' working memory and inputs."""

import numpy as np

from ..runtime.received import Received
from .tables import Inputs, Paths, Tiles
from .vectors.jit import aligned_rows, kernel_input
from .vectors.vector import Lanes

# Above this size the demapper's tables are recomputed for each level instead of kept.
_LARGEST_TABLES_BYTES = 32 << 20
SPARE_ROWS = 8
_EMPTY = np.zeros((0, 0), np.int32)


class SamplesOutOfRange(Exception):
    """A kernel met samples that are too large or NaN; it checks them as it reads them."""


def as_inputs(received: Received, coset: np.ndarray | None = None) -> Inputs:
    y, precision, logits = _EMPTY, _EMPTY, _EMPTY[None]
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


def new_tiles(lanes: Lanes, num_symbols: int, table_size: int, keep_tables: bool) -> Tiles:
    width, count = lanes.width, -(-num_symbols // lanes.group)
    kept = keep_tables and 4 * width * table_size * count <= _LARGEST_TABLES_BYTES
    return Tiles(
        planes=aligned_rows(4 * (count + width), width, np.float32).reshape(4, -1),
        tables=aligned_rows(table_size * (count if kept else 1), width, np.float32),
        staging=aligned_rows(2 * width + 1, width, np.float32),
    )


def new_paths(lanes: Lanes, vectors: int, mother: int, num_words: int) -> Paths:
    def memory(count: int, dtype: type) -> np.ndarray:
        return aligned_rows(vectors * count, lanes.width, dtype).reshape(vectors, count, -1)

    return Paths(
        llr=memory(2 * mother + 1, np.float32),  # an odd stride spreads over the cache's sets
        words=memory(num_words, np.int32),
        orders=memory(mother.bit_length() + 1, np.int32),
        metrics=memory(1, np.float32)[:, 0],
        spare=aligned_rows(SPARE_ROWS * (vectors + 1), lanes.width, np.int32).reshape(
            SPARE_ROWS, -1
        ),
    )
