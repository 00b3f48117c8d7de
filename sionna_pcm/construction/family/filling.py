"""Rate filling of each block on the band that its payload belongs to."""

import numpy as np

from ...code.crc import crc_length
from ...code.family import Family
from ..theory.block_rates import SinrProfiles
from ..theory.rate_filling import allocate
from .bands import level_rates, rate_of


class Filling:
    """By RF-II for `target_bler`, or without one by RF-I."""

    def __init__(self, family: Family, target_bler: float | None) -> None:
        self._family, self._crc_bits = family, crc_length(family.crc_degree)
        self._rates = [level_rates(band, family.num_symbols, target_bler) for band in family.bands]

    def sizes(self, profiles: SinrProfiles, k: np.ndarray) -> np.ndarray:
        """int32 [B, m] for payloads `k` [B]."""
        family = self._family
        sizes = np.zeros((len(k), family.num_bits_per_symbol), np.int32)
        numbers = np.where(k > 0, family.band_numbers(k), -1)
        for number in np.unique(numbers[k > 0]).tolist():
            rows, rates = np.flatnonzero(numbers == number), self._rates[number]
            totals, m = k[rows] + self._crc_bits, rates.alphabet.num_levels
            shares = rates.adding_up_to(profiles[rows], rate_of(totals, family.num_symbols))
            room = family.num_symbols - family.shaping_sizes[number, :m]
            sizes[rows, :m] = _within(room, allocate(shares, totals, room), totals)
        return sizes


def _within(room: np.ndarray, sizes: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """What the last level had no room for goes to the highest that have some."""
    for level in reversed(range(len(room))):
        sizes[:, level] += np.minimum(totals - sizes.sum(axis=1), room[level] - sizes[:, level])
    return sizes
