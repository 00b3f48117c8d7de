"""Rate filling of each block on the band that its payload belongs to."""

import numpy as np

from ...code.crc import crc_length
from ...code.family import Family
from ..theory.block_rates import STEP_DB, SinrProfiles
from ..theory.rate_filling import allocate
from .bands import level_rates, rate_of
from .erasure_limit import ErasureLimit

_SPARE_BITS = 2  # of a level, beyond its rate: the sizes are rounded
_REACH_STEPS = 60  # 30 dB to either side
_DOUBT_STEPS = 2  # real codes can need a decibel less than rate filling says


class Filling:
    """For a family of one block."""

    def __init__(self, family: Family, method: str) -> None:
        self._family = family
        self._crc_bits = crc_length(family.crc_degree)
        backed_off = family.target_bler if method == "rf2" else None
        self._rates = [level_rates(band, family.num_symbols, backed_off) for band in family.bands]
        self._limit = ErasureLimit(family)

    def sizes(self, profiles: SinrProfiles, k: np.ndarray, is_limited: bool = True) -> np.ndarray:
        """int32 [B, m] for payloads `k` [B]. If it `is_limited`, erasures are heeded too."""
        family = self._family
        sizes = np.zeros((len(k), family.num_bits_per_symbol), np.int32)
        numbers = np.where(k > 0, family.band_numbers(k), -1)
        for number in np.unique(numbers[k > 0]).tolist():
            rows = np.flatnonzero(numbers == number)
            sizes[rows] = self.on_band(number, profiles[rows], k[rows] + self._crc_bits, is_limited)
        return sizes

    def on_band(
        self, number: int, profiles: SinrProfiles, totals: np.ndarray, is_limited: bool = True
    ) -> np.ndarray:
        """The same for `totals` [B] of payload and CRC, as far as one band has room for them."""
        sizes = np.zeros((len(totals), self._family.num_bits_per_symbol), np.int32)
        wanted = totals.clip(1, self._room(number).sum())
        split, steps = self._split(number, profiles, wanted)
        # A payload that needs more SINR than there is gets the limits of that SINR.
        limits = self._limits(number, profiles, (steps - _DOUBT_STEPS).clip(0))
        if is_limited and (over := (split > limits).any(axis=1)).any():
            split[over] = self._split(number, profiles[over], wanted[over], limits[over])[0]
        sizes[:, : split.shape[1]] = split * (totals > 0)[:, None]
        return sizes

    def limited(
        self, number: int, profiles: SinrProfiles, carried: np.ndarray, totals: np.ndarray
    ) -> np.ndarray:
        """What erasures leave of `totals` [B] on a band, whose levels have `carried` [B, m]."""
        limits = self._limits(number, profiles)
        totals = totals.copy()
        if (rows := np.flatnonzero((limits < self._room(number)).any(axis=1))).size:
            split, _ = self._split(number, profiles[rows], totals[rows])
            limits = limits[rows]
            # What the trials gained over rate filling is then not to be had either.
            filled = (carried[rows] * self._family.num_symbols).astype(int) + _SPARE_BITS
            left = np.minimum(split, np.minimum(limits, filled)).sum(axis=1)
            totals[rows] = np.where((split > limits).any(axis=1), left, totals[rows])
        return totals

    def shortfalls_db(self, profiles: SinrProfiles, sizes: np.ndarray) -> np.ndarray:
        """[2, B]: how far the SINRs must rise to carry each level's size, and their sum."""
        family = self._family
        length = family.num_symbols
        steps = np.arange(-_REACH_STEPS, _REACH_STEPS)
        short_steps = np.zeros((2, len(sizes)))
        for row, number in enumerate(family.band_numbers(family.payloads(sizes)).tolist()):
            bits = self._rates[number].at(profiles[np.full(len(steps), row)], steps) * length
            spare = bits - sizes[row, : bits.shape[1]]
            short_steps[0, row] = (spare.min(axis=1) < -_SPARE_BITS).sum()
            short_steps[1, row] = (spare.sum(axis=1) < 0).sum()
        return (short_steps - _REACH_STEPS) * STEP_DB

    def _split(
        self,
        number: int,
        profiles: SinrProfiles,
        totals: np.ndarray,
        limits: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sizes on a band, within `limits` where they can be, and the steps of SINR needed."""
        length = self._family.num_symbols
        room = self._room(number)
        highest = 1.0 if limits is None else limits / length
        shares, steps = self._rates[number].adding_up_to(profiles, rate_of(totals, length), highest)
        sizes = allocate(shares, totals, room)
        if limits is not None:
            sizes = _within(limits, np.minimum(sizes, limits), totals)
        return _within(room, sizes, totals), steps

    def _limits(
        self, number: int, profiles: SinrProfiles, steps: int | np.ndarray = 0
    ) -> np.ndarray:
        limits = self._limit(profiles, self._rates[number].alphabet, steps)
        return (limits - self._family.bands[number].shaping_sizes).clip(0)

    def _room(self, number: int) -> np.ndarray:
        return self._family.room[number, : self._rates[number].alphabet.num_levels]


def _within(room: np.ndarray, sizes: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """What is left of the `totals` goes to the highest levels that have `room` [m] or [B, m]."""
    for level in reversed(range(sizes.shape[1])):
        left = totals - sizes.sum(axis=1)
        sizes[:, level] += np.minimum(left, room[..., level] - sizes[:, level])
    return sizes
