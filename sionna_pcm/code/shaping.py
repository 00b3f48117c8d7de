"""What a shaped code holds beyond an unshaped one."""

from typing import NamedTuple

import numpy as np

from ..inputs import checks
from .field_checks import position_sets

# Every back end breaks the ties of the shaping search alike only up to this list size.
ENCODER_LIST_SIZE = 32


class Shaping(NamedTuple):
    """The distribution that `alphabet_of` gives for `nu`, and the bits spent on it."""

    nu: float
    positions: tuple[np.ndarray, ...]
    list_size: int


def check_shaping(shaping: Shaping, m: int) -> Shaping:
    return Shaping(
        checks.real("shaping.nu", shaping.nu, 0, 1000),
        position_sets("shaping.positions", shaping.positions, m),
        checks.integer("shaping.list_size", shaping.list_size, 1, ENCODER_LIST_SIZE),
    )
