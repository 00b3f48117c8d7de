"""Incremental freezing: each version is a code of its own for the weakest bits before it."""

from dataclasses import replace
from functools import lru_cache, reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from ..code.layout import Layout, layout_of, without_bits
from ..code.mlc_code import MLCPolarCode
from .backend import Backend
from .blocks import decode_coset
from .ops import State, Tensor, take_or_zero
from .received import Received


class Stage(NamedTuple):
    """One transmission to decode, after those that came later."""

    rv: int
    code: MLCPolarCode
    remaining: Layout
    # [its k]: where each payload bit lies among those decoded so far; their count if unknown.
    known: np.ndarray


def decode(backend: Backend, code: MLCPolarCode, versions: dict[int, Received]) -> State:
    """The last version first; the bits that it gives are frozen in those before it."""
    ops = backend.ops
    stages, places = _stages_of(code, len(versions))
    decoded: list[Tensor] = []
    statuses = []
    for rv, part, remaining, known in stages:
        coset = None
        if decoded:
            coset = backend.encode(layout_of(part), take_or_zero(ops, ops.concat(decoded), known))
        bits, passed = decode_coset(backend, remaining, versions[rv], coset)
        decoded.append(bits)
        statuses.append(passed)
    return ops.take(ops.concat(decoded), ops.ints(places)), reduce(and_, statuses)


@lru_cache(maxsize=256)
def _stages_of(code: MLCPolarCode, count: int) -> tuple[tuple[Stage, ...], np.ndarray]:
    """The stages for the first `count` versions, and each payload bit's place in their results."""
    stages = []
    place = np.full(code.k, code.k)
    decoded = 0
    for rv in reversed(range(count)):
        part, sources = code.retransmissions[rv - 1] if rv else (code, np.arange(code.k))
        is_known = place[sources] < decoded
        remaining = without_bits(layout_of(part), is_known)
        remaining = replace(remaining, needs_full_list=True) if rv else remaining
        stages.append(Stage(rv, part, remaining, np.minimum(place[sources], decoded)))
        place[sources[~is_known]] = decoded + np.arange(remaining.k)
        decoded += remaining.k
    return tuple(stages), place
