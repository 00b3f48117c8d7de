"""What a loop counts beyond `Counts`: delays, and sums over users whose blocks belong together."""

from dataclasses import astuple, dataclass
from itertools import zip_longest

import numpy as np


@dataclass(frozen=True)
class UserSums:
    """`users` is 0 where all blocks are independent.

    A ratio Σa / Σb over users has its variance from Σa², Σab and Σb².
    """

    users: int = 0
    first_errors: int = 0  # blocks that their first transmission did not deliver
    delays: tuple[int, ...] = ()  # the blocks that were delivered in 1, 2, 3... rounds
    bits_by_slots: tuple[int, ...] = ()  # those three sums, for the throughput
    errors_by_sent: tuple[int, ...] = ()  # and for the BLER

    def __add__(self, other: "UserSums") -> "UserSums":
        return UserSums(
            self.users + other.users,
            self.first_errors + other.first_errors,
            _added(self.delays, other.delays),
            _added(self.bits_by_slots, other.bits_by_slots),
            _added(self.errors_by_sent, other.errors_by_sent),
        )

    def __bool__(self) -> bool:
        return self != UserSums()

    def as_text(self) -> str:
        return ";".join(" ".join(map(str, np.ravel(sums).tolist())) for sums in astuple(self))

    @classmethod
    def from_text(cls, text: str) -> "UserSums":
        users, errors, *lists = (tuple(map(int, part.split())) for part in text.split(";"))
        return cls(users[0], errors[0], *lists)


def _added(first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(sum, zip_longest(first, second, fillvalue=0)))


def moments(a: np.ndarray, b: np.ndarray, unit: int = 1) -> tuple[int, int, int]:
    """Σa², Σab and Σb² of integers, with b in this `unit`, to the nearest whole number."""
    a = a.astype(object)  # squares of long blocks' bits may overflow
    b = b.astype(object)
    return int(a @ a), _rounded(a @ b, unit), _rounded(b @ b, unit**2)


def _rounded(numerator: int, denominator: int) -> int:
    return int(2 * numerator + denominator) // (2 * denominator)


def scatter(sums: tuple[int, ...], ratio: float) -> float:
    """Σ(a - ratio b)²."""
    return max(sums[0] - 2 * ratio * sums[1] + ratio**2 * sums[2], 0)
