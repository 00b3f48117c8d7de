"""The native linear encoder, with one block in each lane."""

import numpy as np

from ..runtime.layout import Layout
from .tables import WORD, Packing, packing_of
from .vectors.jit import aligned_rows, kernel, kernel_input
from .vectors.simd import blocks_per_vector, ints
from .vectors.tracing import rows
from .vectors.vector import Lanes
from .words import masked_parity, toggled, transform

_LANES = Lanes(16, 1)


@kernel
def _encode_blocks(
    lanes: Lanes, packing: Packing, packed: np.ndarray, scratch: np.ndarray, labels: np.ndarray
) -> None:
    """Payloads as `packed` words [B, k / 32] to `labels` [B, N]."""
    (num_symbols, num_levels), total = packing.sent.shape, packing.crc_masks.shape[1]
    width, words, spare = blocks_per_vector(lanes), rows(lanes, scratch), scratch[total:]
    staged = rows(lanes, spare)
    for first in range(0, len(packed), width):
        blocks = min(width, len(packed) - first)
        for slot in range(blocks):
            for i in range(packed.shape[1]):
                spare[i, slot] = packed[first + slot, i]
        for i in range(total):
            words[i] = ints(lanes, 0)
        for run in range(len(packing.runs)):
            place, source = np.int64(packing.runs[run, 0]), np.int64(packing.runs[run, 1])
            stretch = staged[source >> 5] >> (source & 31) & packing.runs[run, 2]
            words[place >> 5] = words[place >> 5] | stretch << (place & 31)
        # Each check covers one CRC bit, so those set earlier do not disturb it.
        for check in range(len(packing.crc_masks)):
            place = np.int64(packing.crc_places[check])
            bit = masked_parity(lanes, words, packing.crc_masks[check])
            words[place >> 5] = words[place >> 5] | bit << (place & 31)
        transform(words, total, total // num_levels)
        for i in range(num_symbols):
            label = ints(lanes, 0)
            for j in range(num_levels):
                label = toggled(label, words, packing.sent[i, j], 1 << num_levels - 1 - j)
            staged[i] = label
        for slot in range(blocks):
            for i in range(num_symbols):
                labels[first + slot, i] = spare[i, slot]


def encode_linear(layout: Layout, bits: np.ndarray) -> np.ndarray:
    """Payloads [B, k] to labels [B, N]."""
    packing, num_bytes = packing_of(layout), -(-layout.k // 8)
    packed = np.zeros((len(bits), -(-layout.k // WORD)), "<i4")
    packed.view(np.uint8)[:, :num_bytes] = np.packbits(
        bits.astype(np.uint8, copy=False), axis=1, bitorder="little"
    )
    scratch = aligned_rows(packing.crc_masks.shape[1] + layout.num_symbols, _LANES.width, np.int32)
    labels = np.empty((len(bits), layout.num_symbols), np.uint16)
    _encode_blocks(_LANES, packing, kernel_input(packed), scratch, labels)
    return labels


@kernel
def _look_up_rows(labels: np.ndarray, values: np.ndarray, result: np.ndarray) -> None:
    for block in range(len(labels)):
        for i in range(labels.shape[1]):
            result[block, i] = values[labels[block, i]]


def look_up(labels: np.ndarray, values: np.ndarray, result: np.ndarray) -> np.ndarray:
    """Write `values[labels]` to `result`, several times as fast as NumPy's `take`."""
    word = f"u{values.itemsize}"
    _look_up_rows(
        kernel_input(labels, np.uint16), kernel_input(values).view(word), result.view(word)
    )
    return result
