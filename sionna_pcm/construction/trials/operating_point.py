"""Where a channel function's slots just carry a code, and what gains they have there."""

from bisect import bisect_left
from functools import partial

import numpy as np

from ...channels.functions import drawn_sinr_db
from ...constellations.alphabet import alphabet_of
from ...seeding import DESIGN_SEED
from ..settings import Settings
from ..theory.channel_moments import NO_FADING, FadingChannel, MeasuredChannel, from_gains
from ..theory.statistics import PATH_LOSS_CURE, profile_of, shannon_limit_db

_SYMBOLS = 1 << 17
_MOST_SLOTS = 512
_MOST_ROUNDS = 6
_GAP_TO_CAPACITY_DB = 1.2
_CLOSE_ENOUGH_DB = 0.3
_RAREST_OUTAGE = 0.02
_SHIFTS_DB = np.arange(-24, 24.1, 0.125)
_HIGHEST_DB = 100
_NOISELESS_DB = 200
_TRIAL_REACH_DB = 12  # beyond the highest Es/N0, by rescaling the noise


def whole_slots(symbols: int, num_symbols: int, most: int) -> int:
    """A multiple of 8, so that a function can share the rows out among streams."""
    return int(np.clip(symbols // num_symbols, 8, most)) // 8 * 8


def operating_point(
    settings: Settings, channel: MeasuredChannel, k: int, num_symbols: int
) -> tuple[float, FadingChannel]:
    """The Es/N0 at which the slots' capacity meets the rate often enough, and their gains.

    If too many slots meet it at no Es/N0, as drops without a path, both refer to the others.
    """
    shape = (whole_slots(_SYMBOLS, num_symbols, _MOST_SLOTS), num_symbols)
    rate = k / num_symbols
    x = np.random.default_rng(DESIGN_SEED).choice(settings.points, shape).astype(np.complex64)
    grid = np.arange(-40.0, 60.0, 2.0)
    loss = profile_of(alphabet_of(settings.points), NO_FADING).at(grid)[0][:, -1]
    outage = max(settings.target_bler, _RAREST_OUTAGE)

    def sinrs_db(esno_db: float) -> np.ndarray:
        return drawn_sinr_db(channel.function, x.copy(), esno_db)

    def capacities(sinr_db: np.ndarray) -> np.ndarray:
        losses = np.interp(sinr_db - _GAP_TO_CAPACITY_DB, grid, loss).mean(axis=1)
        return settings.num_levels - losses

    def suffices(sinr_db: np.ndarray, shift_db: float) -> bool:
        return bool(np.quantile(capacities(sinr_db + shift_db), outage) >= rate)

    def search(slots: np.ndarray | slice) -> tuple[float, np.ndarray, float]:
        """Also what the Es/N0 still falls short by."""
        esno_db = shannon_limit_db(rate)
        for _ in range(_MOST_ROUNDS):  # interference makes the gains depend on the SNR
            sinr_db = sinrs_db(esno_db)[slots]
            gains = 10 ** ((sinr_db - esno_db) / 10)
            shift = _SHIFTS_DB[bisect_left(_SHIFTS_DB[:-1], True, key=partial(suffices, sinr_db))]
            esno_db = float(np.clip(esno_db + shift, -_HIGHEST_DB, _HIGHEST_DB))
            if abs(shift) < _CLOSE_ENOUGH_DB:
                break
        return esno_db, gains, shift

    esno_db, gains, shortfall_db = search(slice(None))
    if shortfall_db >= _CLOSE_ENOUGH_DB and settings.scheme == "auto":
        is_alive = capacities(sinrs_db(_NOISELESS_DB)) >= rate
        if is_alive.any() and 1 - is_alive.mean() >= outage:
            esno_db, gains, shortfall_db = search(is_alive)
        if is_alive.any() and esno_db == _HIGHEST_DB and shortfall_db > _TRIAL_REACH_DB:
            raise ValueError(
                f"channel must carry {rate:.4g} bits per symbol below {_HIGHEST_DB} dB, got "
                f"{channel.name!r}, which needs over {esno_db + _TRIAL_REACH_DB:g} dB. "
                + PATH_LOSS_CURE
            )
    return round(esno_db, 1), from_gains(channel.name, gains)
