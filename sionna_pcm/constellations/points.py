"""Constellations and their labellings. A point's index is its label, level 1 the MSB."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from ..inputs import checks
from .gray_search import NOTABLE_BITS, BitChannel, gray_order
from .set_partition import partition_order
from .shapes import (
    Match,
    families,
    geometry,
    is_cross,
    nearest,
    recognise,
    shape_points,
    unit_energy,
)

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
        return shape_points(*_parse_name(constellation), labeling)
    points = check_points("constellation", constellation)
    if labeling == "keep":
        return checks.read_only(unit_energy(points))
    if labeling == "sp":
        refuse_coinciding("constellation", points)
    return (_partitioned if labeling == "sp" else _gray)(points.tobytes())


def bit_interleaved_points(constellation: Any, labeling: str = "sp") -> np.ndarray:
    """As `labeled_points`, but "sp" means Gray for a named shape, and else the order given."""
    labeling = checks.choice("labeling", labeling, LABELINGS)
    if isinstance(constellation, str) or labeling != "sp":
        return labeled_points(constellation, "gray" if labeling == "sp" else labeling)
    return _gray_if_a_shape(check_points("constellation", constellation).tobytes())


def without_rounding(constellation: Any) -> Any:
    """The exact points of a named shape that was typed, in their order; anything else as it is."""
    if isinstance(constellation, str):
        return constellation
    points = check_points("constellation", constellation)
    if not (match := recognise(points)) or match.turn != 1 or _is_exact(match):
        return points
    shape = geometry(match.family, match.m)
    return shape[nearest(unit_energy(points), shape)]


def check_points(name: str, value: Any) -> np.ndarray:
    """A private complex copy of 2^m points, of which some may coincide."""
    # A Sionna constellation applies its centring and normalisation only when called.
    points = checks.as_array(value() if hasattr(value, "constellation_type") else value)
    if points.dtype.kind not in "iufc":
        raise TypeError(
            f"{name} must be a name, an array of points or a Sionna Constellation, "
            f"got {checks.show(value)}"
        )
    shape = points.shape
    points = points.squeeze()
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
    if np.abs(points - points[0]).max() <= TOLERANCE * np.abs(points).max():
        raise ValueError(f"{name} must hold two or more distinct points, got only {points[0]}")
    return points


def first_labels(points: np.ndarray) -> np.ndarray:
    """For each label, the lowest one that has the same point.

    >>> first_labels(np.array([1, -1, 1, 1j])).tolist()
    [0, 1, 0, 3]
    """
    return _first_labels(points.astype(np.complex128).tobytes())


def repeated_points(points: np.ndarray) -> np.ndarray:
    """Those that a lower label has too, as in ATSC 3.0's tables for low rates."""
    return points[first_labels(points) != np.arange(len(points))]


def refuse_coinciding(name: str, points: np.ndarray) -> None:
    if (repeated := repeated_points(points)).size:
        raise ValueError(
            f"{name} must hold distinct points for MLC, got {repeated[0]} more than once; "
            "scheme='bicm' takes points that coincide"
        )


def describe(points: np.ndarray) -> tuple[str, str]:
    """The name and labelling of `points`, or ("custom", "keep")."""
    points = unit_energy(points)
    for family, m in families(len(points)):
        name = f"{len(points)}{family}"
        radii = np.sort(np.abs(geometry(family, m)))
        if not np.allclose(radii, np.sort(np.abs(points)), atol=TOLERANCE):
            continue  # before the labelling, which is slow for large cross QAM
        for labeling in ("gray", "sp") if is_cross(family, m) else ("sp", "gray"):
            if np.abs(points - shape_points(family, m, labeling)).max() < TOLERANCE:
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


def _is_valid_order(order: int) -> bool:
    return 2 <= order <= 1 << MAX_BITS_PER_SYMBOL and order.bit_count() == 1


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
def _first_labels(raw_points: bytes) -> np.ndarray:
    points = np.frombuffer(raw_points, np.complex128)
    closest = TOLERANCE * np.abs(points).max()
    firsts = [np.argmax(np.abs(points[: i + 1] - x) <= closest) for i, x in enumerate(points)]
    return checks.read_only(np.array(firsts))


@lru_cache(maxsize=64)
def _partitioned(raw_points: bytes) -> np.ndarray:
    points = np.frombuffer(raw_points, np.complex128)
    if (match := recognise(points)) and _is_exact(match):
        return shape_points(match.family, match.m, "sp")
    points = unit_energy(points)
    return checks.read_only(points[partition_order(points)])


@lru_cache(maxsize=64)
def _gray(raw_points: bytes) -> np.ndarray:
    given = np.frombuffer(raw_points, np.complex128)
    points = unit_energy(given)
    if not (match := recognise(given)):
        return checks.read_only(points[gray_order(points)])
    named = shape_points(match.family, match.m, "gray")
    return (
        named if match.turn == 1 else checks.read_only(points[nearest(match.turn * named, points)])
    )


@lru_cache(maxsize=64)
def _gray_if_a_shape(raw_points: bytes) -> np.ndarray:
    """A shape gets Gray labels. An order that is as good stays, unless the shape is Sionna's."""
    given = np.frombuffer(raw_points, np.complex128)
    points = checks.read_only(unit_energy(given))
    if not (match := recognise(given)):
        return points
    gray = _gray(raw_points)
    if _is_exact(match) and not is_cross(match.family, match.m):
        return gray
    channel = BitChannel(points)
    lost = channel.loss(np.arange(len(points))) - channel.loss(nearest(gray, points))
    return gray if lost > NOTABLE_BITS else points


def _is_exact(match: Match) -> bool:
    return match.turn == 1 and match.error < TOLERANCE
