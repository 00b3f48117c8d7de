"""Counts by groups of slots or users, from which a lead over another link gets its interval.

Links that meet the same draws put each slot or user into the same group. So the difference between
two links scatters from group to group only as far as the links really differ.
"""

from dataclasses import dataclass

import numpy as np

GROUPS = 32
# Each batch starts so many groups further on, so that small batches fill all groups too.
_STRIDE = 13
_KINDS = 4


@dataclass(frozen=True)
class Groups:
    """For each group: the delivered bits, the symbols spent, the block errors and the sent blocks.

    It is empty where nothing was recorded.
    """

    sums: tuple[int, ...] = ()

    @classmethod
    def of(cls, units: np.ndarray, *kinds: np.ndarray) -> "Groups":
        """From those four figures of each block, and the number of its slot or user."""
        groups = units % GROUPS
        return cls._from(np.array([np.bincount(groups, kind, GROUPS) for kind in kinds]))

    @classmethod
    def _from(cls, table: np.ndarray) -> "Groups":
        return cls(tuple(table.astype(np.int64).ravel().tolist()))

    @property
    def table(self) -> np.ndarray:
        """[4, groups]"""
        return np.reshape(self.sums, (_KINDS, GROUPS))

    def of_batch(self, index: int) -> "Groups":
        return self._from(np.roll(self.table, _STRIDE * index, axis=1)) if self else self

    def __add__(self, other: "Groups") -> "Groups":
        return self._from(self.table + other.table) if self and other else self or other

    def __bool__(self) -> bool:
        return bool(self.sums)

    def as_text(self) -> str:
        return " ".join(map(str, self.sums))

    @classmethod
    def from_text(cls, text: str) -> "Groups":
        return cls(tuple(map(int, text.split())))
