"""What a batch of blocks yields."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from .groups import Groups
from .user_sums import UserSums


@dataclass(frozen=True)
class Counts:
    """Sums over blocks. The sums of squares give intervals that respect errors' clustering."""

    blocks: int = 0
    idle_blocks: int = 0  # link adaptation found nothing to send
    block_errors: int = 0
    undetected_errors: int = 0
    bits: int = 0
    bit_errors: int = 0
    bit_errors_squared: int = 0
    delivered_bits: int = 0
    delivered_bits_squared: int = 0
    retransmissions: int = 0
    wasted_squared: int = 0  # under HARQ: of each block's transmissions that delivered nothing
    forgone_transmissions: int = 0  # under HARQ: not sent, because a wrong block was accepted
    # Under HARQ with payloads that vary: of each block's slots, the sum of their squares and of
    # their products with its delivered bits.
    transmissions_squared: int = 0
    delivered_by_transmissions: int = 0
    by_user: UserSums = field(default=UserSums(), repr=False)
    # What transmissions on part of a slot have left to others.
    spared_symbols: int = field(default=0, repr=False)
    groups: Groups = field(default=Groups(), repr=False, compare=False)

    @classmethod
    def of(
        cls,
        sent: np.ndarray,
        decoded: np.ndarray,
        accepted: np.ndarray,
        k: np.ndarray | None = None,
    ) -> "Counts":
        """Rows are padded with zeros where the payloads `k` vary. A payload of 0 is idle."""
        k = np.full(len(sent), sent.shape[1]) if k is None else k
        return cls.of_errors(wrong_bits(sent, decoded), accepted, k)

    @classmethod
    def of_errors(cls, errors: np.ndarray, accepted: np.ndarray, k: np.ndarray) -> "Counts":
        """From each block's wrong bits."""
        is_wrong = errors > 0
        errors = errors[is_wrong]
        delivered = k[~is_wrong].astype(np.int64)
        return cls(
            blocks=len(k),
            idle_blocks=int((k == 0).sum()),
            block_errors=len(errors),
            undetected_errors=int(accepted[is_wrong].sum()),
            bits=int(k.sum()),
            bit_errors=int(errors.sum()),
            bit_errors_squared=int(errors @ errors),
            delivered_bits=int(delivered.sum()),
            delivered_bits_squared=int(delivered @ delivered),
        )

    def _grouped(
        self, units: np.ndarray, errors: np.ndarray, k: np.ndarray, symbols: np.ndarray
    ) -> "Counts":
        """With the `groups` of blocks that belong to these slots or users."""
        is_wrong = errors > 0
        return replace(self, groups=Groups.of(units, k * ~is_wrong, symbols, is_wrong, k > 0))

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(Counts)))


SUMS = [column.name for column in fields(Counts) if column.type is int]
# The other fields, each of which is stored as text.
TEXTS: dict[str, type[UserSums] | type[Groups]] = {"by_user": UserSums, "groups": Groups}


def wrong_bits(sent: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """In each block. Most have none, so only the others are counted."""
    differences = sent != decoded
    is_wrong = differences.any(axis=1)
    errors = np.zeros(len(sent), np.int64)
    errors[is_wrong] = differences[is_wrong].sum(axis=1)
    return errors
