"""How much repair a block needs, and what it is: for a family, and for LDPC links.

Amounts are [B, levels]. A request that `is_named` is one number.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...channels.memoryless import AWGN
from ...channels.seeding import DESIGN_SEED
from ...construction.family.calibration import SAFETY_DB
from ...construction.family.typical_fades import clusters, evened, typical_fades
from ...construction.theory.block_rates import STEP_DB, SinrProfiles
from ...inputs.digests import digest
from ..base import random_payloads
from .link_trials import measured
from .options import Options
from .sources import FamilySource, LinkList, capacity_rates, rows_by_choice

# A family's request names one of so many kinds of fades, at one of so many SINRs.
_KINDS, _FADES, _LEVELS_DB = 32, 1024, np.arange(-12, 36, 0.375)
_OVERLOAD_WEIGHT = 4  # of a bit too few in a repair, against one too many
# LDPC's request names one of so many amounts. Its trials lie so far below a link's need.
_AMOUNTS, _SHORTFALLS_DB, _TRIAL_BLOCKS, _TRIAL_STEPS, _TRIAL_ITERATIONS = (
    128,
    (2.0, 6.0, 10.0),
    16,
    6,
    40,
)
_DEVIATIONS = 1.28  # for BLER 0.1


def repairs_for(source: Any, options: Options) -> "FamilyRepairs | LinkRepairs":
    is_named = options.feedback == "code"
    if not isinstance(source, FamilySource):
        return LinkRepairs(source, is_named, options.ldpc_repair == "punctured")
    if options.ldpc_repair:
        raise ValueError(f"ldpc_repair must be None for a CodeFamily, got {options.ldpc_repair!r}")
    return FamilyRepairs(source, is_named)


class FamilyRepairs:
    def __init__(self, source: FamilySource, is_named: bool) -> None:
        self._family, self._codec, self._is_named = source._family, source._codec, is_named
        self.levels, self.size = self._family.num_bits_per_symbol, self._codec._source.repair_size
        self.request_bits = (_KINDS * len(_LEVELS_DB) - 1).bit_length() if is_named else 0

    def settings(self) -> dict[str, Any]:
        return {}

    def lacking(self, sizes: np.ndarray, sinr: np.ndarray, margin_db: Any) -> np.ndarray:
        return sizes - self._family.fitting(sinr, sizes, margin_db=margin_db)

    def request(self, sizes: np.ndarray, sinr: np.ndarray, margin_db: np.ndarray) -> np.ndarray:
        family, lacking = self._family, self.lacking(sizes, sinr, margin_db)
        if not self._is_named:
            return lacking
        for row, number in enumerate(family.band_numbers(family.payloads(sizes)).tolist()):
            kept = np.minimum(_fitting_table(family, number), sizes[row, :, None])
            fitting = sizes[row] - lacking[row]
            # Up to a constant, a cost of 1 for each bit of repair, and more for each one too few.
            cost = (1 + _OVERLOAD_WEIGHT) * np.maximum(kept, fitting[:, None]) - kept
            lacking[row] = sizes[row] - kept[:, cost.sum(axis=0, dtype=np.int32).argmin()]
        return lacking

    def bits(self, sizes: np.ndarray, payloads: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return self._codec.repair_bits(payloads, sizes=sizes, fitting=sizes - amounts)

    def decode(self, sizes: np.ndarray, y: Any, no: Any, amounts: Any, repair: Any) -> Any:
        return self._codec.decode(y, no, sizes=sizes, fitting=sizes - amounts, repair=repair)


@lru_cache(maxsize=64)
def _fitting_table(family: Any, number: int) -> np.ndarray:
    """[m, requests]: the sizes on one band that a request can name. One of them is all zeros."""
    fades = typical_fades(family.num_symbols, _FADES)
    middle = (family.room[number].sum() // family.num_blocks) // 2
    splits = family._filling.on_band(number, fades, np.full(_FADES, middle))
    points = evened(splits, family.num_symbols // family.num_blocks)
    members = clusters(points, _KINDS)
    kinds = []
    for own in (np.flatnonzero(members == kind) for kind in range(members.max() + 1)):
        kinds.append(own[np.square(points[own] - points[own].mean(axis=0)).sum(axis=1).argmin()])
    chosen = fades[np.repeat(kinds, len(_LEVELS_DB))]
    steps = np.tile(_LEVELS_DB - SAFETY_DB, len(kinds)) / STEP_DB
    low, share = np.floor(steps).astype(int), (steps % 1)[:, None]
    below, above = (
        family._carried(number, SinrProfiles(chosen.weights, chosen.offsets + low + up))
        for up in (0, 1)
    )
    table = np.round(below + share * (above - below)).astype(np.int32)
    table[0] = 0
    return np.ascontiguousarray(table.T)


class LinkRepairs:
    """Mutual information alone asks for too few bits, so each link's amounts are tried out.

    The first level is parity. The second is the payload itself, for a block that would need more.
    """

    levels = 2
    _kind = "repairs, with_punctured=False"  # which an earlier release's pickles lack

    def __init__(self, source: LinkList, is_named: bool, with_punctured: bool) -> None:
        links: Any = source._links
        for link in links:
            if not hasattr(link, "_further_parity"):
                raise ValueError(
                    "source must be a CodeFamily or a list of LDPCLink for harq='repair', got "
                    f"{link.label!r}"
                )
        self._source, self._kind = source, f"repairs, with_punctured={with_punctured}"
        self._parities = [link._further_parity(with_punctured) for link in links]
        self.size = max(own.size for own in self._parities) + source.max_k
        self.request_bits = (_AMOUNTS - 1).bit_length() if is_named else 0

    def settings(self) -> dict[str, Any]:
        return {"repair_trials": digest([curve.tolist() for curve in self._curves])}

    @cached_property
    def _curves(self) -> list[np.ndarray]:
        """For each link, [2, points]: lacking information, and the parity that makes up for it."""
        source, needs = self._source, self._source._needs

        def trial(i: int) -> Any:
            return _tried(source._links[i], self._parities[i], needs[i].flat_db).tolist()

        title = f"Measuring the repairs of {source.label}"
        return list(map(np.array, measured(title, self._kind, source._links, trial)))

    def lacking(self, choices: np.ndarray, sinr: np.ndarray, margin_db: Any) -> np.ndarray:
        profiles, amounts = SinrProfiles.of(sinr, margin_db), np.zeros((len(choices), 1), int)
        for number, rows in rows_by_choice(choices):
            link, own = self._source._links[number], profiles[rows]
            rates = capacity_rates(link.alphabet)
            need_db = self._source._needs[number].at(own.unevenness(link.alphabet))
            short = link.num_symbols * (rates.flat_rate(need_db) - rates.at(own).sum(axis=1))
            amounts[rows, 0] = np.ceil(np.interp(short, *self._curves[number]))
        return amounts

    def request(self, choices: np.ndarray, sinr: np.ndarray, margin_db: np.ndarray) -> np.ndarray:
        k = np.array([[link.k] for link in self._source._links])[choices]
        amounts, steps = self.lacking(choices, sinr, margin_db), _AMOUNTS - 1
        if self.request_bits:  # on a square-root scale, since small repairs are the usual ones
            amounts = np.ceil(k * (np.round(np.sqrt(amounts / k) * steps) / steps) ** 2).astype(int)
        return np.hstack([amounts * (amounts < k), k * (amounts >= k)])

    def bits(self, choices: np.ndarray, payloads: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        found = np.zeros((len(choices), self.size), np.uint8)
        for number, rows in rows_by_choice(choices):
            own, k = self._parities[number], self._source._links[number].k
            found[rows, : own.size] = own.bits(payloads[rows, :k])
        for row, payload, (parity, whole) in zip(found, payloads, amounts, strict=True):
            row[parity : parity + whole] = payload[:whole]
        return found

    def decode(self, choices: np.ndarray, y: Any, no: Any, amounts: Any, repair: Any) -> Any:
        bits, passed = np.zeros((len(y), self._source.max_k), np.uint8), amounts[:, 1] > 0
        for row, own, (parity, whole) in zip(bits, repair, amounts, strict=True):
            row[:whole] = own[parity : parity + whole]
        for number, rows in rows_by_choice(np.where(passed, -1, choices)):
            if number >= 0:
                own = y[rows], no[rows], amounts[rows, 0], repair[rows]
                k = self._source._links[number].k
                bits[rows, :k], passed[rows] = self._parities[number].decode(*own)
        return bits, passed


def _tried(link: Any, parity: Any, need_db: float) -> np.ndarray:
    """Bisects each block's least repair at once. The last stretch of the curve is extended."""
    rng, rates, points = (
        np.random.default_rng(DESIGN_SEED),
        capacity_rates(link.alphabet),
        [(0.0, 0.0)],
    )
    bits, quick = random_payloads(_TRIAL_BLOCKS, link.k, rng), parity.within(_TRIAL_ITERATIONS)
    for esno_db in need_db - np.array(_SHORTFALLS_DB):
        y, no = AWGN().receive(link.encode(bits), np.full(len(bits), esno_db), rng)
        short = link.num_symbols * float(rates.flat_rate(need_db) - rates.flat_rate(esno_db))
        step, repair = min(2 * short + 16, link.k), parity.bits(bits)
        amounts = np.full(len(bits), step, float)
        for _ in range(_TRIAL_STEPS):
            is_right = (quick.decode(y, no, amounts, repair)[0] == bits).all(axis=1)
            amounts += np.where(is_right, -1, 1) * (step := step / 2)
        points.append((short, max(amounts.mean() + _DEVIATIONS * amounts.std(), points[-1][1] + 1)))
    (x0, y0), (x1, y1) = points[-2:]
    return np.transpose([*points, (x1 + 100 * (x1 - x0), y1 + 100 * (y1 - y0))]).round(1)
