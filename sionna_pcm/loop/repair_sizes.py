"""How much repair a block needs, and what it is: for a family, and for LDPC links."""

from functools import lru_cache
from typing import Protocol

import numpy as np

from ..construction.family.calibration import SAFETY_DB
from ..construction.family.code_family import CodeFamily
from ..construction.family.typical_fades import clusters, equal_step_scale, typical_fades
from ..construction.theory.block_rates import STEP_DB, SinrProfiles
from ..identity.user_code import Keyed
from ..inputs.json_values import JsonDict
from .family_source import FamilySource
from .link_list import LinkList
from .redundancy import Redundancy, known_llrs

# A family's request names one of so many kinds of fades, at one of these SINRs.
_KINDS = 32
_LEVELS_DB = np.arange(-12, 36, 0.375)
_FADES = 1024  # among which the kinds are found
_OVERLOAD_WEIGHT = 4  # of a bit too few in a repair, against one too many
_AMOUNTS = 128  # that LDPC's request can name


class Repairs(Protocol):
    """Amounts are [B, levels], and a repair has its bits level by level."""

    levels: int
    size: int  # of the longest repair
    request_bits: int  # 0 unless a request is one number, which is charged

    def settings(self) -> JsonDict:
        return {}

    def at_best(self) -> "Repairs":
        return self

    def lacking(self, codes: np.ndarray, sinr: np.ndarray, margin_db: float) -> np.ndarray:
        """The bits [B] that blocks lack, had their SINR been so much lower."""

    def request(self, codes: np.ndarray, sinr: np.ndarray, margin_db: np.ndarray) -> np.ndarray:
        """The amounts that a request would name for that."""

    def bits(self, codes: np.ndarray, payloads: np.ndarray, amounts: np.ndarray) -> np.ndarray: ...

    def decode(
        self,
        codes: np.ndarray,
        y: np.ndarray,
        no: np.ndarray,
        amounts: np.ndarray,
        repair: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]: ...


