"""What a guess at the SINR may turn out to be, by nearest neighbours.

A bank of seeded channels pairs each guess with the SINR that followed. Both are reduced to their
quantiles in dB. The features of a guess are the mean and the deviation of its quantiles. A new
guess q gets one outcome for each of its nearest neighbours j in those features:

    outcome_j = q + (after_j - before_j)

That needs no model of the channel, of its estimate or of the guess.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from ..identity.user_code import Key, Keyed
from ..seeding import DESIGN_SEED
from .episodes import Episodes
from .parts import Scene
from .reports import Reporter, Reports

_QUANTILES = 32
_NEIGHBOURS = 24
# The bank has so many symbols, within these numbers of channels.
_BANK_SYMBOLS = 1 << 22
_SMALLEST_BANK = 256
_LARGEST_BANK = 2048
_SYMBOLS_AT_ONCE = 1 << 18
_ESTIMATES_AT_ONCE = 1 << 23
_SINR_RANGE = 1e-8, 1e12

# From reports to one guess at each user's linear SINR, [users, any].
Guess = Callable[[Reports], np.ndarray]


class Forecast:
    def __init__(self, before_db: np.ndarray, after_db: np.ndarray) -> None:
        """From the quantiles of the bank's guesses, and of the SINR that followed."""
        self.before_db = before_db
        self.after_db = after_db
        self._changes_db = after_db - before_db
        self._tree = KDTree(_features(before_db))
        mean_changes_db = self._changes_db.mean(axis=1)[self._neighbours(before_db)]
        # How far off a forecast of the mean SINR is, typically.
        self.error_db = float(mean_changes_db.std(axis=1).mean())

    def outcomes(self, guess: np.ndarray, is_typical: bool = False) -> np.ndarray:
        """Samples [users, S] of the linear SINR over all outcomes.

        Pooled, they look more uneven than any one slot will be. If it `is_typical`, each outcome
        is first moved to their common mean.
        """
        guess_db = _quantiles_db(guess)
        changes_db = self._changes_db[self._neighbours(guess_db)]
        if is_typical:
            means_db = changes_db.mean(axis=2, keepdims=True)
            changes_db -= means_db - means_db.mean(axis=1, keepdims=True)
        return 10 ** ((guess_db[:, None] + changes_db) / 10).reshape(len(guess), -1)

    def _neighbours(self, quantiles_db: np.ndarray) -> np.ndarray:
        return self._tree.query(_features(quantiles_db), _NEIGHBOURS)[1]


def key_of_scene(scene: Scene) -> Key:
    channel = scene.channel.key(scene.num_symbols, 10 ** (-scene.esno_db / 10))
    return Key.joining([scene.channel.name, *scene[1:]], channel)


@lru_cache(maxsize=64)
def remembered_forecast(lesson: Keyed[tuple[Scene, int, Guess]]) -> Forecast:
    return learned_forecast(*lesson.subject)


def learned_forecast(scene: Scene, history: int, guess: Guess) -> Forecast:
    pairs = [
        [_quantiles_db(guess(reports)), _quantiles_db(episodes.sinr(scene.report_delay))]
        for reports, episodes in examples(scene, history, bank_size(scene), DESIGN_SEED)
    ]
    return Forecast(*np.concatenate(pairs, axis=1))


def bank_size(scene: Scene) -> int:
    return int(np.clip(_BANK_SYMBOLS // scene.num_symbols, _SMALLEST_BANK, _LARGEST_BANK))


def examples(
    scene: Scene, history: int, users: int, seed: int
) -> Iterator[tuple[Reports, Episodes]]:
    """Seeded reports, a few users at a time. Their coming slot is number `report_delay`."""
    channel = scene.channel
    step = min(_SYMBOLS_AT_ONCE // scene.num_symbols, most_users(scene, history))
    step = min(max(step, channel.blocks_at_once), users)
    reported = range((1 - history) * scene.gap, 1, scene.gap)
    slots = range(reported.start, scene.report_delay + 1)
    for start in range(0, users, step):
        episodes = Episodes(channel, step, scene.num_symbols, slots, scene.esno_db, seed + start)
        yield Reporter(episodes, history).reports(reported), episodes


def most_users(scene: Scene, history: int) -> int:
    """Whose reports fit into memory at once."""
    estimates = scene.channel.estimates_a_symbol if history > 1 else 1
    return _ESTIMATES_AT_ONCE // (scene.num_symbols * history * max(estimates, 1))


def _quantiles_db(sinr: np.ndarray) -> np.ndarray:
    places = ((np.arange(_QUANTILES) + 0.5) / _QUANTILES * sinr.shape[1]).astype(int)
    return 10 * np.log10(np.sort(sinr)[:, places].clip(*_SINR_RANGE))


def _features(quantiles_db: np.ndarray) -> np.ndarray:
    return np.stack([quantiles_db.mean(axis=1), quantiles_db.std(axis=1)], axis=1)
