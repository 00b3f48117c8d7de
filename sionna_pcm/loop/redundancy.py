"""The further coded bits of fixed links: how many a failed block needs, and what they are.

Mutual information alone asks for too few, so each link's amounts are tried out.
"""

from functools import cached_property
from typing import Protocol, Self, runtime_checkable

import numpy as np

from ..channels.memoryless import AWGN
from ..construction.theory.block_rates import SinrProfiles
from ..inputs.digests import digest
from ..links.base import FixedRateLink, random_payloads
from ..seeding import DESIGN_SEED
from .link_list import LinkList, rows_by_value
from .needs import capacity_rates

# The trials send so many blocks, so far below a link's need, and bisect in so many steps.
_TRIAL_BLOCKS = 16
_SHORTFALLS_DB = (2.0, 6.0, 10.0)
_TRIAL_STEPS = 6
_TRIAL_ITERATIONS = 40
_DEVIATIONS = 1.28  # of a normal distribution, for BLER 0.1
_SPARE_BITS = 16  # of the first guess, beyond twice what a block lacks
_FAR = 100  # times the last stretch of a curve, which is extended that far
_CERTAIN = np.float32(100)  # an LLR
TRIAL_STRETCHES = 2  # of a transmission's length, so that trials can go beyond the payload's size
# A block is not decoded if it would lack so many bits a symbol even with this much more SINR.
HOPELESS_RATE = 0.02
HOPELESS_DB = 0.8
_USUAL_LENGTH = 576  # symbols, for which the margins in dB were chosen


class FurtherBits(Protocol):
    """Those that follow a link's first transmission."""

    size: int

    def bits(self, payloads: np.ndarray, count: int) -> np.ndarray: ...

    def decode(
        self, y: np.ndarray, no: np.ndarray, further: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]: ...

    def within(self, iterations: int) -> Self: ...


@runtime_checkable
class Continuable(Protocol):
    def _further_bits(self, stretches: int, with_punctured: bool = False) -> FurtherBits: ...


class Redundancy:
    """Each link has at least `size` further bits, or else those that its trials need."""

    def __init__(self, source: LinkList, with_punctured: bool, size: int = 0) -> None:
        self.source = source
        self._with_punctured = with_punctured
        self._size = size

    @cached_property
    def further(self) -> list[FurtherBits]:
        """For each link."""
        further = []
        for link in self.source.links:
            assert isinstance(link, Continuable)
            n = link.num_symbols * link.alphabet.num_levels
            stretches = max(-(-self._size // n), TRIAL_STRETCHES)
            further.append(link._further_bits(stretches, self._with_punctured))
        return further

    def digest(self) -> str:
        return digest([curve.tolist() for curve in self._curves])

    @property
    def _curves(self) -> list[np.ndarray]:
        """For each link, [2, points]: lacking information, and the known bits that replace it."""
        source = self.source
        needs = source.needs
        further = self.further

        def trial(number: int) -> list[list[float]]:
            return _tried(source.links[number], further[number], needs[number].flat_db).tolist()

        kind = f"repairs, with_punctured={self._with_punctured}"
        return list(map(np.array, source.tried("Measuring the repairs of", kind, trial)))

    def lacking(
        self, codes: np.ndarray, sinr: np.ndarray, margin_db: float | np.ndarray
    ) -> np.ndarray:
        """The further bits [B] that blocks would need to know, had `sinr` been so much lower."""
        profiles = SinrProfiles.of(sinr, margin_db)
        needs = self.source.needs
        curves = self._curves
        amounts = np.zeros(len(codes), int)
        for number, rows in rows_by_value(codes):
            link = self.source.links[number]
            rates = capacity_rates(link.alphabet)
            needed = rates.flat_rate(needs[number].at(profiles[rows].unevenness(link.alphabet)))
            short = link.num_symbols * (needed - rates.at(profiles[rows]).sum(axis=1))
            amounts[rows] = np.ceil(np.interp(short, *curves[number]))
        return amounts

    def bits(self, codes: np.ndarray, payloads: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """At least the first `counts` [B] further bits of each block, as uint8 [B, the most]."""
        bits = np.zeros((len(codes), counts.max(initial=0)), np.uint8)
        for number, rows in rows_by_value(codes):
            if count := counts[rows].max():
                k = self.source.links[number].k
                bits[rows, :count] = self.further[number].bits(payloads[rows, :k], count)
        return bits

    def decode(
        self, codes: np.ndarray, y: np.ndarray, no: np.ndarray, llr: np.ndarray, counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From first transmissions [B, N], and the `llr` of the first `counts` further bits."""
        bits = np.zeros((len(codes), self.source.max_k), np.uint8)
        passed = np.empty(len(codes), bool)
        for number, rows in rows_by_value(codes):
            k = self.source.links[number].k
            heard = llr[rows, : counts[rows].max()]
            bits[rows, :k], passed[rows] = self.further[number].decode(y[rows], no[rows], heard)
        return bits, passed


def known_llrs(bits: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """log P(1)/P(0), if the first `counts` [B] of `bits` are certain."""
    width = int(np.ceil(counts.max(initial=0)))
    return np.where(bits[:, :width], _CERTAIN, -_CERTAIN) * (np.arange(width) < counts[:, None])


def scatter_factor(num_symbols: int) -> float:
    """For a margin: shorter blocks scatter more about what their SINR predicts."""
    return (_USUAL_LENGTH / num_symbols) ** 0.35


def _tried(link: FixedRateLink, further: FurtherBits, need_db: float) -> np.ndarray:
    """Bisects each block's least amount at once."""
    rng = np.random.default_rng(DESIGN_SEED)
    rates = capacity_rates(link.alphabet)
    payloads = random_payloads(_TRIAL_BLOCKS, link.k, rng)
    bits = further.bits(payloads, 2 * link.k)
    quick = further.within(_TRIAL_ITERATIONS)
    points = [(0.0, 0.0)]
    for esno_db in need_db - np.array(_SHORTFALLS_DB):
        y, no = AWGN().receive(link.encode(payloads), np.full(len(payloads), esno_db), rng)
        short = link.num_symbols * float(rates.flat_rate(need_db) - rates.flat_rate(esno_db))
        step = min(2 * short + _SPARE_BITS, link.k)
        amounts = np.full(len(payloads), step, float)
        for _ in range(_TRIAL_STEPS):
            decoded, _ = quick.decode(y, no, known_llrs(bits, amounts))
            step /= 2
            amounts += np.where((decoded == payloads).all(axis=1), -step, step)
        enough = amounts.mean() + _DEVIATIONS * amounts.std()
        points.append((short, max(enough, points[-1][1] + 1)))
    (x0, y0), (x1, y1) = points[-2:]
    return np.transpose([*points, (x1 + _FAR * (x1 - x0), y1 + _FAR * (y1 - y0))]).round(1)
