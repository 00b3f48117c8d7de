"""What a batch of blocks yields."""

from dataclasses import dataclass, field, fields

import numpy as np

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
    # Under HARQ with payloads that vary: of each block's transmissions, the sum of their squares
    # and of their products with its delivered bits.
    transmissions_squared: int = 0
    delivered_by_transmissions: int = 0
    by_user: UserSums = field(default=UserSums(), repr=False)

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
        wrong, errors = (differences := sent != decoded).any(axis=1), np.zeros(len(sent), np.int64)
        errors[wrong] = differences[wrong].sum(axis=1)
        return cls.of_errors(errors, accepted, k)

    @classmethod
    def of_errors(cls, errors: np.ndarray, accepted: np.ndarray, k: np.ndarray) -> "Counts":
        """From each block's wrong bits."""
        wrong = errors > 0
        errors, delivered = errors[wrong], k[~wrong].astype(np.int64)
        return cls(
            blocks=len(k),
            idle_blocks=int((k == 0).sum()),
            block_errors=len(errors),
            undetected_errors=int(accepted[wrong].sum()),
            bits=int(k.sum()),
            bit_errors=int(errors.sum()),
            bit_errors_squared=int(errors @ errors),
            delivered_bits=int(delivered.sum()),
            delivered_bits_squared=int(delivered @ delivered),
        )

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(Counts)))


SUMS = [column.name for column in fields(Counts) if column.type is int]
