"""What a batch of blocks yields."""

from dataclasses import dataclass, fields

import numpy as np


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

    @classmethod
    def of(cls, sent: np.ndarray, decoded: np.ndarray, accepted: np.ndarray) -> "Counts":
        (blocks, k), differences = sent.shape, sent != decoded
        wrong = differences.any(axis=1)
        errors, right = differences[wrong].sum(axis=1), blocks - int(wrong.sum())
        return cls(
            blocks=blocks,
            block_errors=blocks - right,
            undetected_errors=int(accepted[wrong].sum()),
            bits=blocks * k,
            bit_errors=int(errors.sum()),
            bit_errors_squared=int(errors @ errors),
            delivered_bits=right * k,
            delivered_bits_squared=right * k * k,
        )

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(Counts)))
