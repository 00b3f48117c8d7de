"""Whether the list decoder computes in floats or in 16-bit integers."""

from typing import Any

import numpy as np

from ...code.layout import Layout
from ...inputs import checks
from ...simd.permute import instruction_set
from ...simd.vector import Lanes

# From these list sizes on, integers are clearly faster. Below them, the demapper's floats take
# most of the time, the more so with several levels.
_SHORTEST_LIST = 3
_SHORTEST_MULTILEVEL_LIST = 17
# In integer steps: what rounding can add to a metric, and how many ties wide a list must be.
_ROUNDING = 48
_TIES = 6
_FINAL_ROUNDING = 16
_DECISIVE_CRC_BITS = 16


def check_arithmetic(arithmetic: Any) -> str:
    return checks.choice("arithmetic", arithmetic, ("auto", "float32", "int16"))


def takes_narrow_lanes(arithmetic: str, layout: Layout, list_size: int) -> bool:
    if layout.search_paths:  # it decides what is sent, which must be the same everywhere
        return False
    if arithmetic != "auto":
        return arithmetic == "int16"
    return may_take_integers(len(layout.sent), list_size) and instruction_set() != "portable"


def is_too_coarse(gaps: np.ndarray, passed: np.ndarray, lanes: Lanes, crc_bits: int) -> np.ndarray:
    """Which blocks rounding may have decided, by the `gaps` between their paths' metrics.

    One scale cannot serve LLRs of very different strengths: the weak ones round to nothing. If
    they matter, the list fills with paths that tie, and it drops the right one by chance.
    """
    if not lanes.narrow:
        return np.zeros(len(gaps), bool)
    narrowest = _ROUNDING + _TIES * (1 if lanes.chained else lanes.group)
    is_tied = gaps[:, 1] < _FINAL_ROUNDING
    is_open = is_tied & (crc_bits < _DECISIVE_CRC_BITS)
    is_suspect = is_tied & ~passed & (gaps[:, 0] < 2 * narrowest)  # a failure gets more doubt
    return (gaps[:, 0] < narrowest) | is_open | is_suspect


def may_take_integers(levels: int, list_size: int) -> bool:
    """Whether "auto" does so on any processor."""
    return list_size >= (_SHORTEST_LIST if levels == 1 else _SHORTEST_MULTILEVEL_LIST)


def arithmetic_settings(arithmetic: str, levels: int, list_size: int) -> dict[str, str]:
    """For a link's counts: "float32" shares them with "auto" only where that is floats too."""
    differs = arithmetic == "int16" or (
        arithmetic == "float32" and may_take_integers(levels, list_size)
    )
    return {"arithmetic": arithmetic} if differs else {}
