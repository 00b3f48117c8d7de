"""Checks on the positions, interleaver and rate matching that a code is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..inputs import checks
from ..inputs.json_values import JsonDict
from .rate_matching import RateMatching

SCHEMES = ("mlc", "bicm")
_CLASHES = {
    "precoder": ("parities", "input_order", "shaping", "retransmissions", "extension"),
    "extension": ("input_order", "scrambling"),
    "masked_bits": ("precoder", "retransmissions", "extension"),
}


def position_sets(name: str, sets: Sequence[Any], m: int) -> tuple[np.ndarray, ...]:
    if not hasattr(sets, "__len__") or len(sets) != m:
        raise ValueError(
            f"{name} must hold one set for each of {m} levels, got {checks.show(sets)}"
        )
    levels = tuple(np.sort(checks.integers(f"{name}[{j}]", level)) for j, level in enumerate(sets))
    for j, level in enumerate(levels):
        repeated = level[1:][level[1:] == level[:-1]]
        if repeated.size:
            raise ValueError(f"{name}[{j}] must hold each position once, got {repeated[0]} twice")
    return tuple(map(checks.read_only, levels))


def unmasked(sets: Any, num_symbols: int) -> Any:
    """`sets` with positions in place of masks. Position 0 is the weakest, so it marks frozen bits.

    >>> unmasked([[1, 1, 1, 0, 1, 0, 0, 0]], 8)
    [array([3, 5, 6, 7])]
    """
    if isinstance(sets, str) or not hasattr(sets, "__len__"):
        return sets
    masks = {j: checks.as_array(level).ravel() for j, level in enumerate(sets) if is_mask(level)}
    # An empty or full level takes the convention of the others.
    usual = next((mask[0] for mask in masks.values() if mask.any() and not mask.all()), 0)
    levels = list(sets)
    for j, mask in masks.items():
        levels[j] = np.flatnonzero(mask != (mask[0] if mask.any() and not mask.all() else usual))
        mother = RateMatching.for_level(len(levels[j]), num_symbols).mother_length
        if len(mask) != mother:
            raise ValueError(
                f"info_positions[{j}] must, as a mask, have the mother length {mother}, "
                f"got {len(mask)} values"
            )
    return levels


def is_mask(level: Any) -> bool:
    """Whether `level` is 0/1 values that cannot be a set of positions."""
    values = checks.as_array(level)
    if values.dtype.kind not in "biuf" or values.squeeze().ndim > 1 or not values.size:
        return False
    is_binary = bool(np.isin(values, (0, 1)).all())
    return values.dtype.kind == "b" or (is_binary and values.size > 2)


def check_scrambling(scrambling: Any, length: int, levels: int) -> np.ndarray | None:
    if scrambling is None:
        return None
    labels = checks.integers("scrambling", scrambling)
    if len(labels) != length or (labels >> levels).any():
        raise ValueError(
            f"scrambling must be {length} labels below {1 << levels}, "
            f"got {checks.show(labels.tolist())}"
        )
    return checks.read_only(labels)


def check_interleaver(given: Any, length: int, name: str = "interleaver") -> np.ndarray | None:
    if given is None:
        return None
    order = checks.integers(name, given)
    if not np.array_equal(np.sort(order), np.arange(length)):
        raise ValueError(
            f"{name} must be a permutation of 0..{length - 1}, got {checks.show(order.tolist())}"
        )
    return checks.read_only(order)


def refuse_clashes(parts: JsonDict) -> None:
    """`parts` are a code's attributes, of which some exclude others."""
    given = {
        name
        for name, part in parts.items()
        if part is not None and not (isinstance(part, tuple | int) and not part)
    }
    for name in given & _CLASHES.keys():
        for other in given.intersection(_CLASHES[name]):
            raise ValueError(f"{name} must be None for a code with {other}, got both")
    if "scrambling" in given and parts["scheme"] == "bicm":
        raise ValueError("scheme must be 'mlc' for a code with scrambling, got 'bicm'")


def check_rate_matching(
    given: Sequence[RateMatching] | None,
    unfrozen: Sequence[np.ndarray],
    taken: Sequence[np.ndarray],
    num_symbols: int,
) -> tuple[RateMatching, ...]:
    """`taken` are the `unfrozen` positions and those of parity bits."""
    if given is None:
        given = [RateMatching.for_level(len(level), num_symbols) for level in unfrozen]
    if [getattr(level, "num_symbols", None) for level in given] != [num_symbols] * len(unfrozen):
        raise ValueError(
            f"rate_matching must fit every level to {num_symbols} symbols, got {given}"
        )
    for j, (matching, positions) in enumerate(zip(given, taken, strict=True)):
        if len(unfrozen[j]) > num_symbols:
            raise ValueError(
                f"info_positions[{j}] must hold at most {num_symbols} positions, "
                f"got {len(unfrozen[j])}"
            )
        wrong = positions[(positions < 0) | (positions >= matching.mother_length)]
        rule = f"lie in 0..{matching.mother_length - 1}"
        if not wrong.size and matching.mode != "plain":
            wrong = positions[~matching.usable()[positions]]
            rule = f"avoid the positions frozen by rate matching ({matching.mode})"
        if wrong.size:
            raise ValueError(f"info_positions[{j}] must {rule}, got {wrong[0]}")
    return tuple(given)
