"""The rates and 95% confidence intervals that follow from counts."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.special import betaincinv, stdtrit

from ..constellations.points import MAX_BITS_PER_SYMBOL
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..links.base import Link
from ..links.counts import Counts
from ..links.description import COLUMNS, facts_of, is_minor
from ..links.user_sums import scatter
from .tables import Table

TAIL = 0.025  # on each side of a 95% interval
Z_SCORE = 1.959964  # the normal distribution's quantile for that
# Blocks that all fared alike show no variance; this much gives them Clopper-Pearson's margin.
UNSEEN_VARIANCE = (math.log(TAIL) / Z_SCORE) ** 2
# Two points give a slope once their BLERs differ by this factor.
SLOPE_RATIO = 2


class BerPlot(Protocol):
    """Sionna's `PlotBER`."""

    def add(self, ebno_db: np.ndarray, ber: np.ndarray, is_bler: bool, legend: str) -> None: ...


def _clopper_pearson(events: float, trials: float) -> tuple[float, float]:
    low = betaincinv(events, trials - events + 1, TAIL) if events > 0 else 0.0
    high = betaincinv(events + 1, trials - events, 1 - TAIL) if events < trials else 1.0
    return float(low), float(high)


@dataclass(frozen=True, kw_only=True)
class Point(Counts):
    """The counts at one Es/N0. Without errors, `bler` and `ber` are upper bounds, never 0.

    Attributes
    ----------
    esno_db : float
    blocks, idle_blocks, block_errors, undetected_errors, bits, bit_errors, retransmissions : int
        Idle blocks are those for which link adaptation had nothing to send.
    margin_db : float or None
        That of a `ClosedLoop`.
    """

    esno_db: float
    num_symbols: int
    max_transmissions: int = field(default=1, compare=False, repr=False)
    margin_db: float | None = field(default=None, compare=False, repr=False)
    # Of a link whose symbols are vectors. Each stream has the energy that Es/N0 names.
    num_streams: int = field(default=1, compare=False, repr=False)

    @classmethod
    def of_link(cls, link: Link, esno_db: float, counts: Counts) -> "Point":
        """`counts` as a point of `link` at `esno_db`."""
        settings = link.settings()
        return cls(
            **vars(counts),
            esno_db=esno_db,
            num_symbols=link.num_symbols,
            max_transmissions=link.max_transmissions,
            margin_db=settings.get("margin_db"),
            num_streams=settings.get("num_streams", 1),
        )

    @property
    def is_upper_bound(self) -> bool:
        """Whether no block failed."""
        return self.block_errors == 0

    @property
    def bler(self) -> float:
        """The share of blocks with a wrong payload bit."""
        if self.is_upper_bound:
            return self.bler_interval[1]
        return self.block_errors / self._sent

    @property
    def bler_interval(self) -> tuple[float, float]:
        """95%, by Clopper-Pearson. Errors that cluster on users count as fewer."""
        return _clopper_pearson(self.block_errors / self._cluster, self._sent / self._cluster)

    @property
    def first_bler(self) -> float:
        """In a loop, the share of blocks that their first transmission did not deliver."""
        errors = self.by_user.first_errors if self.by_user else self.block_errors
        return self._share(errors) if self.by_user or self.max_transmissions == 1 else math.nan

    @property
    def share_lost(self) -> float:
        """The share of blocks that were never delivered: `bler`, but 0 if there are none."""
        return self._share(self.block_errors)

    @property
    def mean_delay(self) -> float:
        """Of a loop's delivered blocks, in rounds. A first transmission takes 1."""
        delays = np.array(self._delays)
        if not delays.any():
            return math.nan
        return float(delays @ np.arange(1, len(delays) + 1) / delays.sum())

    @property
    def delay_p99(self) -> float:
        """The rounds within which 99% of those blocks arrived."""
        within = np.cumsum(self._delays)
        return float(1 + np.argmax(within >= 0.99 * within[-1])) if within.any() else math.nan

    @property
    def _delays(self) -> tuple[int, ...]:
        delivered = self._sent - self.block_errors
        return (delivered,) if self.max_transmissions == 1 else self.by_user.delays

    def _share(self, count: int) -> float:
        return count / max(self._sent, 1)

    @property
    def _sent(self) -> int:
        return self.blocks - self.idle_blocks

    @property
    def _symbols(self) -> int:
        """All that were spent, those of idle slots too."""
        return (self.blocks + self.retransmissions) * self.num_symbols - self.spared_symbols

    @property
    def _slots(self) -> float:
        """The same in whole slots."""
        spared = self.spared_symbols / self.num_symbols if self.spared_symbols else 0
        return self.blocks + self.retransmissions - spared

    @property
    def _student(self) -> float:
        """What takes the place of 1.96 for a variance that is measured on so few users."""
        users = self.by_user.users
        return stdtrit(users - 1, 1 - TAIL) * math.sqrt(users / (users - 1)) if users > 1 else 1e3

    @property
    def _cluster(self) -> float:
        """How many blocks tell as much as one independent block would."""
        if not (users := self.by_user.users):
            return 1.0
        p = self.share_lost
        most = max(self._sent / users, 1)
        # A few more errors, all on one user, may not have been seen yet.
        unseen = UNSEEN_VARIANCE / 2
        by_users = scatter(self.by_user.errors_by_sent, p) * (self._student / Z_SCORE) ** 2
        by_blocks = self.block_errors * (1 - p)
        return float(np.clip((by_users + unseen * most) / (by_blocks + unseen), 1, most))

    @property
    def ber(self) -> float:
        """The share of wrong payload bits."""
        return self.bler if self.is_upper_bound else self.bit_errors / self.bits

    @property
    def ber_interval(self) -> tuple[float, float]:
        """Clopper-Pearson, with the bits of a typical error burst counting as one trial."""
        if self.is_upper_bound:
            return self.bler_interval
        burst = self._cluster * self.bit_errors_squared / self.bit_errors
        return _clopper_pearson(self.bit_errors / burst, self.bits / burst)

    @property
    def ebno_db(self) -> float:
        """Per payload bit; under HARQ, of one transmission."""
        bits_per_symbol = self.bits / (self.blocks * self.num_symbols * self.num_streams)
        return self.esno_db - 10 * math.log10(bits_per_symbol) if self.bits else math.inf

    @property
    def spent_ebno_db(self) -> float:
        """Per payload bit, over all the transmissions that were sent."""
        return self.ebno_db + 10 * math.log10(self._slots / self.blocks)

    @property
    def throughput(self) -> float:
        """Payload bits of correct blocks, per symbol; for a `StreamLink`, per vector."""
        return self.delivered_bits / self._symbols

    @property
    def mean_transmissions(self) -> float:
        """Per block; 1 without HARQ."""
        return 1 + self.retransmissions / self.blocks

    @property
    def throughput_interval(self) -> tuple[float, float]:
        """Clopper-Pearson, with a typical delivered block counting as one success.

        That is exact for one code, and keeps the mean and the variance under link adaptation.
        Under HARQ it is the normal interval of a ratio of two sums, widened by a few blocks'
        worth for outcomes not yet seen. Where users send several blocks, the sums go over users.
        """
        if self.by_user.users and self.delivered_bits:
            return self._throughput_interval_by_user()
        takes_other_slots = self.retransmissions or self.spared_symbols
        if takes_other_slots and self.transmissions_squared and self.delivered_bits:
            return self._adaptive_harq_throughput_interval()
        if self.retransmissions:
            return self._harq_throughput_interval()
        if self.delivered_bits:
            size = self.delivered_bits_squared / self.delivered_bits
        elif self.bits:
            size = self.bits / self._sent
        else:
            size = MAX_BITS_PER_SYMBOL * self.num_symbols
        low, high = _clopper_pearson(self.delivered_bits / size, self.by_user.users or self.blocks)
        return low * size / self.num_symbols, high * size / self.num_symbols

    def _throughput_interval_by_user(self) -> tuple[float, float]:
        low, high = self._ratio_interval(self.by_user.bits_by_slots, self._student)
        return low, min(high, MAX_BITS_PER_SYMBOL)

    def _adaptive_harq_throughput_interval(self) -> tuple[float, float]:
        """The same as below, with each block's delivered bits in place of its successes."""
        moments = (
            self.delivered_bits_squared,
            self.delivered_by_transmissions,
            self.transmissions_squared,
        )
        return self._ratio_interval(moments, Z_SCORE)

    def _ratio_interval(self, moments: tuple[int, ...], quantile: float) -> tuple[float, float]:
        """From the `moments` of delivered bits and slots."""
        bits_a_slot = self.delivered_bits / self._slots
        typical = self.delivered_bits_squared / self.delivered_bits
        variance = scatter(moments, bits_a_slot) + UNSEEN_VARIANCE * typical**2
        margin = quantile * math.sqrt(variance) / self._slots
        low = max(bits_a_slot - margin, 0)
        return low / self.num_symbols, (bits_a_slot + margin) / self.num_symbols

    def _harq_throughput_interval(self) -> tuple[float, float]:
        """A block has w successes in r rounds; p = Σw / Σr has the variance Σ(w - p r)² / (Σr)²."""
        errors = self.block_errors
        sum_w = self.blocks - errors
        sum_r = self.blocks + self.retransmissions
        if self.max_transmissions > 1:
            failed_rounds = errors * self.max_transmissions - self.forgone_transmissions
        else:  # not recorded: the most that they can be, which only widens the interval
            failed_rounds = math.isqrt(errors * self.wasted_squared)
        p = sum_w / sum_r
        sum_wr = max(sum_r - failed_rounds, sum_w)
        sum_rr = self.wasted_squared + 2 * sum_wr - sum_w
        margin = Z_SCORE * math.sqrt(scatter((sum_w, sum_wr, sum_rr), p) + UNSEEN_VARIANCE) / sum_r
        rate = self.bits / self.blocks / self.num_symbols
        return rate * max(p - margin, 0), rate * min(p + margin, 1)


