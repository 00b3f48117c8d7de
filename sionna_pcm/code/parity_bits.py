"""Frozen inputs that carry parities of the message bits before them, in place of zeros."""

from collections.abc import Sequence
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


def check_parity_bits(given: ParityBits, info: Sequence[np.ndarray]) -> ParityBits:
    if not isinstance(given, ParityBits):
        raise TypeError(f"parities must be those of another code, got {checks.show(given)}")
    positions = position_sets("parities.positions", given.positions, len(info))
    return ParityBits(
        positions,
        _check_masks("parities.read", given.read, sum(map(len, positions))),
        _check_masks("parities.write", given.write, sum(map(len, info))),
    )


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
