"""What a code holds for its later redundancy versions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..inputs import checks
from .crc import crc_length
from .field_checks import check_interleaver

HARQ_METHODS = ("freezing", "extension")
# It only has to pick from the list: the first transmission's CRC checks the whole payload.
RETRANSMISSION_CRC = "CRC6"


class Retransmission(NamedTuple):
    """A further block, whose payload is these bits of the first block's payload."""

    code: Any  # an MLCPolarCode
    sources: np.ndarray


class Extension(NamedTuple):
    """A second codeword that some versions add to the first, and each later version's order.

    It holds copies of some payload bits and, unless there are none, their CRC.
    """

    sources: np.ndarray
    positions: np.ndarray  # among the first codeword's information positions
    interleavers: tuple[np.ndarray, ...]


def adds_copies(version: int) -> bool:
    """So that the second round extends the code both in the order 0, 1 and in NR's 0, 2."""
    return version in (1, 2)


def check_extension(given: Extension, info: Sequence[np.ndarray], k: int, n: int) -> Extension:
    checks.integer("num_rvs", len(given.interleavers) + 1, 2, checks.MAX_RVS)
    checks.integer("the levels of an extended code", len(info), 1, 1)
    positions = checks.integers("extension.positions", given.positions)
    sources = _check_sources(
        given.sources, max(len(positions) - crc_length(RETRANSMISSION_CRC), 0), k
    )
    if not np.array_equal(np.intersect1d(positions, np.delete(info[0], sources)), positions):
        raise ValueError(
            "extension.positions must be ascending information positions other than the copied "
            f"ones, got {checks.show(positions.tolist())}"
        )
    interleavers: Any = tuple(check_interleaver(order, n) for order in given.interleavers)
    return Extension(sources, checks.read_only(positions), interleavers)


def check_retransmissions(given: Sequence[Retransmission], k: int) -> tuple[Retransmission, ...]:
    checks.integer("num_rvs", len(given) + 1, 1, checks.MAX_RVS)
    return tuple(Retransmission(code, _check_sources(own, code.k, k)) for code, own in given)


def _check_sources(given: Any, count: int, k: int) -> np.ndarray:
    sources = checks.integers("sources", given)
    if len(np.intersect1d(sources, np.arange(k))) != count or len(sources) != count:
        raise ValueError(
            f"sources must be {count} different bits of {k}, got {checks.show(sources)}"
        )
    return checks.read_only(sources)
