"""A layout's tables as each block sees them, in array operations."""

from typing import Any

import numpy as np

from ..code.family_layout import FamilyLayout
from ..code.layout import Layout
from .ops import ArrayOps, Tensor, look_up, take_or_zero
from .polar import bits_of, inputs_at, level_weights


def tables_of(ops: ArrayOps, layout: Any, sizes: Tensor | None) -> "SharedTables":
    return SharedTables(ops, layout) if sizes is None else OwnTables(ops, layout, sizes)


class SharedTables:
    """All blocks have one code. `owners` always gives the block of each row, if there are paths."""

    def __init__(self, ops: ArrayOps, layout: Layout) -> None:
        self.ops, self.layout = ops, layout
        self.k: Any = layout.k

    def row(self, table: Tensor, level: Any, owners: Tensor | None = None) -> Tensor:
        """That of `level`, in one of the layout's tables."""
        return table[level]

    @property
    def unfrozen(self) -> Tensor:
        """[1 or B, m * M]: the inputs that may be 1."""
        return self.ops.ints(self.layout.without_parities.unfrozen.reshape(1, -1))

    def messages(self, inputs: Tensor, owners: Tensor | None = None) -> Tensor:
        """Payload and CRC, as the rows of the check matrix take them, from `inputs` [B, M]."""
        return inputs_at(self.ops, self.layout, inputs, self.layout.message)

    def payloads(self, messages: Tensor) -> Tensor:
        return messages[:, : self.layout.k]


class OwnTables(SharedTables):
    """Each block has its own `sizes` [B, m].

    Zeros before a payload leave its CRC as it is. So messages are aligned at their ends, and all
    share one check matrix.
    """

    layout: FamilyLayout

    def __init__(self, ops: ArrayOps, layout: FamilyLayout, sizes: Tensor) -> None:
        super().__init__(ops, layout)
        reserved, (m, mother) = ops.ints(layout.reserved), (sizes.shape[1], layout.mother_length)
        self._kinds = look_up(ops, layout.kinds, sizes + reserved)
        ranks = ops.rows(ops.ints(layout.ranks), ops.reshape(self._kinds, [-1]))
        ranks = ops.reshape(ranks, [-1, m, mother]) - reserved[:, None]
        is_shaping, is_below = (
            ops.reshape(ranks < x, [-1, m * mother]) for x in (0, sizes[..., None])
        )
        self._unfrozen = ops.ints(is_shaping if layout.search_paths else is_below)
        # Sorted by this, a message comes last, and frozen inputs pad it.
        roles = self._unfrozen
        if not layout.search_paths:
            roles = roles - 2 * ops.ints(is_shaping)
            self.k = ops.clip(ops.ints(ops.sum(sizes)) - layout.check_matrix.shape[1], 0, layout.k)
        self._order = ops.sort(ops.floats(roles))[1]
        self._padding = (layout.k - self.k + 0 * sizes[:, 0])[:, None]

    def row(self, table: Tensor, level: Any, owners: Tensor | None = None) -> Tensor:
        kinds = self._kinds[:, level]
        return self.ops.rows(table, kinds if owners is None else self.ops.rows(kinds, owners))

    @property
    def unfrozen(self) -> Tensor:
        return self._unfrozen

    def messages(self, inputs: Tensor, owners: Tensor | None = None) -> Tensor:
        ops, places = self.ops, self._order[:, -len(self.layout.check_matrix) :]
        bits = ops.concat([bits_of(ops, inputs, x) for x in level_weights(self.layout).tolist()])
        return ops.take_along(
            bits, ops.ints(places if owners is None else ops.rows(places, owners))
        )

    def payloads(self, messages: Tensor) -> Tensor:
        return self._shifted(super().payloads(messages), self._padding)

    def aligned(self, payloads: Tensor) -> Tensor:
        """The inverse of `payloads`."""
        return self._shifted(payloads, -self._padding)

    def inputs(self, messages: Tensor) -> Tensor:
        """The inverse of `messages`, as bits [B, m * M]."""
        ops, size = self.ops, messages.shape[1]
        places = ops.ints(ops.sort(ops.floats(self._order))[1]) - (self._order.shape[1] - size)
        return take_or_zero(ops, messages, ops.where(places >= 0, places, size))

    def _shifted(self, bits: Tensor, by: Tensor) -> Tensor:
        ops, k = self.ops, self.layout.k
        places = ops.ints(np.arange(k)) + by
        return take_or_zero(ops, bits, ops.where((places >= 0) & (places < k), places, k))
