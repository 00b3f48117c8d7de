"""Incremental freezing as index tables: the stages in which its versions are decoded."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..code.mlc_code import MLCPolarCode
from .layout import Layout, layout_of, without_bits


class Stage(NamedTuple):
    """One transmission to decode, after those that came later."""

    rv: int
    whole: Layout
    remaining: Layout
    # [its k]: where each payload bit lies among those decoded so far; their count if unknown.
    known: np.ndarray


def transmission(code: MLCPolarCode, rv: int) -> tuple[MLCPolarCode, np.ndarray]:
    """The code of one version, and the payload bits that it carries."""
    return code.retransmissions[rv - 1] if rv else (code, np.arange(code.k))


@lru_cache(maxsize=256)
def stages_of(code: MLCPolarCode, count: int) -> tuple[tuple[Stage, ...], np.ndarray]:
    """The stages for the first `count` versions, and each payload bit's place in their results."""
    stages, place, decoded = [], np.full(code.k, code.k), 0
    for rv in reversed(range(count)):
        part, sources = transmission(code, rv)
        is_known = place[sources] < decoded
        remaining = replace(without_bits(layout_of(part), is_known), needs_full_list=rv > 0)
        stages.append(Stage(rv, layout_of(part), remaining, np.minimum(place[sources], decoded)))
        place[sources[~is_known]] = decoded + np.arange(remaining.k)
        decoded += remaining.k
    return tuple(stages), place
