"""What a report may have become by the time its block is sent.

A bank of seeded channels shows how reports changed over the delay. A new report is given the
changes of those that were most like it. That needs no model of the channel or of its estimate.
"""

from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from ...channels.functions import FunctionChannel
from ...channels.seeding import DESIGN_SEED
from .episodes import Episodes

_QUANTILES, _OUTCOMES = 32, 24
_BANK, _SMALLEST_BANK, _BANK_SYMBOLS, _SYMBOLS_AT_ONCE = 2048, 256, 1 << 22, 1 << 18
_SINR_RANGE = 1e-8, 1e12


class Forecast:
    def __init__(self, before: np.ndarray, after: np.ndarray) -> None:
        """From the `_quantiles_db` of the bank's reports, and of the same channels later."""
        self.before_db, self.after_db = before, after
        self._changes, self._tree = after - before, KDTree(_features(before))
        # How far off a forecast of the mean SINR is, typically.
        neighbours = self._tree.query(_features(before), _OUTCOMES)[1]
        self.error_db = float(self._changes.mean(axis=1)[neighbours].std(axis=1).mean())

    def outcomes(self, report: np.ndarray, is_typical: bool = False) -> np.ndarray:
        """Samples [B, S] of the linear SINR over all outcomes, for reports [B, N].

        Pooled, they look more uneven than any one slot will be. If it `is_typical`, each outcome
        is first moved to their common mean.
        """
        now = _quantiles_db(report)
        changes = self._changes[self._tree.query(_features(now), _OUTCOMES)[1]]
        if is_typical:
            means = changes.mean(axis=2, keepdims=True)
            changes -= means - means.mean(axis=1, keepdims=True)
        return 10 ** ((now[:, None] + changes) / 10).reshape(len(now), -1)


@lru_cache(maxsize=64)
def forecast_for(slot: FunctionChannel, num_symbols: int, delay: int, esno_db: float) -> Forecast:
    size = int(np.clip(_BANK_SYMBOLS // num_symbols, _SMALLEST_BANK, _BANK))
    step, pairs = min(max(_SYMBOLS_AT_ONCE // num_symbols, slot.blocks_at_once), size), []
    for start in range(0, size, step):
        episodes = Episodes(slot, (step, num_symbols), delay + 1, esno_db, DESIGN_SEED + start)
        pairs.append([_quantiles_db(episodes.report(time)) for time in (0, delay)])
    return Forecast(*np.concatenate(pairs, axis=1))


def _quantiles_db(sinr: np.ndarray) -> np.ndarray:
    places = ((np.arange(_QUANTILES) + 0.5) / _QUANTILES * sinr.shape[1]).astype(int)
    return 10 * np.log10(np.sort(sinr)[:, places].clip(*_SINR_RANGE))


def _features(quantiles_db: np.ndarray) -> np.ndarray:
    return np.stack([quantiles_db.mean(axis=1), quantiles_db.std(axis=1)], axis=1)
