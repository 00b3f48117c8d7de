"""Figures with their uncertainty, in a form that keeps what two links have in common.

A ratio r = Σa / Σb over groups of slots is off by the sum of the residuals (a_g - r b_g) / Σb.
Groups are independent, and two links on the same draws share theirs. So a linear function of such
figures has the same function of their residuals, and its variance is the sum of their squares.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from ..links.groups import GROUPS
from .results import TAIL, UNSEEN_VARIANCE, Z_SCORE, Point, RequiredEsno


@dataclass(frozen=True)
class Estimate:
    value: float
    variance: float = 0.0  # of the part that no other figure shares
    residuals: np.ndarray = field(default_factory=lambda: np.zeros(GROUPS))
    groups: int = GROUPS  # the fewest that held any blocks

    @classmethod
    def from_interval(cls, value: float, interval: tuple[float, float]) -> "Estimate":
        return cls(value, ((interval[1] - interval[0]) / (2 * Z_SCORE)) ** 2)

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(
            self.value + other.value,
            self.variance + other.variance,
            self.residuals + other.residuals,
            min(self.groups, other.groups),
        )

    def __mul__(self, factor: float) -> "Estimate":
        scaled = factor * self.value, factor**2 * self.variance, factor * self.residuals
        return Estimate(*scaled, self.groups)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + other * -1

    def __truediv__(self, other: "Estimate") -> "Estimate":
        """To first order."""
        ratio = self.value / other.value
        return ((self - other * ratio) * (1 / other.value)).moved_to(ratio)

    def moved_to(self, value: float) -> "Estimate":
        return Estimate(value, self.variance, self.residuals, self.groups)

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval. Student's t allows for the few groups."""
        student = stdtrit(self.groups - 1, 1 - TAIL) ** 2 * self.groups / (self.groups - 1)
        return math.sqrt(student * self.residuals @ self.residuals + Z_SCORE**2 * self.variance)

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - self.margin, self.value + self.margin


def throughput_of(point: Point) -> Estimate:
    if not (_has_groups(point) and point.delivered_bits):
        return Estimate.from_interval(point.throughput, point.throughput_interval)
    bits, symbols, _, _ = point.groups.table
    residuals = (bits - point.throughput * symbols) / symbols.sum()
    # Two links that fared alike in every block may still differ. Each takes half of that doubt.
    typical = point.delivered_bits_squared / point.delivered_bits / symbols.sum()
    unseen = UNSEEN_VARIANCE / 2 * typical**2
    return Estimate(point.throughput, unseen, residuals, int(np.count_nonzero(symbols)))


def esno_of(required: RequiredEsno) -> Estimate:
    below, above = required.below, required.above
    if type(required) is not RequiredEsno or not (_has_groups(below) and _has_groups(above)):
        return Estimate.from_interval(required.esno_db, required.interval)
    share = required._fraction
    log_bler = _log_bler_of(below) * (1 - share) + _log_bler_of(above) * share
    return (log_bler * (1 / required._slope)).moved_to(required.esno_db)


def _log_bler_of(point: Point) -> Estimate:
    _, symbols, errors, sent = point.groups.table
    count = max(point.block_errors, 1)
    residuals = (errors - point.share_lost * sent) / count
    unseen = UNSEEN_VARIANCE / 2 / count**2
    return Estimate(math.log(point.bler), unseen, residuals, int(np.count_nonzero(symbols)))


def _has_groups(point: Point) -> bool:
    """Batches that an earlier release has stored lack them."""
    if not point.groups:
        return False
    symbols = point.groups.table[1]
    return bool(symbols.sum() == point._symbols and np.count_nonzero(symbols) > 1)
