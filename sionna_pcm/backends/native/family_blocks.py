"""Encodes and decodes blocks that each have their own code of a family.

Blocks of one band whose levels are rate-matched alike, and empty alike, share all tables but the
sizes. So each such group is one call of the kernels.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from ...code.crc import check_matrix, crc_length
from ...code.family import Family
from ...code.layout import Layout, layout_of
from ...code.mlc_code import MLCPolarCode
from ...transport.decision_checks import amend_decisions
from ...transport.ops import NUMPY, State
from ...transport.received import Received
from ...transport.whole_codes import scrambled_and_shaped
from .backend import NativeBackend, maybe_exact_or_silent
from .encoder import encode_linear


def encode(
    backend: NativeBackend, family: Family, bits: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """Payloads [B, max_k] to labels [B, N], each on the points of its own band."""
    labels = np.zeros((len(bits), family.num_symbols), np.uint16)
    for rows, code, layout, own in _groups(family, sizes):
        linear = encode_linear(layout, bits[rows, : layout.k], own)
        labels[rows] = scrambled_and_shaped(backend, code, layout, linear)
    return labels


def decode(backend: NativeBackend, family: Family, received: Received, sizes: np.ndarray) -> State:
    """Payloads [B, max_k] and CRC status [B], which is false where nothing was sent."""
    bits, passed = np.zeros((len(sizes), family.max_k), np.uint8), np.zeros(len(sizes), bool)
    for rows, code, layout, own in _groups(family, sizes):
        group, scrambling = received.rows(rows), code.scrambling
        coset = None if scrambling is None else np.tile(scrambling, (len(rows), 1))
        decoded, passed[rows] = backend.try_lists(layout, group, coset, own)
        bits[rows, : layout.k] = decoded
        for row in rows[maybe_exact_or_silent(layout, group, decoded)]:  # rare, so one by one
            single, alone = layout_of(family.code(sizes[row])), slice(row, row + 1)
            decided = bits[alone, : single.k], passed[alone]
            bits[alone, : single.k], passed[alone] = amend_decisions(
                NUMPY, single, received.rows(alone), None if coset is None else coset[:1], decided
            )
    return bits, passed


def symbols_of(family: Family, labels: np.ndarray, sizes: np.ndarray, dtype: type) -> np.ndarray:
    """The points of `labels` [B, N]; silence where the sizes are all zero."""
    k, points = family.payloads(sizes), _point_table(family)
    bands = np.where(k > 0, family.band_numbers(k), len(family.bands))
    return points.astype(dtype).take(labels + (bands * points.shape[1])[:, None])


def in_like_order(family: Family, sizes: np.ndarray) -> np.ndarray:
    """The rows by group, and within it by payload, so that a vector holds similar codes."""
    return np.lexsort((sizes.sum(axis=1), _group_numbers(family, sizes)))


def _groups(
    family: Family, sizes: np.ndarray
) -> Iterator[tuple[np.ndarray, MLCPolarCode, Layout, np.ndarray]]:
    """Each group's rows, one of its codes, its layout, and its sizes without absent levels."""
    numbers = _group_numbers(family, sizes)
    for number in np.unique(numbers[sizes.any(axis=1)]).tolist():
        rows = np.flatnonzero(numbers == number)
        code, layout = _frame(_Group(family, number, sizes[rows[0]].copy()))
        yield rows, code, layout, np.ascontiguousarray(sizes[rows, : len(layout.sent)])


def _group_numbers(family: Family, sizes: np.ndarray) -> np.ndarray:
    bands, kinds = family.band_numbers(family.payloads(sizes)), _level_kinds(family)
    digits = np.c_[bands, kinds[sizes + family.shaping_sizes[bands]]]
    return digits @ (kinds.max() + 1) ** np.arange(digits.shape[1])[::-1]


@lru_cache(maxsize=16)
def _level_kinds(family: Family) -> np.ndarray:
    """For each count of unfrozen bits: 0 if it is none, and else a number for its matching."""
    matchings = list(map(family.matching, range(1, family.num_symbols + 1)))
    numbers = {matching: i + 1 for i, matching in enumerate(dict.fromkeys(matchings))}
    return np.array([0, *map(numbers.__getitem__, matchings)], np.int64)


@lru_cache(maxsize=16)
def _point_table(family: Family) -> np.ndarray:
    """[bands + 1, 2^m]; a smaller constellation repeats, and the last row is silence."""
    width = 1 << family.num_bits_per_symbol
    return np.array([*(np.resize(band.points, width) for band in family.bands), np.zeros(width)])


@dataclass(frozen=True)
class _Group:
    family: Family
    number: int
    sizes: np.ndarray = field(compare=False)  # of any one member


@lru_cache(maxsize=256)
def _frame(group: _Group) -> tuple[MLCPolarCode, Layout]:
    family, code = group.family, group.family.code(group.sizes)
    layout, length = layout_of(code), family.num_symbols
    ranks = np.full(layout.unfrozen.shape, length)
    for row, matching, shaping in zip(ranks, code.rate_matching, code.shaping_sizes, strict=True):
        positions = family.ranking(matching)[:length] + len(row) - matching.mother_length
        row[positions] = np.arange(len(positions)) - shaping  # shaping bits are always in use
    unfrozen = (ranks < length) & layout.unfrozen.any(axis=1, keepdims=True)
    message = np.flatnonzero(unfrozen & (ranks >= 0))
    k = min(len(message) - crc_length(family.crc_degree), family.max_k)
    checks = check_matrix(family.crc_degree, family.max_k)[family.max_k - k :]
    return code, replace(
        layout, unfrozen=unfrozen, message=message, check_matrix=checks, ranks=ranks
    )
