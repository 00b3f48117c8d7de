"""Which constellation, and how strong a shaping, a family gives each payload."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...code.crc import crc_length
from ...code.family import Band
from ...constellations.alphabet import alphabet_of
from ...inputs import checks
from ..energy import measured_energy, with_all_points
from ..multilevel import MultilevelDesign
from ..settings import Settings
from ..theory.block_rates import LevelRates
from ..theory.rate_filling import backoff
from ..theory.statistics import RateNotCarried

# Bands are chosen for fades between those of one antenna and of two.
_DIVERSITY = 1.5
_QUANTILES = 256
# What a further level must gain, since it costs time and its short code is far from its limit.
_LEVEL_COST_DB = 0.02
_SHAPING_COST_DB = 0.1
# A band goes on until the best choice needs this much less.
_SWITCH_DB = 0.04
_SHAPING_STEPS = slice(1, 10, 2)  # every other strength of a fixed code's
_PAYLOADS = 256  # at which the choices are compared


class _Choice(NamedTuple):
    band: Band  # with the largest payload that it has room for
    cost_db: float


def design_bands(designs: Sequence[Settings], num_symbols: int) -> list[Band]:
    """`designs` has the settings of each constellation, from the smallest."""
    choices = [choice for settings in designs for choice in _choices(settings, num_symbols)]
    if not choices:
        raise ValueError(
            f"num_symbols must leave room for a payload beside {designs[0].crc_degree}, "
            f"got {num_symbols}"
        )
    max_k = max(choice.band.largest_k for choice in choices)
    k = np.unique(np.linspace(1, max_k, _PAYLOADS).round().astype(int))
    totals = k + crc_length(designs[0].crc_degree)
    needs = np.array(
        [
            np.where(k <= band.largest_k, _needed_db(band, totals, num_symbols) + cost_db, np.inf)
            for band, cost_db in choices
        ]
    ).round(6)
    bands = []
    start = 0
    while start < len(k):  # each band is the choice that stays near the best for longest
        is_near = needs[:, start:] <= needs[:, start:].min(axis=0) + _SWITCH_DB
        lengths = np.cumprod(is_near, axis=1).sum(axis=1)
        start += lengths.max()
        bands.append(choices[lengths.argmax()].band._replace(largest_k=int(k[start - 1])))
    return bands


def level_rates(band: Band, num_symbols: int, target_bler: float | None) -> LevelRates:
    """By RF-II for `target_bler`, or without one by RF-I."""
    m = len(band.shaping_sizes)
    reserved = np.divide(band.shaping_sizes, num_symbols)
    margin = 0.0 if target_bler is None else backoff(target_bler, m, num_symbols)
    return LevelRates(alphabet_of(band.points, band.nu), margin, reserved)


def _choices(settings: Settings, num_symbols: int) -> Iterator[_Choice]:
    design = MultilevelDesign(settings, num_symbols, num_symbols)
    m = settings.num_levels
    room = m * num_symbols - design.crc_bits
    if room > 0:
        yield _Choice(Band(room, settings.points, 0.0, (0,) * m), m * _LEVEL_COST_DB)
    for nu in design.shaping_steps[_SHAPING_STEPS] if settings.shaping else ():
        reserved = design.shaping_sizes(nu)
        if not reserved.any() or (largest_k := room - int(reserved.sum())) < 2:
            continue
        try:
            code = design.code(2 * largest_k // 3, nu)
        except RateNotCarried:
            continue
        if code is not None:
            points = code.points / np.sqrt(measured_energy(with_all_points(code, 0.0)))
            band = Band(largest_k, checks.read_only(points), nu, tuple(reserved.tolist()))
            yield _Choice(band, m * _LEVEL_COST_DB + _SHAPING_COST_DB)


def _needed_db(band: Band, totals: np.ndarray, num_symbols: int) -> np.ndarray:
    rates = level_rates(band, num_symbols, 0.1)
    return rates.needed_db(typical_gains(_DIVERSITY, _QUANTILES), rate_of(totals, num_symbols))


def rate_of(totals: np.ndarray, num_symbols: int) -> np.ndarray:
    """In bits a symbol. The full rate is reached only at infinite SNR, so stop half a bit short."""
    return (totals - 0.5) / num_symbols


def typical_gains(diversity: float, count: int) -> np.ndarray:
    """Evenly spread quantiles of Rayleigh fading after so many antennas are combined."""
    from scipy.special import gammaincinv  # slow to import

    return gammaincinv(diversity, (np.arange(count) + 0.5) / count) / diversity
