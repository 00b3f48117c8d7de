"""Parity bits without a search, after the randomised polar subcodes of Trifonov and Trofimiuk.

A polar code's near neighbours come from its lightest rows. The last of those rows become parities
of the message before them, which few neighbours satisfy, and the message takes the next best
positions instead. Some frozen inputs become parities too, which costs no rate.
"""

from collections.abc import Sequence

import numpy as np

from ..code.parity_bits import REGISTER_BITS, ParityBits, row_weights
from ..code.rate_matching import RateMatching

_SEED = 2017
# The best count for a list of 32 hardly depends on the length.
_USUAL_COUNT = 9
# Of each level. Earlier ones would add to the decoder's time, and remove few more neighbours.
_FROZEN_PARITIES = 32

Levels = Sequence[np.ndarray]


def automatic_count(k: int, n: int, crc_bits: int) -> int:
    """How many good positions to spend. A high rate has few, and CRC6 already does their work.

    >>> automatic_count(64, 128, 0), automatic_count(64, 78, 0), automatic_count(64, 128, 6)
    (9, 3, 0)
    """
    return max(min(_USUAL_COUNT, (n - k - 5) // 3) - 3 * crc_bits // 2, 0)


def choose_parities(
    chosen: Levels,
    shaping: Levels,
    matchings: Sequence[RateMatching],
    points: np.ndarray,
    count: int,
) -> tuple[Levels, ParityBits | None]:
    """The information positions that remain if `count` of the `chosen` ones become parities."""
    chosen = [np.sort(level) for level in chosen]
    distances = _row_distances(chosen, matchings, points)
    is_spent = np.zeros(len(distances), bool)
    is_spent[np.lexsort((-np.arange(len(distances)), distances))[:count]] = True
    spent = np.split(is_spent, np.cumsum([len(level) for level in chosen])[:-1])
    info, positions = [], []  # type: ignore[var-annotated]
    for level, own, others, matching in zip(chosen, spent, shaping, matchings, strict=True):
        # An empty level stays empty, and an input before the whole message could only be zero.
        frozen = np.setdiff1d(np.flatnonzero(matching.usable()), np.r_[level, others])
        wanted = np.union1d(level[own], frozen[-_FROZEN_PARITIES:] if len(level) else level)
        first = -1 if any(map(len, info)) else level[~own].min(initial=matching.mother_length)
        positions.append(wanted[wanted > first])
        info.append(level[~own])
    if not (total := sum(map(len, positions))):
        return info, None
    # NumPy keeps the legacy generator's stream the same in every release.
    rng = np.random.RandomState(_SEED)
    read, write = (
        rng.randint(1, 1 << REGISTER_BITS, size, np.int64) for size in (total, sum(map(len, info)))
    )
    return info, ParityBits(tuple(positions), read, write)


def _row_distances(
    chosen: Levels, matchings: Sequence[RateMatching], points: np.ndarray
) -> np.ndarray:
    """About the squared distance at which each row's word lies, as a whole power of two."""
    scales = np.ones(len(chosen))
    for level, matching in enumerate(matchings if len(chosen) > 1 else ()):
        zeros, ones = points.reshape(1 << level, 2, -1).swapaxes(0, 1)
        copies = max(matching.num_symbols / matching.mother_length, 1)
        scales[level] = copies * np.abs(zeros[:, :, None] - ones[:, None]).min() ** 2
    steps = np.round(np.log2(scales / scales[-1]).round(6))
    return np.concatenate([row_weights(own) * 2**x for own, x in zip(chosen, steps, strict=True)])
