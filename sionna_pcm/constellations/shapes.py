"""The named constellations: their points, their labellings, and how to recognise them.

Square QAM has Ungerboeck's two-dimensional partition: bit t of the I index is level 2t + 2, and bit
t of the Q index is level 2t + 1 XOR level 2t + 2. PAM and PSK are partitioned in natural order,
level 1 being the least significant bit of the index. 8-QAM is rectangular, and 32- to 2048-QAM are
crosses.

A shape is recognised in any order, scale and rotation, if it was typed with two decimals or more.
Under Gray labels or shaping, an upright one is replaced by the exact points.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..inputs import checks
from .set_partition import partition_order

# Of unit-energy points: what three decimals, or four significant digits, may be off by.
_TYPED_ERROR = 1e-3


class Match(NamedTuple):
    """Some points are a named shape times `turn`, each off by at most `error`."""

    family: str
    m: int
    turn: complex
    error: float


def label_bits(m: int) -> np.ndarray:
    """The bits of every label, of shape [2^m, m], level 1 first."""
    return np.arange(1 << m)[:, None] >> np.arange(m - 1, -1, -1) & 1


def reversed_labels(m: int) -> np.ndarray:
    return label_bits(m) @ (1 << np.arange(m))


def unit_energy(points: np.ndarray) -> np.ndarray:
    energy = np.mean(np.abs(points) ** 2)
    # Leaving normalised points alone keeps a saved code equal to its original.
    return points if abs(energy - 1) < 1e-12 else points / np.sqrt(energy)


def families(order: int) -> Iterator[tuple[str, int]]:
    for family in ("qam", "pam", "psk") if order > 2 else ("psk",):
        yield family, order.bit_length() - 1


def is_cross(family: str, m: int) -> bool:
    return family == "qam" and m % 2 == 1


def recognise(points: np.ndarray) -> Match | None:
    """The shape that `points` have, in any order, scale and rotation, as far as they were typed."""
    tolerance, points = _typing_error(points), unit_energy(points)
    outermost = points[np.abs(points).argmax()]
    for family, m in families(len(points)):
        shape = geometry(family, m)
        radii = np.abs(shape)
        if np.abs(np.sort(radii) - np.sort(np.abs(points))).max() > tolerance:
            continue
        for guess in (1, *(outermost / shape[radii > radii.max() - 1e-9][:8])):
            turned = guess * shape
            own = nearest(turned, points)
            turn = 1 if guess == 1 else np.exp(1j * np.angle(np.vdot(shape, points[own])))
            error = float(np.abs(turn * shape - points[own]).max())
            if error <= tolerance and len(set(own.tolist())) == len(own):
                return Match(family, m, complex(turn), error)
    return None


def nearest(wanted: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each of `wanted`, the index of the closest of `points`."""
    return np.array([np.abs(points - point).argmin() for point in wanted])


def _typing_error(points: np.ndarray) -> float:
    """How far rounding can have moved a point, at unit energy. Two decimals are the fewest."""
    hundredths = 100 * np.concatenate([points.real, points.imag])
    has_two_decimals = np.abs(hundredths - hundredths.round()).max() < 1e-4
    scale = max(float(np.sqrt(np.mean(np.abs(points) ** 2))), 1.0)
    return max(_TYPED_ERROR, has_two_decimals * 0.009 / scale)


@cache
def geometry(family: str, m: int) -> np.ndarray:
    """The points in natural order; square QAM runs through Q within I."""
    if family == "psk":
        return np.exp(2j * np.pi * np.arange(1 << m) / (1 << m)).round(15)
    if family == "pam":
        return unit_energy(_amplitudes(1 << m) + 0j)
    if m == 3:
        return unit_energy((_amplitudes(4)[:, None] + 1j * _amplitudes(2)).ravel())
    side = 3 << (m - 3) // 2 if m % 2 else 1 << m // 2
    grid = (_amplitudes(side)[:, None] + 1j * _amplitudes(side)).ravel()
    if m % 2:
        grid = grid[np.minimum(np.abs(grid.real), np.abs(grid.imag)) < 2 * side / 3]
    return unit_energy(grid)


def _amplitudes(count: int) -> np.ndarray:
    return np.arange(1.0 - count, count, 2)


@cache
def shape_points(family: str, m: int, labeling: str) -> np.ndarray:
    points = geometry(family, m)
    bits = label_bits(m)
    if is_cross(family, m):
        index = partition_order(points) if labeling == "sp" else _quasi_gray_index(points, bits)
    elif family == "qam":
        first, second = bits[:, 0::2], bits[:, 1::2]
        if labeling == "sp":
            index = _natural_index(second) << m // 2 | _natural_index(first ^ second)
        else:
            index = _sionna_gray_index(first) << m // 2 | _sionna_gray_index(second)
    elif labeling == "sp":
        index = _natural_index(bits)
    elif family == "pam":
        index = _sionna_gray_index(bits)
    else:
        index = _gray_index(bits)
    return checks.read_only(points[index])


def _quasi_gray_index(points: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """A Gray rectangle whose outer columns are folded onto its top and bottom (Smith, 1975)."""
    rows = 1 << bits.shape[1] // 2
    i = _amplitudes(2 * rows)[_sionna_gray_index(bits[:, 0::2])]
    q = _amplitudes(rows)[_sionna_gray_index(bits[:, 1::2])]
    x, y = np.abs(i), np.abs(q)
    folded = np.where(2 * y > rows, x - rows + 1j * (2 * rows - y), 2 * rows - x + 1j * (y + rows))
    corner = np.where(2 * x > 3 * rows, folded, x + 1j * y)
    return nearest(unit_energy(np.sign(i) * corner.real + 1j * np.sign(q) * corner.imag), points)


def _natural_index(bits: np.ndarray) -> np.ndarray:
    return bits @ (1 << np.arange(bits.shape[1]))


def _gray_index(bits: np.ndarray) -> np.ndarray:
    return _natural_index(np.cumsum(bits, axis=1)[:, ::-1] % 2)


def _sionna_gray_index(bits: np.ndarray) -> np.ndarray:
    """The amplitude's rank under TS 38.211's Gray code, the reflected code with bits inverted."""
    return _gray_index(1 - bits)
