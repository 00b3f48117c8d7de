"""The six CRCs of TS 38.212 section 5.1, under Sionna's names, and any other polynomial."""

import numbers
import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from ..inputs import checks
from ..warning_kinds import DesignWarning, InputWarning

_EXPONENTS = {
    "CRC24A": (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0),
    "CRC24B": (24, 23, 6, 5, 1, 0),
    "CRC24C": (24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0),
    "CRC16": (16, 12, 5, 0),
    "CRC11": (11, 10, 9, 5, 0),
    "CRC6": (6, 5, 0),
}
_POLYNOMIALS = {name: sum(1 << e for e in exponents) for name, exponents in _EXPONENTS.items()}
_HIGHEST_DEGREE = 32
_NOTABLE_FALSE_PASSES = 0.25  # a block, among the paths of the shorter lists
# Catalogues print these without their leading term.
_WELL_KNOWN = (
    *_POLYNOMIALS.values(),
    *(0x107, 0x19B, 0x11D, 0x12F, 0x131, 0x139, 0x149, 0x180F, 0x18005, 0x13D65),
    *(0x104C11DB7, 0x11EDC6F41),
)
# Any other that just fills its bytes is suspect too, but for the CRC-7 of MMC and CRC-15 of CAN.
_WHOLE_IN_BYTES = (0x89, 0xC599)


def check_crc_degree(crc_degree: Any) -> str | None:
    """The CRC's name, or else its polynomial in hexadecimal.

    >>> check_crc_degree(0x11021), check_crc_degree(263)
    ('CRC16', '0x107')
    """
    if crc_degree is None:
        return None
    if isinstance(crc_degree, str) and re.fullmatch(r"(?i)\s*0(x[\da-f]+|b[01]+)\s*", crc_degree):
        return _check_polynomial(int(crc_degree, 0))
    if isinstance(crc_degree, bool) or not isinstance(crc_degree, numbers.Integral):
        return _check_name(crc_degree)
    if names := [name for name in _EXPONENTS if crc_length(name) == crc_degree]:
        raise ValueError(
            f"crc_degree must be a name such as {names[0]!r}, got {crc_degree}; a polynomial "
            f"that could be mistaken for a length goes in quotes, as '{int(crc_degree):#x}'"
        )
    own = _check_polynomial(number := int(crc_degree))
    if number <= _HIGHEST_DEGREE:
        warnings.warn(
            f"crc_degree={number} is the polynomial {number:#x}, a CRC of {crc_length(own)} bits. "
            f"For a longer one, pass a name such as 'CRC16' or its polynomial; for this one, "
            f"write '{number:#x}' in quotes",
            InputWarning,
            stacklevel=2,
        )
    return own


def _check_name(name: Any) -> str:
    try:
        return checks.choice("crc_degree", name, _EXPONENTS)
    except ValueError as error:
        length = re.sub(r"\D", "", name) if isinstance(name, str) else ""
        example = next((p for p in _WELL_KNOWN if str(p.bit_length() - 1) == length), 0x107)
        raise ValueError(
            f"{error}; give any other CRC as a polynomial with its leading term, such as "
            f"{example:#x} for {example.bit_length() - 1} bits"
        ) from None


def _check_polynomial(polynomial: int) -> str | None:
    if polynomial % 2 == 0 or not 1 < polynomial < 2 << _HIGHEST_DEGREE:
        raise ValueError(
            f"crc_degree must be a name, or a polynomial of degree 1 to {_HIGHEST_DEGREE} with its "
            f"leading and constant terms, such as 0x107, got {polynomial:#x}"
        )
    size = polynomial.bit_length()
    meant = [whole for whole in _WELL_KNOWN if whole ^ polynomial == 1 << whole.bit_length() - 1]
    meant += [polynomial | 1 << size] * (size % 8 == 0 and polynomial not in _WHOLE_IN_BYTES)
    if meant:
        warnings.warn(
            f"crc_degree={polynomial:#x} is a CRC of {size - 1} bits. For that of "
            f"{meant[0].bit_length() - 1} bits, write its leading term too: {meant[0]:#x}",
            InputWarning,
            stacklevel=2,
        )
    return next((name for name, own in _POLYNOMIALS.items() if own == polynomial), hex(polynomial))


def crc_named(text: Any) -> str | None:
    """As typed on a command line: also "16", "24a" or "none"."""
    name = str(text).strip().upper()
    is_length = re.fullmatch(r"[1-9]\d?[ABC]?", name)
    return None if name == "NONE" else check_crc_degree(f"CRC{name}" if is_length else text)


def warn_of_early_stops(crc_bits: int, list_sizes: tuple[int, ...]) -> None:
    """Adaptive decoding ends at the first list with a word that passes, be it right or wrong."""
    if sum(list_sizes[:-1]) >= _NOTABLE_FALSE_PASSES * 2**crc_bits:
        warnings.warn(
            f"adaptive=True with a CRC of {crc_bits} bits often stops at a wrong word, so "
            f"list_size={list_sizes[-1]} can make more errors than a plain list of 32. Use a "
            "longer CRC, or adaptive=False",
            DesignWarning,
            stacklevel=3,
        )


def crc_length(crc_degree: str | None) -> int:
    return _polynomial(crc_degree).bit_length() - 1


def _polynomial(crc_degree: str | None) -> int:
    return 1 if crc_degree is None else _POLYNOMIALS.get(crc_degree) or int(crc_degree, 16)


@lru_cache(maxsize=64)
def check_matrix(crc_degree: str | None, k: int) -> np.ndarray:
    """H of shape [k + r, r]: the parity of a payload is `payload @ H[:k]` mod 2.

    >>> check_matrix("CRC6", 1)[0]
    array([1, 0, 0, 0, 0, 1], dtype=uint8)
    """
    if crc_degree is None:
        return np.zeros((k, 0), np.uint8)
    length, polynomial = crc_length(crc_degree), _polynomial(crc_degree)
    remainders = [1]
    for _ in range(k + length - 1):
        shifted = remainders[-1] << 1
        remainders.append(shifted ^ polynomial if shifted >> length else shifted)
    bits = np.array(remainders[::-1])[:, None] >> np.arange(length - 1, -1, -1)
    return checks.read_only((bits & 1).astype(np.uint8))
