"""The parts of a code, and the checks on those that users give."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .rate_matching import RateMatching

SCHEMES = ("mlc", "bicm")
# It only has to pick from the list: the first transmission's CRC checks the whole payload.
RETRANSMISSION_CRC = "CRC6"
# Every back end breaks the ties of the shaping search alike only up to this list size.
_LONGEST_SHAPING_LIST = 32


class Shaping(NamedTuple):
    """The distribution that `alphabet_of` gives for `nu`, and the bits spent on it."""

    nu: float
    positions: tuple[np.ndarray, ...]
    list_size: int


class Retransmission(NamedTuple):
    """A further block, whose payload is these bits of the first block's payload."""

    code: Any  # an MLCPolarCode
    sources: np.ndarray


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


def check_shaping(shaping: Shaping, m: int) -> Shaping:
    return Shaping(
        checks.real("shaping.nu", shaping.nu, 0, 1000),
        position_sets("shaping.positions", shaping.positions, m),
        checks.integer("shaping.list_size", shaping.list_size, 1, _LONGEST_SHAPING_LIST),
    )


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


def check_retransmissions(given: Sequence[Retransmission], k: int) -> tuple[Retransmission, ...]:
    checks.integer("num_rvs", len(given) + 1, 1, checks.MAX_RVS)
    checked = []
    for code, sources in given:
        sources = checks.integers("sources", sources)
        if len(np.intersect1d(sources, np.arange(k))) != code.k or len(sources) != code.k:
            raise ValueError(
                f"sources must be {code.k} different bits of {k}, got {checks.show(sources)}"
            )
        checked.append(Retransmission(code, checks.read_only(sources)))
    return tuple(checked)
