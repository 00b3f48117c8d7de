"""The six CRCs of TS 38.212 section 5.1, under Sionna's names."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..inputs import checks

_EXPONENTS = {
    "CRC24A": (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0),
    "CRC24B": (24, 23, 6, 5, 1, 0),
    "CRC24C": (24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0),
    "CRC16": (16, 12, 5, 0),
    "CRC11": (11, 10, 9, 5, 0),
    "CRC6": (6, 5, 0),
}


def check_crc_degree(crc_degree: Any) -> str | None:
    return None if crc_degree is None else checks.choice("crc_degree", crc_degree, _EXPONENTS)


def crc_named(text: Any) -> str | None:
    """As typed on a command line: also "16", "24a" or "none"."""
    name = str(text).strip().upper()
    return (
        None if name == "NONE" else check_crc_degree(f"CRC{name}" if name[:1].isdigit() else text)
    )


def crc_length(crc_degree: str | None) -> int:
    return 0 if crc_degree is None else _EXPONENTS[crc_degree][0]


@lru_cache(maxsize=64)
def check_matrix(crc_degree: str | None, k: int) -> np.ndarray:
    """H of shape [k + r, r]: the parity of a payload is `payload @ H[:k]` mod 2.

    >>> check_matrix("CRC6", 1)[0]
    array([1, 0, 0, 0, 0, 1], dtype=uint8)
    """
    if crc_degree is None:
        return np.zeros((k, 0), np.uint8)
    length = crc_length(crc_degree)
    polynomial = sum(1 << exponent for exponent in _EXPONENTS[crc_degree])
    remainders = [1]
    for _ in range(k + length - 1):
        shifted = remainders[-1] << 1
        remainders.append(shifted ^ polynomial if shifted >> length else shifted)
    bits = np.array(remainders[::-1])[:, None] >> np.arange(length - 1, -1, -1)
    return checks.read_only((bits & 1).astype(np.uint8))
