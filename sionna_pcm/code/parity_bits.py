"""Frozen inputs that carry parities of the message bits before them, in place of zeros."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np

from ..inputs import checks
from .field_checks import position_sets

REGISTER_BITS = 16


class ParityBits(NamedTuple):
    """A register starts at zero, and goes through the inputs of one level after another.

    Each information position that holds a 1 XORs its `write` into the register. Each of the
    `positions` holds the parity of the register's bits under its `read`.
    """

    positions: tuple[np.ndarray, ...]
    read: np.ndarray
    write: np.ndarray


def check_parity_bits(given: Any, info: Sequence[np.ndarray]) -> ParityBits:
    if not isinstance(given, ParityBits):
        given = _from_sums([given] if isinstance(given, Mapping) else given, info)
    positions = position_sets("parities.positions", given.positions, len(info))
    return ParityBits(
        positions,
        _check_masks("parities.read", given.read, sum(map(len, positions))),
        _check_masks("parities.write", given.write, sum(map(len, info))),
    )


def _from_sums(levels: Any, info: Sequence[np.ndarray]) -> ParityBits:
    """Each bit of the register holds one sum of a basis, and a parity reads those it is made of."""
    is_listed = isinstance(levels, list | tuple) and all(isinstance(x, Mapping) for x in levels)
    if not is_listed or len(levels) != len(info):
        raise TypeError(
            f"parities must be a dict such as {{5: [3]}} for each of {len(info)} levels, or those "
            f"of another code, got {checks.show(levels)}"
        )
    positions = []
    reads = []
    basis = list[int]()
    count = 0
    for own, sums in zip(info, levels, strict=True):
        # Each input, as a mask of the information bits that it is the sum of.
        masks = {position: 1 << count + i for i, position in enumerate(own.tolist())}
        count += len(own)
        terms_of = {checks.integer("a key of parities", x, 0): terms for x, terms in sums.items()}
        positions.append(sorted(terms_of))
        for position in positions[-1]:
            terms = checks.integers(f"parities[{position}]", terms_of[position]).tolist()
            if position in masks or not all(0 <= term < position for term in terms):
                raise ValueError(
                    "parities must set a frozen position to the sum of earlier ones, "
                    f"got {position}: {checks.show(terms)}"
                )
            masks[position] = reduce(xor, (masks.get(term, 0) for term in terms), 0)
            reads.append(_in_basis(masks[position], basis))
    if len(basis) > REGISTER_BITS:
        raise ValueError(
            f"parities must hold at most {REGISTER_BITS} linearly independent sums, which each "
            f"path of the decoder keeps, got {len(basis)}"
        )
    write = [sum((mask >> i & 1) << bit for bit, mask in enumerate(basis)) for i in range(count)]
    return ParityBits(tuple(map(np.array, positions)), np.array(reads), np.array(write))


def _in_basis(mask: int, basis: list[int]) -> int:
    """Which members of `basis` add up to `mask`. What they cannot make joins them."""
    members = 0
    for number, member in enumerate(basis):
        if mask & member & -member:  # no later member has this one's lowest bit
            mask = mask ^ member
            members = members | 1 << number
    if mask:
        members |= 1 << len(basis)
        basis.append(mask)
    return members


def _check_masks(name: str, given: Any, count: int) -> np.ndarray:
    masks = checks.integers(name, given)
    if len(masks) != count or (masks >> REGISTER_BITS).any():
        raise ValueError(
            f"{name} must be {count} masks of {REGISTER_BITS} bits, "
            f"got {checks.show(masks.tolist())}"
        )
    return checks.read_only(masks)


def register_bits(masks: Any) -> np.ndarray:
    """uint8 [..., 16], the lowest bit first."""
    return (np.asarray(masks)[..., None] >> np.arange(REGISTER_BITS) & 1).astype(np.uint8)


def row_weights(positions: np.ndarray) -> np.ndarray:
    """The ones in these rows of the polar transform.

    >>> row_weights(np.array([0, 4, 7])).tolist()
    [1, 2, 8]
    """
    return 1 << register_bits(positions).sum(axis=-1, dtype=np.int64)
