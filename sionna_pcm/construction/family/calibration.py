"""Which payload a block carries at a BLER: rate filling's, corrected by decoding.

Real codes need up to some tenths of a decibel more or less than rate filling says, depending on
the length, rate, CRC and fades. So a few payloads of each band are tried, flat and faded.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...code.crc import crc_length
from ...code.family import Band, Family
from ...code.mlc_code import MLCPolarCode
from ...codec import Codec
from ...identity.user_code import Key
from ...progress import Progress
from ...seeding import DESIGN_SEED
from ..theory.block_rates import SinrProfiles
from ..trials.code_trial import shifts_db
from ..trials.trial_cache import remembered
from .bands import level_rates, rate_of, typical_gains
from .fillable import Fillable
from .filling import Filling

LIST_SIZE = 32
# Covers the trials' own noise, the payloads between them, and where a block's fades happen to lie.
SAFETY_DB = 0.13
_WIDEST_SPACING_DB = 3.0  # between the payloads that are tried
# The faded trials are a little deeper than Rayleigh fading, so that few blocks lie beyond them.
_FADING_DEPTH = 1.25  # a power of the gains
_MOST_EXTRAPOLATION = 2.5  # times the faded trial's unevenness
# One payload is sent on so many symbols, within these numbers of blocks.
_TRIAL_SYMBOLS = 1 << 18
_FEWEST_BLOCKS = 48
_MOST_BLOCKS = 2048
# Low targets get enough blocks for so many errors, up to a factor of `_MOST_GROWTH`.
_WANTED_ERRORS = 40
_MOST_GROWTH = 8
# With fewer errors than this, a target follows the curve's slope, which flattens by this factor.
_FEWEST_ERRORS = 20
_FLATTENING = 1.2
# Longer codes have too few blocks for counting errors, so only their median is measured. From there
# to the target, rate filling's distance shrinks as N^-1/2, and a polar code's about as N^-1/4.
_LONGEST_COUNTED = 800  # symbols
_MEDIAN_SYMBOLS = 1 << 17
_LENGTH_AS_THEORY = 300  # symbols, at which the two distances are equal


class Trial(NamedTuple):
    """One payload. Decibels are those of a flat block that carries as much."""

    expected_db: float
    flat_gap_db: float
    faded_gap_db: float
    unevenness: float  # of the faded block


Trials = tuple[tuple[Trial, ...], ...]  # for each band


class Calibration:
    def __init__(self, family: Family, filling: Filling, trials: Trials) -> None:
        self.trials = trials
        self._family = family
        self._filling = filling
        self._rates = [level_rates(x, family.num_symbols, family.target_bler) for x in family.bands]

    def largest_payloads(
        self, profiles: SinrProfiles, allowed: np.ndarray | None = None
    ) -> np.ndarray:
        """[B], or 0 where none meets the target; if given, among the ascending `allowed` ones."""
        family = self._family
        best = np.zeros(len(profiles), np.int64)
        below = 0  # the largest payload of the band before
        for number, band in enumerate(family.bands):
            totals = self.largest_totals(number, profiles)
            k = np.minimum(totals - crc_length(family.crc_degree), band.largest_k)
            if allowed is not None:
                k = np.r_[0, allowed][np.searchsorted(allowed, k, side="right")]
            best = np.where(k > below, k, best)
            below = band.largest_k
        return best

    def largest_totals(self, number: int, profiles: SinrProfiles) -> np.ndarray:
        """The payload and CRC bits [B] that one band carries."""
        expected, flat, faded, unevenness = np.transpose(self.trials[number])
        rates = self._rates[number]
        carried = rates.at(profiles)
        effective_db = rates.flat_db(carried.sum(axis=1))
        share = profiles.unevenness(rates.alphabet) / np.interp(
            effective_db, expected + faded, np.maximum(unevenness, 1e-9)
        )
        flat_db, faded_db = (
            effective_db - np.interp(effective_db, np.maximum.accumulate(expected + gap), gap)
            for gap in (flat, faded)
        )
        usable = rates.flat_rate(between_trials(flat_db, faded_db, share))
        totals = np.floor(usable * self._family.num_symbols + 0.5).astype(int)
        return self._filling.limited(number, profiles, carried, totals)


def trial_fades(length: int) -> np.ndarray:
    return typical_gains(1, length) ** _FADING_DEPTH


def between_trials(
    flat: float | np.ndarray, faded: float | np.ndarray, share: np.ndarray
) -> np.ndarray:
    """For blocks with this `share` of the faded trial's unevenness."""
    return flat + np.minimum(share, _MOST_EXTRAPOLATION) * (faded - flat)


