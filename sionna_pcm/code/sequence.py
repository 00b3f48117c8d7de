"""The 5G polar reliability sequence."""

import warnings
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..constellations.shapes import reversed_labels
from ..inputs import checks
from ..inputs.checks import read_only
from ..warning_kinds import InputWarning

LONGEST_5G_SEQUENCE = 1024
# Orders from simulations break the partial order a little, where error rates tie.
_SLIGHT_DISORDER = 0.03
_GRAVE_DISORDER = 0.3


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
    _check_direction(order)
    return read_only(order)


def disorder(quality: np.ndarray) -> float:
    """How far `quality`, one value a position, is from the order that all polar codes share.

    Setting a bit of the index improves a position, and so does moving a one to a higher place.
    This is the share of such steps that make `quality` fall, averaged over the two kinds.
    """
    index = np.arange(len(quality))[:, None]
    bits = 1 << np.arange(len(quality).bit_length())
    shares = []
    for applies in (index & bits == 0, index & 3 * bits == bits):
        worse, step = np.nonzero(applies & (index + bits < len(quality)))
        shares.append(np.sum(quality[worse] > quality[worse + bits[step]]) / max(len(worse), 1))
    return float(np.mean(shares))


def _check_direction(order: np.ndarray) -> None:
    readings = {"is best first: reverse it": order[::-1]}
    if len(order).bit_count() == 1:
        mirrored = reversed_labels(len(order).bit_length() - 1)[order]
        readings |= {
            "counts in bit-reversed order: reverse the bits of each position": mirrored,
            "is best first and counts in bit-reversed order: reverse it, and the bits of each "
            "position": mirrored[::-1],
        }
    readings["gives each position's rank: pass its argsort"] = np.argsort(order)
    own = disorder(np.argsort(order))
    others = {}
    for cure, reading in readings.items():
        others[cure] = disorder(np.argsort(reading))
    cure = min(others, key=others.__getitem__)
    rule = "sequence must list the positions from least to most reliable, without bit reversal"
    if own > _SLIGHT_DISORDER and others[cure] < own / 2:
        raise ValueError(f"{rule}, got {checks.show(order.tolist())}, which {cure}")
    if own > _GRAVE_DISORDER:
        warnings.warn(
            f"{rule}, but breaks {own:.0%} of the polar partial order", InputWarning, stacklevel=2
        )
