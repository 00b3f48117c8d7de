"""Checks on the positions, interleaver and rate matching that a code is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..inputs import checks
from .rate_matching import RateMatching

SCHEMES = ("mlc", "bicm")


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


def check_interleaver(interleaver: Any, num_symbols: int) -> np.ndarray | None:
    if interleaver is None:
        return None
    order = checks.integers("interleaver", interleaver)
    if not np.array_equal(np.sort(order), np.arange(num_symbols)):
        raise ValueError(
            f"interleaver must be a permutation of 0..{num_symbols - 1}, "
            f"got {checks.show(order.tolist())}"
        )
    return checks.read_only(order)


def check_rate_matching(
    given: Sequence[RateMatching] | None, unfrozen: Sequence[np.ndarray], num_symbols: int
) -> tuple[RateMatching, ...]:
    if given is None:
        given = [RateMatching.for_level(len(level), num_symbols) for level in unfrozen]
    if [getattr(level, "num_symbols", None) for level in given] != [num_symbols] * len(unfrozen):
        raise ValueError(
            f"rate_matching must fit every level to {num_symbols} symbols, got {given}"
        )
    for j, (matching, positions) in enumerate(zip(given, unfrozen, strict=True)):
        if len(positions) > num_symbols:
            raise ValueError(
                f"info_positions[{j}] must hold at most {num_symbols} positions, "
                f"got {len(positions)}"
            )
        wrong = positions[(positions < 0) | (positions >= matching.mother_length)]
        rule = f"lie in 0..{matching.mother_length - 1}"
        if not wrong.size and matching.mode != "plain":
            wrong = positions[~matching.usable()[positions]]
            rule = f"avoid the positions frozen by rate matching ({matching.mode})"
        if wrong.size:
            raise ValueError(f"info_positions[{j}] must {rule}, got {wrong[0]}")
    return tuple(given)
