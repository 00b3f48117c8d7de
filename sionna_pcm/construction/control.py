"""The polar codes of 5G's control channels, by TS 38.212."""

from typing import Any

import numpy as np

from ..code.crc import check_matrix, crc_length
from ..code.mlc_code import MLCPolarCode, changed, joined
from ..code.parity_bits import ParityBits, row_weights
from ..code.rate_matching import RateMatching, circular_buffer
from ..inputs import checks
from ..transport.ops import NUMPY
from ..transport.polar import transform
from .theory.ranking import usable_ranking

_KINDS = ("dci", "pbch", "uci")
# Table 5.3.1.1-1
_INPUT_ORDER = np.array([
    0, 2, 4, 7, 9, 14, 19, 20, 24, 25, 26, 28, 31, 34, 42, 45, 49, 50, 51, 53, 54, 56, 58, 59, 61,
    62, 65, 66, 67, 69, 70, 71, 72, 76, 77, 81, 82, 83, 87, 88, 89, 91, 93, 95, 98, 101, 104, 106,
    108, 110, 111, 113, 115, 118, 119, 120, 122, 123, 126, 127, 129, 132, 134, 138, 139, 140, 1, 3,
    5, 8, 10, 15, 21, 27, 29, 32, 35, 43, 46, 52, 55, 57, 60, 63, 68, 73, 78, 84, 90, 92, 94, 96,
    99, 102, 105, 107, 109, 112, 114, 116, 121, 124, 128, 130, 133, 135, 141, 6, 11, 16, 22, 30,
    33, 36, 44, 47, 64, 74, 79, 85, 97, 100, 103, 117, 125, 131, 136, 142, 12, 17, 23, 37, 48, 75,
    80, 86, 137, 143, 13, 18, 38, 144, 39, 145, 40, 146, 41, *range(147, 164),
])  # fmt: skip
_DOWNLINK_CRC = "CRC24C"
_RNTI_BITS = 16
_DOWNLINK_MOTHER = 512
_UPLINK_MOTHER = 1024
_SMALLEST_PAYLOAD = 12
_LARGEST_DCI = 140
_LARGEST_UCI = 1706
_LONGEST_DCI = 16 * 108  # aggregation level 16
_LONGEST_SEGMENT = 8192
_PBCH_SIZE = 32, 864
_PARITY_CHECK_BITS = 3
_PARITY_CHECK_PERIOD = 5
_METHOD = "TS 38.212"


def construct_control(k: int, n: int, kind: str, *, rnti: int | None = 0) -> MLCPolarCode:
    """A 5G control code, bit-exact with TS 38.212 from the payload to the rate-matched word.

    The code has one bit on each of n BPSK symbols, where a 1 is sent as -1. `decode_llr` takes the
    word's LLRs, once the scrambling of TS 38.211 is undone.

    Parameters
    ----------
    k : int
        Payload bits: 12 to 140 for "dci", and 12 to 1,706 for "uci". For "pbch", the 32 bits that
        enter the CRC.
    n : int
        Bits of the word: up to 1,728 for "dci", 864 for "pbch", and for "uci" up to 8,192 in each
        segment.
    kind : "dci", "pbch" or "uci"
    rnti : int from 0 to 65,535, or None
        For "dci": the identity that masks the CRC. With None the code decodes a DCI of any RNTI,
        which `Codec.rnti` then gives, and sends with RNTI 0. Only 8 bits of the CRC remain to
        check a word, so noise passes a list of L about L times in 256.
    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> x = pcm.Codec(construct_control(12, 32, "uci")).encode([1, *[0] * 9, 1, 0])
    >>> np.packbits(x.real < 0).tobytes().hex()
    '7688948b'
    """
    kind = checks.choice("kind", kind, _KINDS)
    rnti = None if rnti is None else checks.integer("rnti", rnti, 0, 0xFFFF)
    k, n = checks.integer("k", k, 1), checks.integer("n", n, 1)
    if rnti != 0 and kind != "dci":
        raise ValueError(f"rnti must be 0 for kind={kind!r}, whose CRC has no mask, got {rnti}")
    if kind == "uci":
        return _uplink(checks.integer("k of a UCI", k, _SMALLEST_PAYLOAD, _LARGEST_UCI), n)
    if kind == "pbch":
        if (k, n) != _PBCH_SIZE:
            raise ValueError(f"k and n must be {_PBCH_SIZE} for kind='pbch', got {k, n}")
        return _downlink(k, n)
    checks.integer("k of a DCI", k, _SMALLEST_PAYLOAD, _LARGEST_DCI)
    checks.integer(f"n of a DCI of {k} bits", n, k + crc_length(_DOWNLINK_CRC), _LONGEST_DCI)
    code = _masked(_downlink(k, n), rnti or 0)
    return changed(code, masked_bits=_RNTI_BITS) if rnti is None else code


