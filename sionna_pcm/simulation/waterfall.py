"""The Es/N0 of a curve for which none were given."""

import math
from bisect import bisect_left

import numpy as np

from ..links.base import STEP_DB, LinkSource
from .simulator import link_at, shannon_esno_db

_POINTS = 60
# The waterfall of a slot lies anywhere above the capacity of AWGN, less its antennas' gain.
_SLOT_STEP_DB = 1.0
_SLOT_START_DB = -10
# The pilot sends so many symbols, within these numbers of blocks.
_PILOT_SYMBOLS = 1 << 14
_PILOT_BLOCKS = 4, 32
_HIGHEST_BLER = 0.8


def waterfall(source: LinkSource, seed: int) -> list[float]:
    """A rising grid from the last point at which nearly every block fails.

    A few blocks find that point. They bypass the store, where they would show as rough points.
    """
    link = link_at(source, 0.0)
    if link.has_limit:
        step = STEP_DB
        lowest = link.limit_esno_db(0.1)
    else:
        step = _SLOT_STEP_DB
        lowest = shannon_esno_db(link) + _SLOT_START_DB
    first = math.floor(lowest / step)
    blocks = int(np.clip(_PILOT_SYMBOLS // link.num_symbols, *_PILOT_BLOCKS))

    def has_fallen(index: int) -> bool:
        esno_db = step * index
        counts = link_at(source, esno_db).run(esno_db, blocks, np.random.default_rng(seed))
        return counts.block_errors <= _HIGHEST_BLER * blocks

    fallen = bisect_left(range(first, first + _POINTS), True, key=has_fallen)
    if fallen < _POINTS:  # else there is no waterfall, and the whole floor is shown
        first += max(fallen - 1, 0)
    return [step * index for index in range(first, first + _POINTS)]
