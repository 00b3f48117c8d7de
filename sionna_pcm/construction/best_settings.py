"""The settings of the published results, which `.best` and `--best` apply."""

from typing import Any

from ..code.constellations import check_points, repeated_points
from ..code.crc import check_crc_degree, crc_length
from ..inputs import checks
from .designer import DESIGN_OPTIONS, construct
from .level_fit import has_notable_loss
from .theory.channel_moments import MeasuredChannel, resolve_channel

BEST_TARGET_BLER = 0.01
CONVERGED_ITERATIONS = 200  # of layered LDPC decoding
# Below this BLER, the wrong words that pass a CRC16 would be most of a long list's errors.
_LOWEST_BLER_OF_CRC16 = 1e-3
# A list of 2^r / 64 words lets 3 to 4% of its errors pass a CRC of r bits.
_WORDS_PER_PATH, _DEFAULT_LIST = 64, 32


def best_crc(target_bler: float, crc_degree: str | int | None = "auto") -> str | None:
    if crc_degree != "auto":
        return check_crc_degree(crc_degree)
    is_low = checks.probability("target_bler", target_bler) < _LOWEST_BLER_OF_CRC16
    return "CRC24C" if is_low else "CRC16"


def best_decoding(crc_degree: str | None) -> dict[str, Any]:
    """The longest list from which the CRC can still pick the right word.

    >>> best_decoding("CRC16"), best_decoding("CRC11")
    ({'list_size': 1024, 'adaptive': True}, {'list_size': 32, 'adaptive': False})
    """
    size = min(2 ** crc_length(crc_degree) // _WORDS_PER_PATH, checks.MAX_LIST_SIZE)
    return {"list_size": max(size, _DEFAULT_LIST), "adaptive": size > _DEFAULT_LIST}


def best_design(
    size: tuple[int, int, Any], channel: Any, shaping: bool, target_bler: float
) -> dict[str, Any]:
    """The `scheme` and `target_bler` for `construct`."""
    k, num_symbols, points = size
    # Rate filling for a low BLER is no better there, so only a trial is told the target.
    usual = {"target_bler": DESIGN_OPTIONS["target_bler"]}
    if not isinstance(points, str) and repeated_points(check_points("constellation", points)).size:
        return usual | {"scheme": "bicm"}
    fading = resolve_channel(channel, num_symbols)
    if not isinstance(fading, MeasuredChannel):
        return usual | {"scheme": "mlc" if fading.is_memoryless else "bicm"}
    from ..channels.ofdm_slot import OFDMSlot  # Numba is slow to import

    if isinstance(channel, OFDMSlot) and not shaping:
        channel.check_length(num_symbols)
        plain = construct(k, num_symbols, points, crc_degree=None)
        if plain.num_bits_per_symbol == 1 or has_notable_loss(plain, channel):
            return usual | {"scheme": "bicm"}  # which a trial would only confirm
    return {"scheme": "auto", "target_bler": target_bler}