def run_trials(key: Key, family: Fillable, filling: Filling) -> Trials:
    bands = remembered(key, lambda: _decoded_trials(family, filling))
    return tuple(tuple(Trial(*figures) for figures in band) for band in bands)


def _decoded_trials(family: Fillable, filling: Filling) -> Trials:
    trials = []
    smallest_k = 1
    with Progress("Measuring the family's codes") as progress:
        for band in family.bands:
            progress.update((smallest_k - 1) / family.max_k, f"payloads up to {band.largest_k}")
            payloads = _spread_payloads(family, band, smallest_k)
            trials.append(tuple(_decoded_trial(family, filling, band, k) for k in payloads))
            smallest_k = band.largest_k + 1
    return tuple(trials)


def _spread_payloads(family: Family, band: Band, smallest_k: int) -> list[int]:
    """From end to end of the band, in even steps of the SINR that they need."""
    length = family.num_symbols
    rates = level_rates(band, length, family.target_bler)
    totals = np.array([smallest_k, band.largest_k]) + family.crc_bits
    lowest_db, highest_db = rates.flat_db(rate_of(totals, length))
    count = math.ceil((highest_db - lowest_db) / _WIDEST_SPACING_DB) + 1
    carried = rates.flat_rate(np.linspace(lowest_db, highest_db, count))
    k = np.round(carried * length + 0.5).astype(int) - family.crc_bits
    return np.unique(k.clip(smallest_k, band.largest_k)).tolist()


def _decoded_trial(family: Fillable, filling: Filling, band: Band, k: int) -> Trial:
    length = family.num_symbols
    target_bler = family.target_bler
    rates = level_rates(band, length, target_bler)
    rate = rate_of(np.array(k + family.crc_bits), length)
    gaps_db = []
    for gains in (np.ones(length), trial_fades(length)):
        expected_db = rates.needed_db(gains, rate)
        sinr = gains * 10 ** (expected_db / 10)
        sizes = filling.sizes(SinrProfiles.of(sinr[None]), np.array([k]), is_limited=False)
        code = family.code(sizes[0])
        if length <= _LONGEST_COUNTED:
            shift_db = _shift_db(code, sinr, target_bler, _blocks_to_count(length, target_bler))
        else:
            shift_db = _shift_db(code, sinr, 0.5, max(_MEDIAN_SYMBOLS // length, 2))
            spread_db = expected_db - level_rates(band, length, 0.5).needed_db(gains, rate)
            shift_db += spread_db * (length / _LENGTH_AS_THEORY) ** 0.25
        needed = SinrProfiles.of(sinr[None], -shift_db)
        gaps_db.append(rates.effective_db(needed)[0] - rates.flat_db(rate))
    figures = rates.flat_db(rate), *gaps_db, needed.unevenness(rates.alphabet)[0]
    return Trial(*(round(float(figure), 4) for figure in figures))


def _blocks_to_count(length: int, target_bler: float) -> int:
    usual = int(np.clip(_TRIAL_SYMBOLS // length, _FEWEST_BLOCKS, _MOST_BLOCKS))
    return int(np.clip(_WANTED_ERRORS / target_bler, usual, _MOST_GROWTH * usual))


def _shift_db(code: MLCPolarCode, sinr: np.ndarray, target_bler: float, blocks: int) -> float:
    """How far all of `sinr` [N], in any order, must rise for `target_bler`."""
    rng = np.random.default_rng(DESIGN_SEED)
    bits = rng.integers(2, size=(blocks, code.k), dtype=np.uint8)
    x = Codec(code).encode(bits)
    no = rng.permuted(np.tile(1 / sinr.astype(np.float32), (blocks, 1)), axis=1)
    noise = rng.standard_normal((blocks, 2 * len(sinr)), np.float32).view(np.complex64)
    received = x + np.sqrt(no / 2) * noise, no
    lowest = _FEWEST_ERRORS / blocks
    if target_bler >= min(lowest, 0.5):
        return shifts_db(code, LIST_SIZE, bits, x, received, [target_bler])[0]
    blers = min(20 * lowest, 0.5), lowest
    first, last = shifts_db(code, LIST_SIZE, bits, x, received, blers)
    high, low, wanted = map(NormalDist().inv_cdf, (*blers, target_bler))
    return last + _FLATTENING * (last - first) * (low - wanted) / (high - low)
