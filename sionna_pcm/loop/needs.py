"""The SINR that a fixed code needs, measured by decoding."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..channels.memoryless import AWGN, ShuffledFades
from ..constellations.alphabet import Alphabet
from ..construction.family.calibration import between_trials, trial_fades
from ..construction.theory.block_rates import LevelRates, SinrProfiles
from ..construction.theory.statistics import shannon_limit_db
from ..links.base import FixedRateLink
from ..links.link_trial import needed_esno_db

_BLER = 0.1  # a link is chosen from the SINR on at which it has this
_TYPICAL_GAP_DB = 1.3  # from Shannon's limit, where the search starts
# A trial sends so many symbols, within these numbers of blocks.
_TRIAL_SYMBOLS = 1 << 17
_FEWEST_BLOCKS = 48
_MOST_BLOCKS = 1024
_PILOT_BLOCKS = 12


class Need(NamedTuple):
    """A link's effective SINR, flat and on fades of some `unevenness`, as a family measures it.

    The effective SINR of a block is that of a flat one with the same mutual information.
    """

    flat_db: float
    faded_db: float
    unevenness: float

    def at(self, unevenness: np.ndarray) -> np.ndarray:
        return between_trials(self.flat_db, self.faded_db, unevenness / max(self.unevenness, 1e-9))


def need_of(link: FixedRateLink, bler: float = _BLER, blocks: int | None = None) -> Need:
    length = link.num_symbols
    blocks = blocks or int(np.clip(_TRIAL_SYMBOLS // length, _FEWEST_BLOCKS, _MOST_BLOCKS))
    guess_db = shannon_limit_db(link.k / length) + _TYPICAL_GAP_DB
    flat_db = needed_esno_db(link, AWGN(), guess_db, blocks, bler, _PILOT_BLOCKS)
    rates = capacity_rates(link.alphabet)
    fades = trial_fades(length)
    guess_db = float(rates.needed_db(fades, rates.flat_rate(flat_db)))
    faded_db = needed_esno_db(link, ShuffledFades(fades), guess_db, blocks, bler, _PILOT_BLOCKS)
    profile = SinrProfiles.of(fades[None], -faded_db)
    figures = flat_db, rates.effective_db(profile)[0], profile.unevenness(link.alphabet)[0]
    return Need(*(round(float(figure), 3) for figure in figures))


def spare_db(profiles: SinrProfiles, alphabets: list[Alphabet], needs: list[Need]) -> np.ndarray:
    """[codes, B]: each block's effective SINR beyond the need of each code."""
    effective_db = {x: capacity_rates(x).effective_db(profiles) for x in set(alphabets)}
    unevenness = {x: profiles.unevenness(x) for x in set(alphabets)}
    pairs = zip(alphabets, needs, strict=True)
    return np.array([effective_db[x] - need.at(unevenness[x]) for x, need in pairs])


@lru_cache(maxsize=64)
def capacity_rates(alphabet: Alphabet) -> LevelRates:
    return LevelRates(alphabet, 0.0)