@dataclass(frozen=True)
class RequiredEsno:
    """Where the BLER crosses `target_bler`, interpolated in its logarithm between two points.

    Attributes
    ----------
    target_bler : float
    below, above : `Point`
        At the lower and at the higher Es/N0.
    """

    target_bler: float
    below: Point
    above: Point
    # `below`, or a point further down if that is too near `above` to give the curve's slope.
    anchor: Point = field(repr=False)

    @property
    def esno_db(self) -> float:
        """The required Es/N0."""
        return self.below.esno_db + self._fraction * (self.above.esno_db - self.below.esno_db)

    @property
    def ebno_db(self) -> float:
        """The same per payload bit; under HARQ, of one transmission."""
        return self.esno_db + self.above.ebno_db - self.above.esno_db

    @property
    def spent_ebno_db(self) -> float:
        """The same over all the transmissions that were sent."""
        below, above = self.below.mean_transmissions, self.above.mean_transmissions
        return self.ebno_db + 10 * math.log10(below + self._fraction * (above - below))

    @property
    def interval(self) -> tuple[float, float]:
        """By the delta method, from both points' error counts."""
        weighted = (1 - self._fraction, self.below), (self._fraction, self.above)
        variance = sum(w**2 * (1 - p.bler) / max(p.block_errors, 1) for w, p in weighted)
        margin = Z_SCORE * math.sqrt(variance) / self._slope
        return self.esno_db - margin, self.esno_db + margin

    @property
    def _slope(self) -> float:
        """The fall of the BLER's logarithm in one dB."""
        fall = math.log(max(self.anchor.bler, self.below.bler) / self.above.bler)
        return fall / (self.above.esno_db - self.anchor.esno_db)

    @property
    def _fraction(self) -> float:
        fall = math.log(self.below.bler / self.above.bler)
        return math.log(self.below.bler / self.target_bler) / fall

    def __str__(self) -> str:
        low, high = self.interval
        text = (
            f"BLER {self.target_bler:g} at Es/N0 {self.esno_db:.2f} dB [{low:.2f}, {high:.2f}], "
            f"Eb/N0 {self.ebno_db:.2f} dB"
        )
        if self.below.retransmissions:
            text += f" a transmission, {self.spent_ebno_db:.2f} dB spent"
        return text


