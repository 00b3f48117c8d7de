"""The 5G polar reliability sequence."""

from functools import cache
from importlib.resources import files

import numpy as np

from .checks import read_only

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
