"""The Es/N0 of a curve for which none were given."""

import math
from bisect import bisect_left

import numpy as np

from ..links.base import STEP_DB, LinkSource
from .simulator import link_at, shannon_esno_db

_POINTS = 60
# The waterfall of a slot lies anywhere above the capacity of AWGN, less its antennas' gain.
_SLOT_STEP_DB, _SLOT_START_DB = 1.0, -10
_PILOT_SYMBOLS, _PILOT_BLOCKS, _HIGHEST_BLER = 1 << 14, (4, 32), 0.8


def waterfall(source: LinkSource, seed: int) -> list[float]:
    """A rising grid from the last point at which nearly every block fails.

    A few blocks find that point. They bypass the store, where they would show as rough points.
    """
    link = link_at(source, 0.0)
    if link.has_limit:
        step, lowest = STEP_DB, link.limit_esno_db(0.1)
    else:
        step, lowest = _SLOT_STEP_DB, shannon_esno_db(link) + _SLOT_START_DB
    first = math.floor(lowest / step)
    blocks = int(np.clip(_PILOT_SYMBOLS // link.num_symbols, *_PILOT_BLOCKS))

    def has_fallen(index: int) -> bool:
        counts = link_at(source, step * index).run(
            step * index, blocks, np.random.default_rng(seed)
        )
        return counts.block_errors <= _HIGHEST_BLER * blocks

    fallen = bisect_left(range(first, first + _POINTS), True, key=has_fallen)
    if fallen < _POINTS:  # else there is no waterfall, and the whole floor is shown
        first += max(fallen - 1, 0)
    return [step * index for index in range(first, first + _POINTS)]
