"""Where a channel function's slots just carry a code, and what gains they have there."""

from bisect import bisect_left
from functools import partial

import numpy as np

from ...channels.functions import draw
from ...channels.seeding import DESIGN_SEED
from ...code.alphabet import alphabet_of
from ..settings import Settings
from ..theory.channel_moments import NO_FADING, FadingChannel, MeasuredChannel, from_gains
from ..theory.statistics import profile_of

_SYMBOLS, _MOST_SLOTS, _MOST_ROUNDS = 1 << 17, 512, 6
_GAP_TO_CAPACITY_DB, _CLOSE_ENOUGH_DB = 1.2, 0.3
_RAREST_OUTAGE = 0.02
_SHIFTS_DB = np.arange(-24, 24.1, 0.125)


def whole_slots(symbols: int, num_symbols: int, most: int) -> int:
    """A multiple of 8, so that a function can share the rows out among streams."""
    return int(np.clip(symbols // num_symbols, 8, most)) // 8 * 8


def operating_point(
    settings: Settings, channel: MeasuredChannel, k: int, num_symbols: int
) -> tuple[float, FadingChannel]:
    """The Es/N0 at which the slots' capacity meets the rate often enough, and their gains."""
    shape, rate = (whole_slots(_SYMBOLS, num_symbols, _MOST_SLOTS), num_symbols), k / num_symbols
    x = np.random.default_rng(DESIGN_SEED).choice(settings.points, shape).astype(np.complex64)
    grid = np.arange(-40.0, 60.0, 2.0)
    loss = profile_of(alphabet_of(settings.points), NO_FADING).at(grid)[0][:, -1]
    esno_db, outage = 10 * np.log10(2**rate - 1), max(settings.target_bler, _RAREST_OUTAGE)

    def suffices(sinr_db: np.ndarray, shift_db: float) -> bool:
        losses = np.interp(sinr_db + shift_db - _GAP_TO_CAPACITY_DB, grid, loss).mean(axis=1)
        return bool(np.quantile(settings.num_levels - losses, outage) >= rate)

    for _ in range(_MOST_ROUNDS):  # interference makes the gains depend on the SNR
        sinr_db = -10 * np.log10(draw(channel.function, x.copy(), esno_db)[1].clip(max=1e20))
        gains = 10 ** ((sinr_db - esno_db) / 10)
        shift = _SHIFTS_DB[bisect_left(_SHIFTS_DB[:-1], True, key=partial(suffices, sinr_db))]
        esno_db = float(np.clip(esno_db + shift, -100, 100))
        if abs(shift) < _CLOSE_ENOUGH_DB:
            break
    return round(esno_db, 1), from_gains(channel.name, gains)
