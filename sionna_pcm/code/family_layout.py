"""All codes of one band of a family, as the index tables of one block."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..constellations.alphabet import alphabet_of
from .crc import check_matrix
from .family import ENERGY_TOLERANCE, Family, level_matching
from .layout import Layout, matched_rows, search_of
from .scrambling import balancing_labels, shuffler
from .shaping import ENCODER_LIST_SIZE


@dataclass(frozen=True, eq=False, kw_only=True)
class FamilyLayout(Layout):
    """Its tables have a row for each kind of rate matching, and a level's size picks the row.

    The ranks count from 0, and the best `reserved` inputs of each level are its shaping bits.
    """

    ranks: np.ndarray
    kinds: np.ndarray  # [N + 1]: for each number of unfrozen bits
    reserved: np.ndarray  # [m]
    first_level = 0

    def groups(self, sizes: np.ndarray) -> list[tuple[Any, Layout, Any]]:
        """Those of one group have levels that are rate-matched alike, and empty alike."""
        counts = sizes + self.reserved
        kinds = np.where(counts > 0, self.kinds[counts], -1)
        keys = kinds @ (len(self.sent) + 1) ** np.arange(len(self.reserved))
        found = []
        for key in np.unique(keys):
            rows = np.flatnonzero(keys == key)
            layout = _of_kinds(self, tuple(kinds[rows[0]].tolist()))
            found.append((rows, layout, None if self.search_paths else sizes[rows]))
        return found

    def scrambling_for(self, empty_levels: int) -> np.ndarray | None:
        return _scrambling(self, empty_levels)


@lru_cache(maxsize=128)
def family_layout(family: Family, number: int, length: int) -> FamilyLayout:
    """Of the band with this `number`, for blocks of `length` symbols."""
    band = family.bands[number]
    by_count = [level_matching(x, length) for x in range(length + 1)]
    kinds = {matching: kind for kind, matching in enumerate(dict.fromkeys(by_count))}
    sent, shortened = matched_rows(list(kinds), shuffler().permutation(length))
    ranks = np.full(shortened.shape, length)
    for row, matching in zip(ranks, kinds, strict=True):
        positions = family.ranking(matching)[:length] + len(row) - matching.mother_length
        row[positions] = np.arange(len(positions))
    layout = FamilyLayout(
        alphabet_of(band.points, band.nu),
        *(sent, shortened, ranks < length, np.empty(0, int)),
        check_matrix(family.crc_degree, band.largest_k),
        ranks=ranks,
        kinds=np.array([kinds[matching] for matching in by_count]),
        reserved=np.array(band.shaping_sizes, np.int32),
    )
    search = search_of(layout, sum(band.shaping_sizes), ENCODER_LIST_SIZE)
    return replace(layout, search=search) if band.nu else layout


@lru_cache(maxsize=1024)
def _of_kinds(family: FamilyLayout, kinds: tuple[int, ...]) -> Layout:
    """An empty level has the kind -1."""
    is_used = np.array(kinds) >= 0
    rows = np.where(is_used, kinds, family.kinds[0])
    ranks = family.ranks[rows] - family.reserved[:, None]
    unfrozen = ranks < 0 if family.search_paths else family.unfrozen[rows] & is_used[:, None]
    own = {"sent": family.sent[rows], "shortened": family.shortened[rows], "unfrozen": unfrozen}
    own["message"] = np.flatnonzero(unfrozen if family.search_paths else unfrozen & (ranks >= 0))
    own["ranks"] = None if family.search_paths else ranks
    return Layout(**{field.name: getattr(family, field.name) for field in fields(Layout)} | own)


@lru_cache(maxsize=1024)
def _scrambling(layout: FamilyLayout, empty_levels: int) -> np.ndarray | None:
    is_empty = empty_levels >> np.arange(len(layout.reserved))[::-1] & 1
    empty = np.flatnonzero(is_empty & (layout.reserved == 0))
    return balancing_labels(layout.alphabet, empty, layout.num_symbols, ENERGY_TOLERANCE)
