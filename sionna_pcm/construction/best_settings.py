"""The settings of the published results, which `.best` and `--best` apply."""

from typing import Any

import numpy as np

from ..code.crc import check_crc_degree, crc_length
from ..constellations.alphabet import alphabet_of
from ..constellations.points import (
    bit_interleaved_points,
    check_points,
    first_labels,
    repeated_points,
)
from ..inputs import checks
from ..inputs.json_values import JsonDict
from .designer import DESIGN_OPTIONS, construct
from .level_fit import has_notable_loss
from .theory.channel_moments import NO_FADING, MeasuredChannel, resolve_channel
from .theory.rate_filling import backoff, fill_rates
from .theory.statistics import profile_of

BEST_TARGET_BLER = 0.01
CONVERGED_ITERATIONS = 200  # of layered LDPC decoding
# Below the first BLER, the wrong words that pass a CRC16 would be most of a long list's errors.
# Below the second, stopping early at such a word would cost more than the long list gains.
_LOWEST_BLER_OF_CRC16 = 1e-3
_LOWEST_ADAPTIVE_BLER = 1e-5
_PLAIN_LIST = 256
_AFFORDABLE_DB = 0.3  # for the longer CRC; the long list gains more than that
# A list of 2^r / 64 words lets 3 to 4% of its errors pass a CRC of r bits.
_WORDS_PER_PATH = 64
_DEFAULT_LIST = 32


def best_crc(
    size: tuple[int, int, Any], target_bler: float, crc_degree: str | int | None = "auto"
) -> str | None:
    if crc_degree != "auto":
        return check_crc_degree(crc_degree)
    is_low = checks.probability("target_bler", target_bler) < _LOWEST_BLER_OF_CRC16
    return "CRC24C" if is_low and _cost_of_longer_crc_db(*size) <= _AFFORDABLE_DB else "CRC16"


def _cost_of_longer_crc_db(k: int, num_symbols: int, constellation: Any) -> float:
    """By rate filling on AWGN."""
    k, num_symbols = checks.integer("k", k, 1), checks.integer("num_symbols", num_symbols, 1)
    alphabet = alphabet_of(bit_interleaved_points(constellation))
    totals = k + np.array([crc_length("CRC16"), crc_length("CRC24C")])
    if totals[1] >= np.log2(len(np.unique(first_labels(alphabet.points)))) * num_symbols:
        return np.inf
    margin = backoff(DESIGN_OPTIONS["target_bler"], alphabet.num_levels, num_symbols)
    return np.ptp(fill_rates(profile_of(alphabet, NO_FADING), totals, num_symbols, margin)[1])


def best_decoding(crc_degree: str | None, target_bler: float = BEST_TARGET_BLER) -> JsonDict:
    """The longest list from which the CRC can still pick the right word.

    >>> best_decoding("CRC16"), best_decoding("CRC11")
    ({'list_size': 1024, 'adaptive': True}, {'list_size': 32, 'adaptive': False})
    """
    crc_bits = crc_length(crc_degree)
    size = max(min(2**crc_bits // _WORDS_PER_PATH, checks.MAX_LIST_SIZE), _DEFAULT_LIST)
    if target_bler < _LOWEST_ADAPTIVE_BLER and crc_bits < crc_length("CRC24C"):
        return {"list_size": min(size, _PLAIN_LIST), "adaptive": False}
    return {"list_size": size, "adaptive": size > _DEFAULT_LIST}


def best_design(
    size: tuple[int, int, Any], channel: Any, shaping: bool, target_bler: float
) -> JsonDict:
    """The `scheme` and `target_bler` for `construct`."""
    k, num_symbols, points = size
    # Rate filling for a low BLER is no better there, so only a trial is told the target.
    usual = {"target_bler": DESIGN_OPTIONS["target_bler"]}
    if not isinstance(points, str) and repeated_points(check_points("constellation", points)).size:
        return usual | {"scheme": "bicm"}
    fading = resolve_channel(channel, num_symbols)
    if not isinstance(fading, MeasuredChannel):
        return usual | {"scheme": "mlc" if fading.is_memoryless else "bicm"}
    from ..channels.slots.ofdm_slot import OFDMSlot  # Numba is slow to import

    if isinstance(channel, OFDMSlot) and not shaping:
        channel.check_length(num_symbols)
        plain = construct(k, num_symbols, points, crc_degree=None)
        if plain.num_bits_per_symbol == 1 or has_notable_loss(plain, channel):
            return usual | {"scheme": "bicm"}  # which a trial would only confirm
    return {"scheme": "auto", "target_bler": target_bler}
