"""From samples or logits to the log-likelihoods of an alphabet's leaves.

Symbols go in tiles of one vector: `group_size` symbols of each block.
"""

import numpy as np

from ...inputs.signals import LARGEST_SAMPLE
from ...simd.jit import subroutine
from ...simd.operations import (
    any_lane,
    blocks_per_vector,
    deinterleave,
    floats,
    group_size,
    maximum,
    raw_bits,
    wide_ints,
)
from ...simd.tracing import rows
from ...simd.transpose import transpose
from ...simd.vector import Lanes
from .tables import Inputs, Tiles, Trees

# `Tiles.planes` holds the real and the imaginary parts, and then these.
PRECISION = 2
COSET = 3
SAMPLED = 4
# A mean of bounded samples may round to just above the bound.
_LARGEST_BITS = int(np.float32(1.01 * LARGEST_SAMPLE).view(np.int32))


@subroutine
def _load_plane(
    lanes: Lanes, values: np.ndarray, part: int, parts: int, tiles: Tiles, target: np.ndarray
) -> None:
    """Every `parts`-th column of `values` [blocks, columns] from `part` on, as tiles."""
    blocks = blocks_per_vector(lanes)
    staged = rows(lanes, tiles.staging)
    tiled = rows(lanes, target)
    width = blocks * group_size(lanes)
    length = values.shape[1] // parts
    for start in range(0, length, width):
        for slot in range(blocks):
            block = values[min(slot, len(values) - 1), start * parts :]
            if start + width > length:  # a whole vector would read beyond the block
                for i in range(width):
                    tiles.staging[slot, i] = block[min(i, length - start - 1) * parts + part]
            elif parts == 1:
                staged[slot] = rows(lanes, block)[0]
            else:
                even, odd = deinterleave(rows(lanes, block)[0], rows(lanes, block)[1])
                staged[slot] = odd if part else even
        result = transpose(staged, blocks)
        for row in range(blocks):
            tiled[start // group_size(lanes) + row] = staged[result + row]


@subroutine
def load_tiles(
    lanes: Lanes, trees: Trees, inputs: Inputs, first: int, last: int, tiles: Tiles
) -> bool:
    """Returns False if a sample is too large or NaN, and must not be decoded."""
    largest = wide_ints(lanes, 0)
    samples = inputs.y[first:last]
    whole = samples.size // (blocks_per_vector(lanes) * group_size(lanes))
    for i in range(whole):
        largest = maximum(largest, raw_bits(abs(rows(lanes, samples)[i])))
    for i in range(whole * blocks_per_vector(lanes) * group_size(lanes), samples.size):
        largest = maximum(largest, raw_bits(abs(floats(lanes, samples.flat[i]))))
    for plane in range(4):
        values = inputs.y if plane < 2 else inputs.precision if plane == PRECISION else inputs.coset
        if values.size and (plane != 1 or trees.axes[-1, 1] > 0):
            parts = 2 if plane < 2 else 1
            _load_plane(lanes, values[first:last], plane % parts, parts, tiles, tiles.planes[plane])
    return not any_lane(largest > _LARGEST_BITS)


@subroutine
def fill_leaves(
    lanes: Lanes, trees: Trees, inputs: Inputs, first: int, tiles: Tiles, tile: int, base: int
) -> None:
    """Write each tree's leaves, prior included, to the table rows from `base` on."""
    table = rows(lanes, tiles.tables)
    count = trees.leaves.shape[1]
    if inputs.logits.size:
        blocks = blocks_per_vector(lanes)
        start = tile * group_size(lanes)
        absent = count - inputs.logits.shape[2]  # an LLR leaves out the label 0
        for slot in range(min(blocks, len(inputs.logits) - first)):
            for i in range(min(group_size(lanes), inputs.logits.shape[1] - start)):
                logits = inputs.logits[first + slot, start + i]
                for leaf in range(count):
                    column = trees.labels[leaf] - absent
                    value = logits[np.uint64(column)] if column >= 0 else np.float32(0)
                    tiles.tables[base + leaf, i * blocks + slot] = value + trees.log_prior[0, leaf]
        return
    real, imag = rows(lanes, tiles.planes[0])[tile], rows(lanes, tiles.planes[1])[tile]
    precision = rows(lanes, tiles.planes[PRECISION])[tile if inputs.precision.shape[1] > 1 else 0]
    for tree in range(len(trees.axes)):
        on_real, on_imag = trees.axes[tree, 0] > 0, trees.axes[tree, 1] > 0
        along = real if on_real else imag
        for leaf in range(count):
            point = trees.leaves[tree, leaf]
            offset = along - (point.real if on_real else point.imag)
            distance = offset * offset
            if on_real and on_imag:
                distance = distance + (imag - point.imag) * (imag - point.imag)
            prior = floats(lanes, trees.log_prior[tree, leaf])
            table[base + tree * count + leaf] = prior - distance * precision
