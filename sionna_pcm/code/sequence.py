"""The 5G polar reliability sequence."""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..inputs import checks
from ..inputs.checks import read_only

LONGEST_5G_SEQUENCE = 1024


@cache
def polar_sequence(length: int) -> np.ndarray:
    """The positions below `length`, from least to most reliable.

    >>> polar_sequence(8).tolist()
    [0, 1, 2, 4, 3, 5, 6, 7]
    """
    with (files(__package__) / "polar_sequence.txt").open() as table:
        sequence = np.loadtxt(table, dtype=np.int64).ravel()
    return read_only(sequence[sequence < length])


def check_sequence(sequence: Any) -> np.ndarray:
    """A user's reliability order, counted from 0.

    >>> check_sequence([1.0, 2.0, 3.0, 4.0]).tolist()
    [0, 1, 2, 3]
    """
    if isinstance(sequence, list | tuple) and len(sequence) == 2 and np.ndim(sequence[0]) == 1:
        sequence = np.concatenate(sequence)  # the frozen and the other positions, from Sionna
    order = checks.integers("sequence", sequence)
    if order.size and order.min() == 1 and order.max() == order.size:  # counted as in MATLAB
        order = order - 1
    if not order.size or not np.array_equal(np.sort(order), np.arange(order.size)):
        absent = np.setdiff1d(np.arange(max(order.size, 1)), order)[0]
        raise ValueError(
            f"sequence must hold every position below its length once, got {order.size} "
            f"positions without {absent}"
        )
    if order.size > 2 and order[0] == order.size - 1 and order[-1] == 0:
        raise ValueError(
            f"sequence must put the least reliable position first, got {order[0]} first and 0 "
            "last: reverse it"
        )
    return read_only(order)
