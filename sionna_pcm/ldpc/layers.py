"""A quasi-cyclic parity-check matrix, by its shifts."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix


class Layers(NamedTuple):
    """A base graph: each layer has some edges, and each edge a column and a shift.

    A layer is Z checks, and a column Z bits, where Z is the `lifting`. Along an edge, check i reads
    bit (i + shift) mod Z of the column.
    """

    starts: np.ndarray  # of each layer's edges, and the end of the last
    columns: np.ndarray
    shifts: np.ndarray
    own_columns: np.ndarray  # of each layer: one that no other layer reads, or -1
    lifting: int

    @classmethod
    def of(cls, checks: csr_matrix, lifting: int) -> "Layers":
        first_checks = checks[::lifting].sorted_indices()
        starts = first_checks.indptr.astype(np.int64)
        columns, shifts = np.divmod(first_checks.indices.astype(np.int64), lifting)
        last = columns[starts[1:] - 1]
        own_columns = np.where(np.bincount(columns)[last] == 1, last, -1)
        return cls(starts, columns, shifts, own_columns, lifting)

    @property
    def num_columns(self) -> int:
        return int(self.columns.max()) + 1

    def within(self, num_columns: int) -> "Layers":
        """Without the last layers, whose own columns lie beyond the first `num_columns`."""
        count = len(self.own_columns) - (self.num_columns - num_columns)
        edges = slice(self.starts[count])
        return Layers(
            self.starts[: count + 1],
            self.columns[edges],
            self.shifts[edges],
            self.own_columns[:count],
            self.lifting,
        )

    def matrix(self) -> csr_matrix:
        z = self.lifting
        layer_of_edge = np.repeat(np.arange(len(self.own_columns)), np.diff(self.starts))
        checks = z * layer_of_edge[:, None] + np.arange(z)
        bits = z * self.columns[:, None] + (self.shifts[:, None] + np.arange(z)) % z
        return csr_matrix((np.ones(bits.size, np.uint8), (checks.ravel(), bits.ravel())))
