"""The APP LLR of each bit on its own, for BICM."""

import numpy as np

from ...constellations.alphabet import Alphabet
from ...simd.jit import kernel
from ...simd.operations import group_size
from ...simd.tracing import rows
from ...simd.vector import Lanes
from ...transport.received import Received
from .llr_math import log_sum
from .scratch import SamplesOutOfRange, as_inputs, new_tiles
from .tables import Inputs, Tiles, Trees, trees_of
from .tiles import fill_leaves, load_tiles

_LANES = Lanes(32, 32)


@kernel
def _demap_blocks(
    lanes: Lanes, trees: Trees, inputs: Inputs, tiles: Tiles, llr: np.ndarray
) -> bool:
    table = rows(lanes, tiles.tables)
    result = rows(lanes, tiles.staging)
    group = group_size(lanes)
    num_trees, count = trees.leaves.shape
    num_symbols = llr.shape[1]
    for block in range(len(llr)):
        if not load_tiles(lanes, trees, inputs, block, block + 1, tiles):
            return False
        for start in range(0, num_symbols, group):
            fill_leaves(lanes, trees, inputs, block, tiles, start // group, 0)
            for level in range(llr.shape[2] - 1, -1, -1):
                root = level % num_trees * count
                half = 1 << level // num_trees
                zero = table[root]
                one = table[root + half]
                for node in range(root + 1, root + half):
                    zero = log_sum(zero, table[node])
                    one = log_sum(one, table[node + half])
                result[0] = one - zero
                for node in range(root, root + half if half > 1 else root):
                    table[node] = log_sum(table[node], table[node + half])
                for i in range(min(group, num_symbols - start)):
                    llr[block, np.uint64(start + i), level] = tiles.staging[0, i]
    return True


def demap_bits(alphabet: Alphabet, received: Received) -> np.ndarray:
    """log P(1)/P(0) of shape [B, N * m], with the alphabet's prior."""
    blocks = len(received.parts[0])
    num_symbols = received.parts[0].shape[1] // received.width
    llr = np.empty((blocks, num_symbols, alphabet.num_levels), np.float32)
    tiles = new_tiles(_LANES, num_symbols, alphabet.leaves.size, keep_tables=False)
    if not _demap_blocks(_LANES, trees_of(alphabet), as_inputs(received), tiles, llr):
        raise SamplesOutOfRange
    return llr.reshape(blocks, num_symbols * alphabet.num_levels)
