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
        lists = zip(astuple(self)[2:], astuple(other)[2:], strict=True)
        sums = (tuple(map(sum, zip_longest(a, b, fillvalue=0))) for a, b in lists)
        return UserSums(self.users + other.users, self.first_errors + other.first_errors, *sums)

    def __bool__(self) -> bool:
        return self != UserSums()

    def as_text(self) -> str:
        return ";".join(" ".join(map(str, np.ravel(own).tolist())) for own in astuple(self))

    @classmethod
    def from_text(cls, text: str) -> "UserSums":
        users, errors, *rest = (tuple(map(int, own.split())) for own in text.split(";"))
        return cls(users[0], errors[0], *rest)


def moments(a: np.ndarray, b: np.ndarray) -> tuple[int, ...]:
    a, b = a.astype(object), b.astype(object)  # squares of long blocks' bits may overflow
    return int(a @ a), int(a @ b), int(b @ b)


def scatter(sums: tuple[int, ...], ratio: float) -> float:
    """Σ(a - ratio b)²."""
    return max(sums[0] - 2 * ratio * sums[1] + ratio**2 * sums[2], 0)