class FamilyRepairs(Repairs):
    def __init__(self, source: FamilySource, is_named: bool) -> None:
        self._family = source.family
        self._codec = source.codec
        self.levels = self._family.num_bits_per_symbol
        self.size = self._codec._source.repair_size
        self.request_bits = (_KINDS * len(_LEVELS_DB) - 1).bit_length() if is_named else 0

    def lacking(self, codes: np.ndarray, sinr: np.ndarray, margin_db: float) -> np.ndarray:
        return (codes - self._family.fitting(sinr, codes, margin_db=margin_db)).sum(axis=1)

    def request(self, codes: np.ndarray, sinr: np.ndarray, margin_db: np.ndarray) -> np.ndarray:
        family = self._family
        fitting = family.fitting(sinr, codes, margin_db=margin_db)
        if self.request_bits:
            keyed = Keyed(family._key, family)
            for row, band in enumerate(family.band_numbers(family.payloads(codes)).tolist()):
                named = np.minimum(_fitting_table(keyed, band), codes[row, :, None])
                # Up to a constant, a cost of 1 for each bit of repair, and more for one too few.
                cost = (1 + _OVERLOAD_WEIGHT) * np.maximum(named, fitting[row, :, None]) - named
                fitting[row] = named[:, cost.sum(axis=0, dtype=np.int32).argmin()]
        return codes - fitting

    def bits(self, codes: np.ndarray, payloads: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return self._codec.repair_bits(payloads, sizes=codes, fitting=codes - amounts)

    def decode(
        self,
        codes: np.ndarray,
        y: np.ndarray,
        no: np.ndarray,
        amounts: np.ndarray,
        repair: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._codec.decode(y, no, sizes=codes, fitting=codes - amounts, repair=repair)


@lru_cache(maxsize=64)
def _fitting_table(keyed: Keyed[CodeFamily], band: int) -> np.ndarray:
    """[m, requests]: the sizes on one band that a request can name. One of them is all zeros."""
    family = keyed.subject
    kinds = _kinds_of_fades(family, band)
    kinds = kinds[np.repeat(np.arange(len(kinds)), len(_LEVELS_DB))]
    steps = np.resize(_LEVELS_DB - SAFETY_DB, len(kinds)) / STEP_DB
    whole_steps = np.floor(steps).astype(int)
    below, above = (
        family._carried(band, SinrProfiles(kinds.weights, kinds.offsets + whole_steps + up))
        for up in (0, 1)
    )
    table = np.round(below + (steps % 1)[:, None] * (above - below)).astype(np.int32)
    table[0] = 0
    return np.ascontiguousarray(table.T)


def _kinds_of_fades(family: CodeFamily, band: int) -> SinrProfiles:
    """Fades that split a middling payload in different ways: the centre of each cluster."""
    fades = typical_fades(family.num_symbols, _FADES)
    middle = (family.room[band].sum() // family.num_blocks) // 2
    splits = family._filling.on_band(band, fades, np.full(_FADES, middle))
    points = equal_step_scale(splits, family.num_symbols // family.num_blocks)
    membership = clusters(points, _KINDS)
    central = []
    for cluster in range(membership.max() + 1):
        members = np.flatnonzero(membership == cluster)
        distances = np.square(points[members] - points[members].mean(axis=0)).sum(axis=1)
        central.append(members[distances.argmin()])
    return fades[np.array(central)]


class LinkRepairs(Repairs):
    """The first level is parity. The second is the payload itself, for a block that needs more.

    `variant` is "parity" or "punctured", or None for the first until the loop is tuned.
    """

    levels = 2

    def __init__(self, source: LinkList, is_named: bool, variant: str | None) -> None:
        self._source = source
        self._variant = variant
        self._redundancy = Redundancy(source, with_punctured=variant == "punctured")
        self.size = 2 * source.max_k
        self.request_bits = (_AMOUNTS - 1).bit_length() if is_named else 0

    def settings(self) -> JsonDict:
        variant = {"ldpc_repair": "punctured"} if self._variant == "punctured" else {}
        return variant | {"repair_trials": self._redundancy.digest()}

    def at_best(self) -> "LinkRepairs":
        return LinkRepairs(self._source, bool(self.request_bits), self._variant or "punctured")

    def lacking(self, codes: np.ndarray, sinr: np.ndarray, margin_db: float) -> np.ndarray:
        return self._redundancy.lacking(codes, sinr, margin_db)

    def request(self, codes: np.ndarray, sinr: np.ndarray, margin_db: np.ndarray) -> np.ndarray:
        k = self._source.payloads[codes]
        amounts = self._redundancy.lacking(codes, sinr, margin_db)
        if self.request_bits:  # on a square-root scale, since small repairs are the usual ones
            steps = _AMOUNTS - 1
            amounts = np.ceil(k * (np.round(np.sqrt(amounts / k) * steps) / steps) ** 2).astype(int)
        return np.stack([amounts * (amounts < k), k * (amounts >= k)], axis=1)

    def bits(self, codes: np.ndarray, payloads: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        parity = self._redundancy.bits(codes, payloads, amounts[:, 0])
        repair = np.pad(parity, ((0, 0), (0, self.size - parity.shape[1])))
        for row in np.flatnonzero(amounts[:, 1]):
            start, k = amounts[row]
            repair[row, start : start + k] = payloads[row, :k]
        return repair

    def decode(
        self,
        codes: np.ndarray,
        y: np.ndarray,
        no: np.ndarray,
        amounts: np.ndarray,
        repair: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        bits = np.zeros((len(y), self._source.max_k), np.uint8)
        passed = amounts[:, 1] > 0
        for row in np.flatnonzero(passed):
            start, k = amounts[row]
            bits[row, :k] = repair[row, start : start + k]
        rows = np.flatnonzero(~passed)
        counts = amounts[rows, 0]
        known = known_llrs(repair[rows], counts)
        decoded = self._redundancy.decode(codes[rows], y[rows], no[rows], known, counts)
        bits[rows], passed[rows] = decoded
        return bits, passed
