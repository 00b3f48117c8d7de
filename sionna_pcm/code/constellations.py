"""Constellations and their labellings. A point's index is its label, level 1 the MSB."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ..inputs import checks
from .set_partition import partition_order

LABELINGS = ("sp", "gray", "keep")
MAX_BITS_PER_SYMBOL = 12
# Points from a single-precision Sionna constellation agree with ours to this distance.
TOLERANCE = 1e-6

_ALIASES = {"bpsk": "2psk", "2pam": "2psk", "2qam": "2psk", "qpsk": "4qam"}
_USUAL_NAMES = {"2psk": "bpsk", "4qam": "qpsk"}


def labeled_points(constellation: Any, labeling: str) -> np.ndarray:
    """Unit-energy points in label order, from a name, an array or a Sionna `Constellation`.

    >>> (labeled_points("4-PAM", "sp").real * 5**0.5).round().tolist()
    [-3.0, 1.0, -1.0, 3.0]
    """
    labeling = checks.choice("labeling", labeling, LABELINGS)
    if isinstance(constellation, str):
        return _named_points(*_parse_name(constellation), labeling)
    points = unit_energy(check_points("constellation", constellation))
    return checks.read_only(points) if labeling == "keep" else _relabel(points.tobytes(), labeling)


def bit_interleaved_points(constellation: Any, labeling: str = "gray") -> np.ndarray:
    """Gray labels where there are any, unless `labeling` is "keep"; else the labels given."""
    with suppress(ValueError):
        return labeled_points(constellation, "keep" if labeling == "keep" else "gray")
    return labeled_points(constellation, "sp" if isinstance(constellation, str) else "keep")


def check_points(name: str, value: Any) -> np.ndarray:
    """A private complex copy of 2^m distinct points."""
    # A Sionna constellation applies its centring and normalisation only when called.
    points = checks.as_array(value() if hasattr(value, "constellation_type") else value)
    if points.dtype.kind not in "iufc":
        raise TypeError(
            f"{name} must be a name, an array of points or a Sionna Constellation, "
            f"got {checks.show(value)}"
        )
    shape, points = points.shape, points.squeeze()
    if points.ndim == 2 and 2 in points.shape and points.dtype.kind != "c":
        in_phase, quadrature = points.T if points.shape[1] == 2 else points
        points = in_phase + 1j * quadrature
    if points.ndim != 1 or not _is_valid_order(points.size):
        raise ValueError(
            f"{name} must be a vector of 2^m points, or their I and Q columns, m from 1 to "
            f"{MAX_BITS_PER_SYMBOL}, got shape {list(shape)}"
        )
    if not np.isfinite(points).all():
        raise ValueError(f"{name} must hold finite points, got {points[~np.isfinite(points)][0]}")
    points = points.astype(np.complex128)
    _refuse_duplicates(name, points.tobytes())
    return points


def unit_energy(points: np.ndarray) -> np.ndarray:
    energy = np.mean(np.abs(points) ** 2)
    # Leaving normalised points alone keeps a saved code equal to its original.
    return points if abs(energy - 1) < 1e-12 else points / np.sqrt(energy)


def describe(points: np.ndarray) -> tuple[str, str]:
    """The name and labelling of `points`, or ("custom", "keep")."""
    points = unit_energy(points)
    for family, m in _families(len(points)):
        name, radii = f"{len(points)}{family}", np.sort(np.abs(_geometry(family, m)))
        if not np.allclose(radii, np.sort(np.abs(points)), atol=TOLERANCE):
            continue  # before the labelling, which is slow for large cross QAM
        for labeling in ("sp", "gray")[: 1 if _is_cross(family, m) else 2]:
            if np.abs(points - _named_points(family, m, labeling)).max() < TOLERANCE:
                return _USUAL_NAMES.get(name, name), labeling
    return "custom", "keep"


def named_points(points: np.ndarray) -> Any:
    """The named constellation that `points` are, apart from scale and rounding, or None."""
    name, labeling = describe(points)
    return None if name == "custom" else labeled_points(name, labeling)


def usual_name(name: str) -> str:
    """The spelling that `describe` uses."""
    family, m = _parse_name(name)
    return _USUAL_NAMES.get(f"{1 << m}{family}", f"{1 << m}{family}")


def label_bits(m: int) -> np.ndarray:
    """The bits of every label, of shape [2^m, m], level 1 first."""
    return np.arange(1 << m)[:, None] >> np.arange(m - 1, -1, -1) & 1


def _is_valid_order(order: int) -> bool:
    return 2 <= order <= 1 << MAX_BITS_PER_SYMBOL and order.bit_count() == 1


def _is_cross(family: str, m: int) -> bool:
    return family == "qam" and m % 2 == 1


def _families(order: int) -> Iterator[tuple[str, int]]:
    for family in ("qam", "pam", "psk") if order > 2 else ("psk",):
        yield family, order.bit_length() - 1


def _parse_name(name: str) -> tuple[str, int]:
    plain = re.sub(r"[-_\s]", "", name.lower())
    plain = re.sub(r"^(qam|pam|psk)(\d+)$", r"\2\1", plain)
    match = re.fullmatch(r"(\d{1,5})(qam|pam|psk)", _ALIASES.get(plain, plain))
    if not match or not _is_valid_order(int(match[1])):
        raise ValueError(
            "constellation must be 'bpsk', 'qpsk', or a power of two up to "
            f"{1 << MAX_BITS_PER_SYMBOL} followed by 'qam', 'pam' or 'psk', got {name!r}"
        )
    return match[2], int(match[1]).bit_length() - 1


@lru_cache(maxsize=64)
def _refuse_duplicates(name: str, raw_points: bytes) -> None:
    points = np.frombuffer(raw_points, np.complex128)
    closest = TOLERANCE * np.abs(points).max()
    for index, point in enumerate(points[:-1]):
        if np.abs(points[index + 1 :] - point).min() <= closest:
            raise ValueError(f"{name} must hold distinct points, got {point} more than once")


@lru_cache(maxsize=64)
def _relabel(raw_points: bytes, labeling: str) -> np.ndarray:
    points = np.frombuffer(raw_points, np.complex128)
    for family, m in _families(len(points)):
        if all(np.abs(points - point).min() < TOLERANCE for point in _geometry(family, m)):
            return _named_points(family, m, labeling)
    if labeling == "gray":
        raise ValueError(
            "labeling must be 'sp' or 'keep' for points other than square QAM, PAM and PSK, "
            "got 'gray'"
        )
    return checks.read_only(points[partition_order(points)])


@cache
def _geometry(family: str, m: int) -> np.ndarray:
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
def _named_points(family: str, m: int, labeling: str) -> np.ndarray:
    points, bits = _geometry(family, m), label_bits(m)
    if _is_cross(family, m):
        if labeling != "sp":
            raise ValueError(f"labeling must be 'sp' for {1 << m}qam, got {labeling!r}")
        index = partition_order(points)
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


def _natural_index(bits: np.ndarray) -> np.ndarray:
    return bits @ (1 << np.arange(bits.shape[1]))


def _gray_index(bits: np.ndarray) -> np.ndarray:
    return _natural_index(np.cumsum(bits, axis=1)[:, ::-1] % 2)


def _sionna_gray_index(bits: np.ndarray) -> np.ndarray:
    """The amplitude's rank under TS 38.211's Gray code, the reflected code with bits inverted."""
    return _gray_index(1 - bits)
