"""Adds a code's parities to its steps.

A node without parities is decoded as ever, and then recorded as a whole. A frozen node's
parities are all known when it starts. Only the smallest node can have a parity of its own bits.
"""

import numpy as np

from ...code.layout import Parities
from ...code.parity_bits import REGISTER_BITS
from ...transport.ops import NUMPY
from ...transport.polar import transform
from .schedule import FROZEN, LEAVES, MERGE, MIRROR, PARITY_MASKS, PRESET, RECORD, SKIP_LEFT
from .tables import WORD, Walk

Step = tuple[int, int, int, int]


def with_parities(walk: Walk, parities: Parities) -> Walk:
    levels, mother = parities.is_parity.shape
    reads, writes = np.zeros((2, levels, max(mother, WORD)), np.int64)
    last = np.flatnonzero(np.r_[True, parities.is_parity.ravel()])[-1] - 1
    schedules = []
    for level, steps in enumerate(np.split(walk.steps, walk.spans[0, 1:, 0])):
        own = Parities(*(np.asarray(part[level], np.int64) for part in parities))
        builder = _Level(own, reads[level], writes[level], last - level * mother)
        schedules.append([new for step in steps.tolist() for new in builder.around(*step)])
    ends = np.cumsum([0, *map(len, schedules)])
    return walk._replace(
        steps=np.concatenate(schedules).astype(np.int32),
        spans=np.stack([ends[:-1], ends[1:]], axis=1)[None],
        reads=reads.ravel().astype(np.int32),
        writes=writes.ravel().astype(np.int32),
    )


class _Level:
    """Fills `reads` and `writes` for one level, whose last parity or a later one is at `last`."""

    def __init__(self, own: Parities, reads: np.ndarray, writes: np.ndarray, last: int) -> None:
        self._read = own.read * (own.is_parity > 0)
        self._write = own.write
        self._reads = reads
        self._writes = writes
        self._last = last
        self._before = np.r_[0, np.cumsum(own.is_parity)].tolist()

    def around(self, operation: int, size: int, start: int, argument: int) -> list[Step]:
        step = (operation, size, start, argument)
        half = size // 2
        if operation == FROZEN and self._count(start, size):
            return [*self._frozen(start, size, size), step]
        if operation == SKIP_LEFT and self._count(start, half):
            return [*self._frozen(start, half, size), step]
        if operation == LEAVES and self._count(start, size):
            self._reads[start : start + size] = self._read[start : start + size]
            leaves = LEAVES, size, start, argument | self._leaf_masks(start, size) << PARITY_MASKS
            return [(PRESET, size, start, 0), leaves, *self._recorded(start, size)]
        ends_node = operation in (LEAVES, MERGE, MIRROR) and not self._count(start, size)
        is_root = size + 1 == len(self._before)
        if ends_node and (is_root or self._count(start & -2 * size, 2 * size)):
            return [step, *self._recorded(start, size)]
        return [step]

    def _count(self, start: int, size: int) -> int:
        return self._before[start + size] - self._before[start]

    def _recorded(self, start: int, size: int) -> list[Step]:
        """The inputs are the codeword's transform, so its bits write the transposed one."""
        if start + size > self._last:
            return []
        node = slice(start, start + size)
        self._writes[node] = _transformed(self._write[node][::-1])[::-1]
        return [(RECORD, size, start, 0)]

    def _frozen(self, start: int, size: int, row: int) -> list[Step]:
        node = slice(start, start + size)
        read = self._read[node].copy()
        write = self._write[node] * (self._read[node] > 0)
        # Each bit of the register, as a mask of what it held when the node began.
        held = 1 << np.arange(REGISTER_BITS)
        bits = np.arange(REGISTER_BITS)
        for i in np.flatnonzero(read) if write.any() else ():
            read[i] = np.bitwise_xor.reduce(held * (read[i] >> bits & 1))
            held ^= read[i] * (write[i] >> bits & 1)
        self._reads[node] = _transformed(read)
        return [(PRESET, size, start, row), *(self._recorded(start, size) if write.any() else ())]

    def _leaf_masks(self, start: int, size: int) -> int:
        """From the third input on, the first two bits are u0 + u1 and u1."""
        masks = 0
        for j in np.flatnonzero(self._read[start : start + size]).tolist():
            overlaps = (self._write[start : start + j] & self._read[start + j]).tolist()
            mask = sum((overlap.bit_count() & 1) << i for i, overlap in enumerate(overlaps))
            masks |= (mask ^ (mask & 1) << 1 if j > 1 else mask) + (1 << j) << size * j
        return masks


def _transformed(masks: np.ndarray) -> np.ndarray:
    return transform(NUMPY, masks[None], len(masks))[0]
