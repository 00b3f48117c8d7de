"""Rate filling for blocks whose symbols each have an SINR that both ends know.

A level's capacity is the mean of its AWGN value over the block's symbols. Its dispersion also
counts how that value varies among them, since a fixed order of positions cannot exploit where
the fades lie. Real codes then keep nearly one distance from these rates, flat or deeply faded.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...constellations.alphabet import Alphabet
from .channel_moments import NO_FADING
from .sinr_means import COLUMNS, histograms, shifted_means
from .statistics import profile_of

STEP_DB = 0.5
# A block's SINRs count within this range around its mean, and the tables end at the same values.
_LOWEST_DB = -60
_HIGHEST_DB = 60
GRID_DB = np.arange(_LOWEST_DB, _HIGHEST_DB + STEP_DB / 2, STEP_DB)
_ERASURE_POWER = 1.5  # of a loss, so that a weak symbol counts less than an erased one
_FAINTEST = np.float32(1e-15)
_CLEAREST = np.float32(1e15)


class SinrProfiles:
    """How the SINRs of each block are spread, from linear samples [B, S]."""

    def __init__(self, weights: np.ndarray, offsets: np.ndarray) -> None:
        # Weight i of a block is the share of its symbols at GRID_DB[i + its offset].
        self.weights = weights
        self.offsets = offsets

    @classmethod
    def of(cls, sinr: np.ndarray, margin_db: Any = 0.0) -> "SinrProfiles":
        """As if every SINR were `margin_db` lower, a number or [B]."""
        bounded = sinr.clip(_FAINTEST, _CLEAREST).astype(np.float32, copy=False)
        places = np.log10(bounded, out=bounded)
        places *= 10 / STEP_DB
        places -= np.reshape(margin_db / STEP_DB, (-1, 1))
        # Symbols beyond the tables are all alike, so they must not pull the centre away.
        reach = _HIGHEST_DB / STEP_DB
        offsets = np.round(places.mean(axis=1)).clip(-reach / 4, reach / 4)
        places += (reach - offsets)[:, None]
        size = len(GRID_DB)
        return cls(histograms(places.clip(0, size - 1), size + 1), offsets.astype(np.int64))

    def __getitem__(self, rows: Any) -> "SinrProfiles":
        return SinrProfiles(self.weights[rows], self.offsets[rows])

    def __len__(self) -> int:
        return len(self.offsets)

    def moments(self, alphabet: Alphabet, steps: Any = 0) -> tuple[np.ndarray, np.ndarray]:
        """Each level's capacity and dispersion [B, m], with all SINRs so many `steps` higher."""
        loss, square = self._means(_table(alphabet), alphabet, steps).astype(float, order="C")
        return 1 - loss, np.maximum(square - loss**2, 0)

    def erased_shares(self, alphabet: Alphabet, steps: Any = 0) -> np.ndarray:
        """[2, B, m]: the share of symbols that tell a level nothing; and that at twice the SINR."""
        return self._means(_erasure_table(alphabet), alphabet, steps)

    def _means(self, table: np.ndarray, alphabet: Alphabet, steps: Any) -> np.ndarray:
        """[2, B, m], of the table's two halves."""
        means = shifted_means(self.weights, self.offsets + steps, table)
        return means.reshape(-1, 2, COLUMNS // 2).swapaxes(0, 1)[..., : alphabet.num_levels]

    def unevenness(self, alphabet: Alphabet) -> np.ndarray:
        """The variance [B] of the whole symbol's capacity within each block."""
        means = shifted_means(self.weights, self.offsets, _table(alphabet)).astype(float)
        return np.maximum(means[:, -1] - means[:, COLUMNS // 2 - 1] ** 2, 0)


_FLAT = SinrProfiles(np.ones((len(GRID_DB), 1), np.float32), np.arange(len(GRID_DB)))


class LevelRates:
    """The bits a symbol that each level of `alphabet` carries, beyond its `reserved` rate."""

    def __init__(self, alphabet: Alphabet, backoff: float, reserved: Any = 0.0) -> None:
        self.alphabet = alphabet
        self._backoff = backoff
        self._reserved = reserved

    def at(self, profiles: SinrProfiles, steps: Any = 0) -> np.ndarray:
        """[B, m], with all SINRs so many `steps` higher."""
        capacity, dispersion = profiles.moments(self.alphabet, steps)
        spare = capacity - self._backoff * np.sqrt(dispersion) - self._reserved
        return np.maximum(spare, 0)

    def adding_up_to(
        self, profiles: SinrProfiles, rate: np.ndarray, limits: Any = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """[B, m] within `limits`, with each block's SINRs moved until its levels carry `rate` [B].

        Also the whole steps by which they were moved.
        """

        def at(steps: np.ndarray) -> np.ndarray:
            return np.minimum(self.at(profiles, steps), limits)

        reach = 1 << len(GRID_DB).bit_length()  # from either end of the tables to the other
        low = -profiles.offsets - reach
        while reach:
            low += reach * (at(low + reach).sum(axis=1) < rate)
            reach >>= 1
        below = at(low)
        above = at(low + 1)
        share = (rate - below.sum(axis=1)) / np.maximum((above - below).sum(axis=1), 1e-12)
        return below + share.clip(0, 1)[:, None] * (above - below), low

    def effective_db(self, profiles: SinrProfiles) -> np.ndarray:
        """The SINR [B] of a flat block that carries as much."""
        return self.flat_db(self.at(profiles).sum(axis=1))

    def needed_db(self, gains: np.ndarray, rate: Any) -> np.ndarray:
        """The Es/N0 at which a block with these power `gains` [S] carries `rate`."""
        profiles = SinrProfiles.of(gains[None])[np.zeros(len(GRID_DB), int)]
        carried = self.at(profiles, np.round(GRID_DB / STEP_DB).astype(int)).sum(axis=1)
        return np.interp(rate, np.maximum.accumulate(carried), GRID_DB)

    def flat_db(self, rate: Any) -> np.ndarray:
        """Where a flat block carries `rate`."""
        return np.interp(rate, *self._rise)

    def flat_rate(self, sinr_db: Any) -> np.ndarray:
        return np.interp(sinr_db, *self._rise[::-1])

    @cached_property
    def _rise(self) -> tuple[np.ndarray, np.ndarray]:
        carried = np.maximum.accumulate(self.at(_FLAT).sum(axis=1))
        first = max(int(np.argmax(carried > carried[0] + 1e-6)) - 1, 0)
        last = np.argmax(carried > carried[-1] - 1e-6) + 1
        return carried[first:last], GRID_DB[first:last]


@lru_cache(maxsize=128)
def _table(alphabet: Alphabet) -> np.ndarray:
    """For each SINR of the grid: the levels' mean losses, then their mean squares.

    Each half ends with the sum of the losses, or the square of that.
    """
    table = np.zeros((len(GRID_DB), 2, COLUMNS // 2), np.float32)
    loss, variance = (x[:, :-1] for x in profile_of(alphabet, NO_FADING).at(GRID_DB))
    table[..., : alphabet.num_levels] = np.stack([loss, variance + loss**2], axis=1)
    table[..., -1] = loss.sum(axis=1, keepdims=True) ** [1, 2]
    return table.reshape(-1, COLUMNS)


@lru_cache(maxsize=128)
def _erasure_table(alphabet: Alphabet) -> np.ndarray:
    erased = _table(alphabet)[:, : COLUMNS // 2] ** _ERASURE_POWER
    doubled = np.minimum(np.arange(len(erased)) + round(3 / STEP_DB), len(erased) - 1)
    return np.hstack([erased, erased[doubled]])
