"""The convolution of a PAC code (Arikan, arXiv 1908.09594), as parities of the transform's inputs.

The message and zeros make a sequence v, and the inputs are u = v * g. So v = u * h, where h is the
impulse response of 1/g, and v[i] = u[i] + sum of h[i - j] u[j] over j < i. That sum is what a
frozen input must equal. With p the polynomial, h[t] is the top coefficient of x^(t + d - 1) mod p,
so one register of d bits can hold the sum of u[j] x^-j, and a mask for each i reads the rest.
"""

import warnings
from typing import Any

import numpy as np

from ..inputs import checks
from ..warning_kinds import InputWarning
from .parity_bits import REGISTER_BITS, register_bits

# Generators of convolutional and PAC codes, which papers print in octal.
_WELL_KNOWN = (
    *(0o13, 0o15, 0o17, 0o23, 0o31, 0o35, 0o53, 0o65, 0o75, 0o117, 0o133, 0o135, 0o145, 0o155),
    *(0o165, 0o171, 0o175, 0o247, 0o371, 0o557, 0o561, 0o663, 0o711, 0o753, 0o1131, 0o2213, 0o3211),
)


def warn_of_octal(precoder: Any) -> None:
    """`precoder` is as the user gave it, and valid."""
    if np.ndim(precoder) or precoder is None or (number := int(precoder)) in _WELL_KNOWN:
        return
    if any(f"{known:o}" == str(number) for known in _WELL_KNOWN):
        warnings.warn(
            f"precoder={number} is decimal, with the taps {number:b}. For the well-known "
            f"generator, write 0o{number}; for this one, give its taps as a list",
            InputWarning,
            stacklevel=3,
        )


def check_precoder(precoder: Any) -> int | None:
    if precoder is None:
        return None
    if np.ndim(precoder):
        taps = checks.integers("precoder", precoder)
        if not taps.size or not np.isin(taps, (0, 1)).all() or not taps[0]:
            raise ValueError(
                f"precoder must, as taps, be 0 or 1 and begin with 1, got {checks.show(precoder)}"
            )
        precoder = int("".join(map(str, taps)), 2)
    polynomial = checks.integer("precoder", precoder, 1)
    if polynomial % 2 == 0 or not 1 < polynomial < 2 << REGISTER_BITS:
        raise ValueError(
            f"precoder must be a polynomial of degree 1 to {REGISTER_BITS} whose first and last "
            f"taps are 1, such as 0o133, got {polynomial:#o}"
        )
    return polynomial


def reached(polynomial: int, is_message: np.ndarray) -> np.ndarray:
    """Which of the convolution's outputs depend on the message. The highest bit is delay 0.

    >>> reached(0b1101, np.arange(6) == 1).astype(int).tolist()
    [0, 1, 1, 0, 1, 0]
    """
    taps = [int(bit) for bit in f"{polynomial:b}"]
    return np.convolve(is_message, taps)[: len(is_message)] > 0


def register_masks(polynomial: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """`read` and `write` for each step of the convolution."""
    degree = polynomial.bit_length() - 1
    rising = [1 << degree - 1]
    falling = [1]
    for _ in range(length + degree):
        doubled = rising[-1] << 1
        last = falling[-1]
        rising.append(doubled ^ polynomial if doubled >> degree else doubled)
        falling.append((last ^ polynomial if last & 1 else last) >> 1)
    response = np.array(rising) >> degree - 1
    read = sum(response[bit : bit + length] << bit for bit in range(degree))
    return np.asarray(read), np.array(falling[:length])


def checks_on_inputs(
    matrix: np.ndarray, is_message: np.ndarray, read: np.ndarray, write: np.ndarray
) -> np.ndarray:
    """The CRC's `matrix` for u, from that for v. Its last rows stay the identity."""
    row, width = matrix.shape
    if not width:
        return matrix
    reads = register_bits(read)
    writes = register_bits(write)
    folded = matrix.copy()
    # Going backwards: the checks that each bit of the register has yet to flip.
    pending = np.zeros((REGISTER_BITS, width), np.uint8)
    for step in reversed(range(len(read))):
        flipped = writes[step] @ pending & 1
        if is_message[step]:
            row -= 1
            folded[row] ^= flipped
            flipped = matrix[row]
        pending ^= np.outer(reads[step], flipped)
    for check, ones in enumerate(folded[-width:]):
        folded[:, check + 1 :] ^= np.outer(folded[:, check], ones[check + 1 :])
    return checks.read_only(folded)
