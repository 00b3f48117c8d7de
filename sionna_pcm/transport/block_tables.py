"""A layout's tables as each block sees them, in array operations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..code.family_layout import FamilyLayout
from ..code.layout import Layout
from .ops import ArrayOps, Tensor, look_up, take_or_zero
from .polar import as_labels, bits_of, inputs_at, level_weights, parity, sent_labels, transform


@dataclass(frozen=True)
class Frozen:
    """What a repair has frozen in a family's blocks."""

    fitting: Tensor  # [B, m]: the sizes that are left
    syndrome: Tensor  # [B, r]: what the frozen bits add to each check of the CRC

    def __getitem__(self, rows: Any) -> "Frozen":
        return Frozen(self.fitting[rows], self.syndrome[rows])


def tables_of(
    ops: ArrayOps, layout: Any, sizes: Tensor | None, frozen: Frozen | None = None
) -> "SharedTables":
    return SharedTables(ops, layout) if sizes is None else OwnTables(ops, layout, sizes, frozen)


class SharedTables:
    """All blocks have one code. `owners` always gives the block of each row, if there are paths."""

    def __init__(self, ops: ArrayOps, layout: Layout) -> None:
        self.ops = ops
        self.layout = layout
        self.k: Any = layout.k  # that must be heard
        self._frozen: Frozen | None = None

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

    def passes_crc(self, messages: Tensor, owners: Tensor | None = None) -> Tensor:
        # A column of zeros spares a code without CRC an empty product.
        ops = self.ops
        checks = np.pad(self.layout.check_matrix, ((0, 0), (0, 1)))
        found = parity(ops, messages, ops.floats(checks))
        if self._frozen:
            due = self._frozen.syndrome
            found = abs(found[:, :-1] - (due if owners is None else ops.rows(due, owners)))
        return ops.sum(found) == 0

    def labels(self, inputs: Tensor) -> Tensor:
        """The linear codewords [B, N] of `inputs` [B, M]."""
        ops = self.ops
        sent = self.ops.ints(self.layout.sent)
        rows = [self.row(sent, level) for level in range(self.layout.alphabet.num_levels)]
        return sent_labels(ops, transform(ops, inputs, self.layout.mother_length), rows)


class OwnTables(SharedTables):
    """Each block has its own `sizes` [B, m].

    Zeros before a payload leave its CRC as it is. So messages are aligned at their ends, and all
    share one check matrix.
    """

    layout: FamilyLayout

    def __init__(
        self, ops: ArrayOps, layout: FamilyLayout, sizes: Tensor, frozen: Frozen | None = None
    ) -> None:
        super().__init__(ops, layout)
        reserved = ops.ints(layout.reserved)
        m, mother = (sizes.shape[1], layout.mother_length)
        self._kinds = look_up(ops, layout.kinds, sizes + reserved)
        ranks = ops.rows(ops.ints(layout.ranks), ops.reshape(self._kinds, [-1]))
        self.ranks = ops.reshape(ranks, [-1, m, mother]) - reserved[:, None]

        def below(rank: Any) -> Tensor:
            return ops.reshape(self.ranks < rank, [-1, m * mother])

        is_shaping = below(0)
        is_below = below(sizes[..., None])
        self._unfrozen = ops.ints(is_shaping if layout.search_paths else is_below)
        # Sorted by this, a message comes last, and frozen inputs pad it.
        roles = self._unfrozen
        if not layout.search_paths:
            roles = roles - 2 * ops.ints(is_shaping)
            self.k = ops.clip(ops.ints(ops.sum(sizes)) - layout.check_matrix.shape[1], 0, layout.k)
        self._order = ops.order(roles)
        self._padding = (layout.k - self.k + 0 * sizes[:, 0])[:, None]
        if frozen:
            self._frozen = frozen
            self._unfrozen = ops.ints(below(frozen.fitting[..., None]))
            self.k = ops.minimum(self.k, ops.ints(ops.sum(frozen.fitting)))

    def row(self, table: Tensor, level: Any, owners: Tensor | None = None) -> Tensor:
        kinds = self._kinds[:, level]
        return self.ops.rows(table, kinds if owners is None else self.ops.rows(kinds, owners))

    @property
    def unfrozen(self) -> Tensor:
        return self._unfrozen

    def messages(self, inputs: Tensor, owners: Tensor | None = None) -> Tensor:
        ops = self.ops
        places = self._order[:, -len(self.layout.check_matrix) :]
        bits = ops.concat([bits_of(ops, inputs, x) for x in level_weights(self.layout).tolist()])
        return ops.take_along(
            bits, ops.ints(places if owners is None else ops.rows(places, owners))
        )

    def payloads(self, messages: Tensor) -> Tensor:
        return self._shifted(super().payloads(messages), self._padding)

    def inputs(self, payloads: Tensor) -> Tensor:
        """The transform's inputs as bits [B, m * M], for `payloads` and their CRC."""
        ops, layout = self.ops, self.layout
        messages = self._shifted(ops.floats(payloads), -self._padding)
        if layout.check_matrix.size:
            crc = parity(ops, messages, ops.floats(layout.check_matrix[: layout.k]))
            messages = ops.concat([messages, crc])
        size = messages.shape[1]
        places = ops.ints(ops.order(self._order)) - (self._order.shape[1] - size)
        return take_or_zero(ops, messages, ops.where(places >= 0, places, size))

    def packed(self, inputs: Tensor) -> Tensor:
        """Bits [B, m * M] as [B, M]."""
        return as_labels(self.ops.ints(inputs), level_weights(self.layout).tolist())

    def _shifted(self, bits: Tensor, by: Tensor) -> Tensor:
        ops = self.ops
        k = self.layout.k
        places = ops.ints(np.arange(k)) + by
        return take_or_zero(ops, bits, ops.where((places >= 0) & (places < k), places, k))
