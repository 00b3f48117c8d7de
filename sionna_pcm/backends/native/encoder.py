"""The native linear encoder, with one block in each lane."""

from functools import lru_cache

import numpy as np

from ...code.layout import Layout
from ...simd.jit import aligned_rows, kernel, kernel_input, subroutine
from ...simd.operations import blocks_per_vector, ints
from ...simd.tracing import rows
from ...simd.vector import Lanes, Rows
from .plans import num_words, packing_of
from .tables import WORD, Packing
from .words import masked_parity, parity, toggled, transform

_LANES = Lanes(16, 1)


@subroutine
def _place_payload(runs: np.ndarray, packed: np.ndarray, inputs: np.ndarray, slot: int) -> None:
    five = np.uint32(5)
    low = np.uint32(31)
    run = 0
    while runs[run, 2]:
        place = runs[run, 0]
        source = runs[run, 1]
        mask = runs[run, 2]
        stretch = np.uint32(packed[source >> five]) >> (source & low) & mask
        inputs[place >> five, slot] |= np.int32(stretch << (place & low))
        run += 1


@subroutine
def _place_parities(lanes: Lanes, steps: np.ndarray, words: Rows) -> None:
    register = ints(lanes, 0)
    for step in range(len(steps)):
        place = steps[step, 0]
        read = steps[step, 1]
        write = steps[step, 2]
        if read:
            words[place >> 5] = words[place >> 5] | parity(register & read) << (place & 31)
        register = toggled(register, words, place, write)


@kernel
def _encode_blocks(
    lanes: Lanes,
    packing: Packing,
    parity_steps: np.ndarray,
    packed: np.ndarray,
    scratch: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Payloads as `packed` words [B, k / 32] to `labels` [B, N]."""
    num_symbols, num_levels = packing.sent.shape
    total = packing.crc_masks.shape[2]
    width = blocks_per_vector(lanes)
    words = rows(lanes, scratch)
    spare = scratch[total:]
    staged = rows(lanes, spare)
    last = len(packing.runs) - 1
    for first in range(0, len(packed), width):
        blocks = min(width, len(packed) - first)
        masks = packing.crc_masks[min(first, last) // width]
        for i in range(total):
            words[i] = ints(lanes, 0)
        for slot in range(blocks):
            runs = packing.runs[min(first + slot, last)]
            _place_payload(runs, packed[first + slot], scratch, slot)
        for check in range(len(masks)):
            staged[check] = masked_parity(lanes, words, masks[check])
        for slot in range(blocks):
            for check in range(len(masks)):
                place = np.int64(packing.crc_places[min(first + slot, last), check])
                scratch[place >> 5, slot] |= spare[check, slot] << (place & 31)
        _place_parities(lanes, parity_steps, words)
        transform(words, total, total // num_levels)
        for i in range(num_symbols):
            label = ints(lanes, 0)
            for j in range(num_levels):
                label = toggled(label, words, packing.sent[i, j], 1 << num_levels - 1 - j)
            staged[i] = label
        for slot in range(blocks):
            for i in range(num_symbols):
                labels[first + slot, i] = spare[i, slot]


def encode_linear(layout: Layout, bits: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
    """Payloads [B, k] to labels [B, N]. A family's layout needs the blocks' `sizes`."""
    packing = packing_of(layout, _LANES, sizes)
    num_bytes = -(-layout.k // 8)
    packed = np.zeros((len(bits), -(-layout.k // WORD)), "<i4")
    packed.view(np.uint8)[:, :num_bytes] = np.packbits(
        bits.astype(np.uint8, copy=False), axis=1, bitorder="little"
    )
    staged = max(layout.num_symbols, layout.check_matrix.shape[1])
    scratch = aligned_rows(num_words(layout) + staged, _LANES.width, np.int32)
    labels = np.empty((len(bits), layout.num_symbols), np.uint16)
    _encode_blocks(_LANES, packing, _parity_steps(layout), kernel_input(packed), scratch, labels)
    return labels


@lru_cache(maxsize=256)
def _parity_steps(layout: Layout) -> np.ndarray:
    """[steps, 3]: the place of each input that meets the register, and its `read` and `write`."""
    if layout.parities is None:
        return kernel_input(np.empty((0, 3)), np.int64)
    is_parity, read, write = layout.parities
    level, position = own = np.nonzero(is_parity | layout.unfrozen)
    places = level * max(layout.mother_length, WORD) + position
    return kernel_input(np.transpose([places, (read * is_parity)[own], write[own]]), np.int64)


@kernel
def _look_up_rows(labels: np.ndarray, values: np.ndarray, result: np.ndarray) -> None:
    for block in range(len(labels)):
        for i in range(labels.shape[1]):
            result[block, i] = values[labels[block, i]]


def look_up(labels: np.ndarray, values: np.ndarray, result: np.ndarray) -> np.ndarray:
    """Write `values[labels]` to `result`, several times as fast as NumPy's `take`."""
    word = f"u{values.itemsize}"
    labels = kernel_input(labels, np.uint16 if len(values) <= 1 << 16 else np.uint32)
    _look_up_rows(labels, kernel_input(values).view(word), result.view(word))
    return result
