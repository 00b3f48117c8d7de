"""5G's wideband channel quality indicator (CQI), and the fades that are typical of each value."""

from functools import lru_cache

import numpy as np

from ...constellations.alphabet import alphabet_of
from ...construction.designer import Designer
from ...construction.theory.block_rates import LevelRates, SinrProfiles
from .forecast import Forecast
from .sources import capacity_rates

# TS 38.214, table 5.2.2.1-3: the code rates of CQI 1 to 15, times 1,024.
_RATES = {
    "qpsk": (78, 193, 449),
    "16qam": (378, 490, 616),
    "64qam": (466, 567, 666, 772, 873),
    "256qam": (711, 797, 885, 948),
}
_GAP_DB = 1.3  # from capacity to BLER 0.1, for a typical code; the margin takes up the rest
_HALF_STEP_DB, _EXAMPLES = 1.0, 24


def cqi_of(sinr: np.ndarray) -> np.ndarray:
    """The highest entry that slots of the linear `sinr` [B, S] would carry, or 0."""
    return (np.arange(1, 16) * (_spare_db(sinr) >= 0)).max(axis=1)


@lru_cache(maxsize=64)
def typical_outcomes(forecast: Forecast) -> np.ndarray:
    """Samples [16, S] of the linear SINR that follows each CQI, from the forecast's bank."""
    before = 10 ** (forecast.before_db / 10)
    spare_db, found, outcomes = _spare_db(before), cqi_of(before), []
    for cqi, above_db in enumerate(spare_db.T, 1):
        own = np.flatnonzero(found == cqi)
        if len(own) >= _EXAMPLES:  # evenly from its weakest slots to its strongest
            places = ((np.arange(_EXAMPLES) + 0.5) / _EXAMPLES * len(own)).astype(int)
            outcomes.append(forecast.after_db[own[np.argsort(above_db[own])][places]])
        else:  # a rare one borrows from its neighbours
            own = np.argsort(np.abs(above_db - _HALF_STEP_DB))[:_EXAMPLES]
            outcomes.append(forecast.after_db[own] + (_HALF_STEP_DB - above_db[own])[:, None])
    samples = 10 ** (np.reshape(outcomes, (15, -1)) / 10)
    return np.vstack([np.zeros(samples.shape[1]), samples])


def _spare_db(sinr: np.ndarray) -> np.ndarray:
    """[B, 15]: beyond what each entry needs."""
    profiles = SinrProfiles.of(sinr)
    return np.hstack([own.effective_db(profiles)[:, None] - needs for own, needs in _entries()])


@lru_cache(maxsize=1)
def _entries() -> list[tuple[LevelRates, np.ndarray]]:
    entries = []
    for name, rates in _RATES.items():
        own = capacity_rates(alphabet_of(Designer(name).points, 0.0))
        entries.append(
            (own, own.flat_db(np.multiply(rates, own.alphabet.num_levels / 1024)) + _GAP_DB)
        )
    return entries