@dataclass(frozen=True)
class Curve:
    """A link's points in ascending Es/N0. It prints, and shows in a notebook, as a table.

    Attributes
    ----------
    label : str
    points : tuple of `Point`
    link : the link, or for a loaded curve what was recorded of it
    required : `RequiredEsno` or None
        From a search of the command, or one that a store or a file recorded.
    seed : int or None
        The simulator's, if it is recorded.
    """

    label: str
    points: tuple[Point, ...]
    link: Link = field(compare=False, repr=False)
    required: RequiredEsno | None = field(default=None, compare=False, repr=False)
    seed: int | None = field(default=None, compare=False, repr=False)
    # The settings of the store's key, which also tell apart subclasses and versions of a channel.
    _recorded: JsonDict | None = field(default=None, compare=False, repr=False)

    @property
    def esno_db(self) -> np.ndarray:
        """The points' Es/N0 in dB."""
        return np.array([point.esno_db for point in self.points])

    @property
    def ebno_db(self) -> np.ndarray:
        """The points' Eb/N0 in dB; under HARQ, of one transmission."""
        return np.array([point.ebno_db for point in self.points])

    @property
    def bler(self) -> np.ndarray:
        """The points' BLER."""
        return np.array([point.bler for point in self.points])

    @property
    def ber(self) -> np.ndarray:
        """The points' BER."""
        return np.array([point.ber for point in self.points])

    @property
    def throughput(self) -> np.ndarray:
        """The points' throughput, in bits a symbol."""
        return np.array([point.throughput for point in self.points])

    @property
    def settings(self) -> JsonDict:
        """The scheme, sizes, CRC, method, channel, decoder and seed; None if not recorded.

        The link's other settings follow, such as `harq_method` or LDPC's `num_iter`.
        """
        facts = self.all_settings
        return {name: x for name, x in facts.items() if name in COLUMNS or not is_minor(name, x)}

    @property
    def all_settings(self) -> JsonDict:
        """`settings`, with the figures that follow from them and digests of code and channel."""
        seed = {} if self.seed is None else {"seed": self.seed}
        return facts_of(self.link, self._recorded) | seed

    def required_esno(self, target_bler: float) -> RequiredEsno | None:
        """The Es/N0 for `target_bler`, from the points around it; None if there are none."""
        target = checks.probability("target_bler", target_bler)
        if self.required and self.required.target_bler == target:
            return self.required
        points = [point for point in self.points if not point.is_upper_bound]
        last = max((i for i, point in enumerate(points) if point.bler > target), default=-1)
        if not 0 <= last < len(points) - 1:
            return None
        steeper = [p for p in points[: last + 1] if p.bler >= SLOPE_RATIO * points[last + 1].bler]
        return RequiredEsno(target, points[last], points[last + 1], (points[:1] + steeper)[-1])

    def add_to(self, ber_plot: BerPlot, metric: str = "bler", *, math: bool = False) -> None:
        """Add the points that have errors to `ber_plot`, a Sionna `PlotBER`, over Eb/N0.

        `metric` is "bler" or "ber", and `math` is as for `plot_curves`.
        """
        from .plots.plot_text import plot_text  # Matplotlib is slow to import

        metric = checks.choice("metric", metric, ("bler", "ber"))
        measured = [not point.is_upper_bound for point in self.points]
        values = self.ebno_db[measured], getattr(self, metric)[measured]
        ber_plot.add(
            *values,
            is_bler=metric == "bler",
            legend=plot_text(self.label, checks.flag("math", math)),
        )

    def __str__(self) -> str:
        table = Table(self.label, self.link)
        rows = [table.heading(), *map(table.row, self.points)]
        return "\n".join([*rows, str(self.required)] if self.required else rows)

    def _repr_html_(self) -> str:
        return Table(self.label, self.link).html(self.points, self.required)
