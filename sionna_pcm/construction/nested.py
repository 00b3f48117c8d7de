"""From level sizes to a code's positions. Each level fills one fixed order, so codes are nested."""

from collections.abc import Iterable

import numpy as np


def nested_positions(
    rankings: Iterable[np.ndarray], sizes: Iterable[int], reserved: Iterable[int]
) -> tuple[tuple[np.ndarray, ...], ...]:
    """Each level's information and shaping positions. `rankings` have the most reliable first.

    >>> nested_positions([np.array([7, 6, 5, 3, 4])], [2], [1])
    ((array([6, 5]),), (array([7]),))
    """
    levels = zip(rankings, sizes, reserved, strict=True)
    return tuple(zip(*((x[top : top + size], x[:top]) for x, size, top in levels), strict=True))
