"""The rates and 95% confidence intervals that follow from counts."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import betaincinv

from ..links.base import Link
from ..links.counts import Counts

_TAIL, _Z = 0.025, 1.959964


def _clopper_pearson(events: float, trials: float) -> tuple[float, float]:
    low = betaincinv(events, trials - events + 1, _TAIL) if events > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1.0
    return float(low), float(high)


@dataclass(frozen=True, kw_only=True)
class Point(Counts):
    """The counts at one Es/N0. Without errors, `bler` and `ber` are upper bounds, never 0."""

    esno_db: float
    num_symbols: int

    @property
    def is_upper_bound(self) -> bool:
        return self.block_errors == 0

    @property
    def bler(self) -> float:
        if self.is_upper_bound:
            return self.bler_interval[1]
        return self.block_errors / (self.blocks - self.idle_blocks)

    @property
    def bler_interval(self) -> tuple[float, float]:
        return _clopper_pearson(self.block_errors, self.blocks - self.idle_blocks)

    @property
    def ber(self) -> float:
        return self.bler if self.is_upper_bound else self.bit_errors / self.bits

    @property
    def ber_interval(self) -> tuple[float, float]:
        """Clopper-Pearson, with the bits of a typical error burst counting as one trial."""
        if self.is_upper_bound:
            return self.bler_interval
        burst = self.bit_errors_squared / self.bit_errors
        return _clopper_pearson(self.bit_errors / burst, self.bits / burst)

    @property
    def ebno_db(self) -> float:
        """Per payload bit."""
        bits_per_symbol = self.bits / (self.blocks * self.num_symbols)
        return self.esno_db - 10 * math.log10(bits_per_symbol) if self.bits else math.inf

    @property
    def throughput(self) -> float:
        """Payload bits of correct blocks, per symbol."""
        return self.delivered_bits / (self.blocks * self.num_symbols)

    @property
    def throughput_interval(self) -> tuple[float, float]:
        variance = (
            self.delivered_bits_squared / self.blocks - (self.delivered_bits / self.blocks) ** 2
        )
        margin = _Z * math.sqrt(max(variance, 0) / self.blocks) / self.num_symbols
        return max(self.throughput - margin, 0.0), self.throughput + margin


@dataclass(frozen=True)
class Curve:
    """A link's points in ascending Es/N0. Printing it gives a table."""

    label: str
    points: tuple[Point, ...]
    link: Link = field(compare=False, repr=False)

    @property
    def esno_db(self) -> np.ndarray:
        return np.array([point.esno_db for point in self.points])

    @property
    def bler(self) -> np.ndarray:
        return np.array([point.bler for point in self.points])

    @property
    def ber(self) -> np.ndarray:
        return np.array([point.ber for point in self.points])

    def __str__(self) -> str:
        lines = [
            self.label,
            "Es/N0 dB  Eb/N0 dB       BLER          95% interval        BER  errors      blocks"
            "  undetected",
        ]
        for p in self.points:
            mark, (low, high) = "<" if p.is_upper_bound else " ", p.bler_interval
            lines.append(
                f"{p.esno_db:8.2f}  {p.ebno_db:8.2f}  {mark}{p.bler:.2e}  [{low:.2e}, {high:.2e}]  "
                f"{mark}{p.ber:.2e}  {p.block_errors:6d}  {p.blocks:10d}  {p.undetected_errors:10d}"
            )
        return "\n".join(lines)


@dataclass(frozen=True)
class RequiredEsno:
    """Where the BLER crosses `target_bler`, interpolated in its logarithm between two points."""

    target_bler: float
    below: Point
    above: Point
    # `below`, or a point further down if that is too near `above` to give the curve's slope.
    anchor: Point = field(repr=False)

    @property
    def esno_db(self) -> float:
        return self.below.esno_db + self._fraction * (self.above.esno_db - self.below.esno_db)

    @property
    def interval(self) -> tuple[float, float]:
        """By the delta method, from both points' error counts."""
        weighted = (1 - self._fraction, self.below), (self._fraction, self.above)
        variance = sum(w**2 * (1 - p.bler) / max(p.block_errors, 1) for w, p in weighted)
        fall = math.log(max(self.anchor.bler, self.below.bler) / self.above.bler)
        slope = fall / (self.above.esno_db - self.anchor.esno_db)
        margin = _Z * math.sqrt(variance) / slope
        return self.esno_db - margin, self.esno_db + margin

    @property
    def _fraction(self) -> float:
        fall = math.log(self.below.bler / self.above.bler)
        return math.log(self.below.bler / self.target_bler) / fall

    def __str__(self) -> str:
        low, high = self.interval
        return f"BLER {self.target_bler:g} at Es/N0 {self.esno_db:.2f} dB [{low:.2f}, {high:.2f}]"