def _downlink(k: int, n: int) -> MLCPolarCode:
    size = k + crc_length(_DOWNLINK_CRC)
    matching = RateMatching.by_standard(size, n, _DOWNLINK_MOTHER)
    order = _INPUT_ORDER - (len(_INPUT_ORDER) - size)
    info = usable_ranking(matching)[-size:]
    return _block(info, matching, np.arange(n), _DOWNLINK_CRC, input_order=order[order >= 0])


def _masked(code: MLCPolarCode, rnti: int) -> MLCPolarCode:
    """Section 7.3.2. The leading ones and the RNTI flip fixed CRC bits: they add a fixed word."""
    (info,) = code.info_positions
    (matching,) = code.rate_matching
    crc_bits = 24
    flips = check_matrix(_DOWNLINK_CRC, crc_bits + code.k)[:crc_bits].sum(axis=0, dtype=int) % 2
    flips[-_RNTI_BITS:] ^= rnti >> np.arange(_RNTI_BITS)[::-1] & 1
    inputs = np.zeros((1, matching.mother_length), np.int64)
    inputs[0, info] = np.pad(flips, (code.k, 0))[code.input_order]
    word = transform(NUMPY, inputs, matching.mother_length)[0, matching.sent()[code.interleaver]]
    return changed(code, scrambling=checks.read_only(word))


def _uplink(k: int, n: int) -> MLCPolarCode:
    """Sections 6.3.1.2 to 6.3.1.5."""
    count = 2 if k >= 1013 or (k >= 360 and n >= 1088) else 1
    crc_degree, parity_bits = ("CRC6", _PARITY_CHECK_BITS) if k < 20 else ("CRC11", 0)
    size = -(-k // count) + crc_length(crc_degree)
    length = n // count
    fewest = count * (size + parity_bits)
    most = count * (_LONGEST_SEGMENT + 1) - 1
    checks.integer(f"n of a UCI of {k} bits", n, fewest, most)
    matching = RateMatching.by_standard(size, length, _UPLINK_MOTHER)
    order = _triangle(length)
    ranked = usable_ranking(matching)[-size - parity_bits :]
    if parity_bits:
        info, parities = _parity_checks(ranked, has_light_row=length - size + parity_bits > 192)
        return _block(info, matching, order, crc_degree, parities=parities)
    last = _block(ranked, matching, order, crc_degree)
    if count == 1:
        return last
    # An odd payload gets a leading zero. It leaves the CRC as it is, so it is just a frozen bit.
    first = _block(np.sort(ranked)[k % 2 :], matching, order, crc_degree)
    return joined([first, last], k, concatenated_to=n)


def _parity_checks(ranked: np.ndarray, has_light_row: bool) -> tuple[np.ndarray, ParityBits]:
    """Section 5.3.1.2. Each is the sum of the message bits a multiple of five places before it."""
    positions = ranked[:_PARITY_CHECK_BITS].copy()
    best_first = ranked[_PARITY_CHECK_BITS:][::-1]
    if has_light_row:
        positions[-1] = best_first[row_weights(best_first).argmin()]
    info = np.setdiff1d(ranked, positions)
    positions = np.sort(positions)
    read, write = (1 << own % _PARITY_CHECK_PERIOD for own in (positions, info))
    return info, ParityBits((positions,), read, write)


def _triangle(length: int) -> np.ndarray:
    """Section 5.4.1.3: written into the rows of a triangle, and read from its columns.

    >>> _triangle(5).tolist()
    [0, 3, 1, 4, 2]
    """
    side = next(side for side in range(length + 1) if side * (side + 1) >= 2 * length)
    columns = np.concatenate([np.arange(width) for width in range(side, 0, -1)])
    return np.argsort(columns[:length], kind="stable")


def _block(
    info: np.ndarray, matching: RateMatching, order: np.ndarray, crc_degree: str, **parts: Any
) -> MLCPolarCode:
    if matching.mode == "plain":  # the standard interleaves the sub-blocks even then
        order = circular_buffer(matching.mother_length)[order]
    return MLCPolarCode(
        [info],
        matching.num_symbols,
        "bpsk",
        crc_degree=crc_degree,
        interleaver=order,
        rate_matching=[matching],
        method=_METHOD,
        **parts,
    )
