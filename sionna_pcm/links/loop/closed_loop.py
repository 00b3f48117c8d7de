"""Link adaptation on slots, from reports that age."""

import copy
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ...channels.functions import FunctionChannel
from ...channels.seeding import DESIGN_SEED
from ...construction.family.code_family import CodeFamily
from ...identity.probing import ChannelError
from ...inputs import checks
from ..base import Link, random_payloads
from ..counts import Counts
from ..rounds import send_in_rounds
from .episodes import Episodes
from .forecast import Forecast, forecast_for
from .sources import FamilySource, LinkList
from .tuning import Outcome, best_margin_db, least_margin_db

_LONGEST_DELAY, _MOST_TRANSMISSIONS = 100, 8
TUNING_BLOCKS, _TUNING_ERRORS, _MOST_TUNING_BLOCKS = 2000, 60, 1_000_000
_FEW_BLOCKS, _FAR_BEHIND = 100, 0.85
_REVISION = 2  # of how a loop draws and chooses
# The forecast's error from which fixed BICM leads in docs/results/adaptation.md. It is taken at an
# Es/N0 at which the channel estimate's noise plays no part.
_BREAK_EVEN_DB, _CLEAR_ESNO_DB = 2.2, 30.0


class ClosedLoop(Link):
    """A link that picks each block's code from the receiver's last report, and sends it.

    The report is the receiver's `no_eff` of an earlier slot. Every block has a channel of its own,
    which runs on in time from that slot to the block's last transmission. A block for which no code
    is good enough stays idle. Points give `throughput`, and the `bler` of the blocks that are sent.

    Parameters
    ----------
    source : `CodeFamily`, or a list of links such as `LDPCLink` and `MLCLink`
        The links' own channels play no part.
    slot : `OFDMSlot`
        Or a `CustomChannel`, which needs `over_time` for a delay or retransmissions.
    report_delay : int, 0 to 100
        The report's age in slots. 0 knows the slot itself.
    margin_db : float
        Choose as if the SINR were this much lower. `tuned` finds it.
    max_transmissions : int, 1 to 8
        A family repeats its symbols, and links send their redundancy versions in turn.
    retransmission_delay : int, 1 to 100
        The slots from one transmission to the next.
    list_size, adaptive, arithmetic : as for `Codec`, for a family
    payloads : ints, for a family
        The payloads to choose from; by default all.
    label : str, for tables and plots

    Examples
    --------
    ::

        slot = OFDMSlot("TDL-C", 4, normalize=False)
        loop = ClosedLoop(CodeFamily(slot.num_symbols), slot, report_delay=4)
        with Simulator() as simulator:
            point = simulator.point(loop.tuned(simulator, 15), 15, throughput_precision=0.01)
    """

    is_tuning = False

    def __init__(
        self,
        source: Any,
        slot: Any,
        *,
        report_delay: int = 0,
        margin_db: float = 0,
        max_transmissions: int = 1,
        retransmission_delay: int = 4,
        list_size: int | None = None,
        adaptive: bool | None = None,
        arithmetic: str | None = None,
        payloads: Any = None,
        label: str | None = None,
    ) -> None:
        timing = check_timing(report_delay, max_transmissions, retransmission_delay)
        self.report_delay, self._turns, self._gap = timing
        self.margin_db = checks.decibels("margin_db", margin_db)
        decoding = {"list_size": list_size, "adaptive": adaptive, "arithmetic": arithmetic}
        self._source = _source_of(source, **decoding, payloads=payloads)
        if not isinstance(slot, FunctionChannel):
            raise TypeError(f"slot must be an OFDMSlot or a CustomChannel, got {checks.show(slot)}")
        self.medium: FunctionChannel = slot
        self.channel, self.num_symbols = slot.name, self._source.num_symbols
        self.label = label or self._source.label
        slot.check_length(self.num_symbols)
        if self._turns > 1 and not self._source.has_crc:
            raise ValueError(
                f"max_transmissions must be 1 unless every code is an LDPCLink or ours with a "
                f"CRC, got {self._turns}"
            )
        self._check_slot()
        if self.report_delay and isinstance(self._source, FamilySource):
            self._warn_of_old_reports()

    @property
    def max_transmissions(self) -> int:
        """Of one block."""
        return self._turns

    def tuned(
        self,
        simulator: Any,
        esno_db: float,
        target_bler: float | None = None,
        *,
        blocks: int = TUNING_BLOCKS,
    ) -> "ClosedLoop":
        """The same loop with the margin of most throughput at `esno_db`.

        The search runs on other draws than the loop's own, so it does not flatter the result.

        Parameters
        ----------
        simulator : Simulator
        esno_db : float
        target_bler : float, optional
            Take the margin at which first transmissions have this BLER instead.
        blocks : int
            For each margin that is tried; more for a low `target_bler`.
        """
        esno_db, blocks = checks.decibels("esno_db", esno_db), checks.integer("blocks", blocks, 1)
        trial = self._but(is_tuning=True, label=f"{self.label}, tuning")
        if target_bler is not None:
            target_bler = checks.probability("target_bler", target_bler)
            blocks = max(blocks, min(math.ceil(_TUNING_ERRORS / target_bler), _MOST_TUNING_BLOCKS))
            trial._turns = 1

        def measure(margin_db: float, blocks: int = blocks) -> Any:
            link = trial._but(margin_db=margin_db)
            return simulator.point(link, esno_db, target_errors=blocks, max_blocks=blocks)

        leader = 0.0, 0.0  # the best throughput so far, and that of its first few blocks

        def outcome(margin_db: float) -> Outcome:
            """Failing blocks take the most time, so a margin far behind gets only a few."""
            nonlocal leader
            point = few = measure(margin_db, min(max(blocks // 10, _FEW_BLOCKS), blocks))
            scale = leader[0] / leader[1] if leader[1] else 1.0
            if few.throughput >= _FAR_BEHIND * leader[1]:
                point, scale = measure(margin_db), 1.0
                leader = max(leader, (point.throughput, few.throughput))
            offered = point.bits / point.blocks / self.num_symbols
            return Outcome(scale * point.throughput, scale * offered)

        # The less a report says, the larger the best margin, and the flatter its peak.
        error_db = self._forecast(esno_db).error_db if self.report_delay else 0.0
        start_db, step_db = round(0.8 * error_db, 1), round(0.2 + 0.35 * error_db, 1)
        if target_bler is None:
            margin_db = best_margin_db(
                outcome, self._source.max_k / self.num_symbols, start_db, 2 * step_db
            )
        else:
            margin_db = least_margin_db(lambda x: measure(x).bler, target_bler, start_db, step_db)
        return self._but(margin_db=margin_db)

    def settings(self) -> dict[str, Any]:
        """Everything that the counts depend on."""
        own = {"link": "loop", "channel": self.channel, "report_delay": self.report_delay}
        own |= {"margin_db": self.margin_db, "max_transmissions": self._turns}
        own |= {"loop_revision": _REVISION}
        own |= {"retransmission_delay": self._gap} if self._turns > 1 else {}
        return own | self._source.settings() | ({"tuning": True} if self.is_tuning else {})

    def about(self) -> dict[str, Any]:
        """What helps to find the counts again."""
        return super().about() | self._source.about()

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads at a mean of `esno_db`, drawing from `rng`."""
        source, seed = self._source, int(rng.integers(1 << 62, size=2)[int(self.is_tuning)])
        episodes = self._episodes(blocks, esno_db, seed)
        report = episodes.report(0)
        sinr = self._forecast(esno_db).outcomes(report) if self.report_delay else report
        choices, k = source.choose(sinr, self.margin_db)
        bits = random_payloads(blocks, source.max_k, rng) * (np.arange(source.max_k) < k[:, None])

        def send(rows: np.ndarray, turn: int) -> tuple[np.ndarray, np.ndarray]:
            x = source.encode(choices[rows], bits[rows], turn)
            return episodes.send(rows, x, self._time_of(turn))

        decoded, accepted, rounds = send_in_rounds(
            bits,
            k == 0,
            (self._turns, self.num_symbols),
            send,
            lambda rows, y, no: source.decode(choices[rows], y, no),
        )
        counts, delivered = Counts.of(bits, decoded, accepted, k), k * (decoded == bits).all(axis=1)
        if self._turns == 1:
            return counts
        return replace(
            counts,
            retransmissions=int(rounds.sum()) - blocks,
            transmissions_squared=int(rounds @ rounds),
            delivered_by_transmissions=int(delivered @ rounds),
        )

    def _time_of(self, turn: int) -> int:
        return self.report_delay + turn * self._gap

    def _episodes(self, blocks: int, esno_db: float, seed: int) -> Episodes:
        duration = self._time_of(self._turns - 1) + 1
        return Episodes(self.medium, (blocks, self.num_symbols), duration, esno_db, seed)

    def _forecast(self, esno_db: float) -> Forecast:
        return forecast_for(self.medium, self.num_symbols, self.report_delay, esno_db)

    def _check_slot(self) -> None:
        try:
            episodes = self._episodes(2, 10.0, DESIGN_SEED)
        except ChannelError:
            raise
        except ValueError as reason:
            raise ValueError(
                f"slot must run on in time for report_delay={self.report_delay} and "
                f"max_transmissions={self._turns}, got {self.channel!r}: {reason}"
            ) from None
        if not np.array_equal(episodes.report(0), episodes.report(0)):
            raise ValueError(
                f"slot must draw the same fades for a block as for its report, got "
                f"{self.channel!r}, which cannot be seeded: make its generator outside the function"
            )

    def _warn_of_old_reports(self) -> None:
        if (error_db := self._forecast(_CLEAR_ESNO_DB).error_db) > _BREAK_EVEN_DB:
            warnings.warn(
                f"reports of report_delay={self.report_delay} slots are too old for a code that "
                f"follows them: on {self.channel!r} they miss the SINR by {error_db:.1f} dB, and "
                f"beyond {_BREAK_EVEN_DB:g} fixed BICM gives more throughput. Pass a list of links "
                "with scheme='bicm' (--schemes bicm)",
                stacklevel=3,
            )

    def _but(self, **attributes: Any) -> "ClosedLoop":
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed


def check_timing(
    report_delay: Any = 0, max_transmissions: Any = 1, retransmission_delay: Any = 4
) -> tuple[int, int, int]:
    return (
        checks.integer("report_delay", report_delay, 0, _LONGEST_DELAY),
        checks.integer("max_transmissions", max_transmissions, 1, _MOST_TRANSMISSIONS),
        checks.integer("retransmission_delay", retransmission_delay, 1, _LONGEST_DELAY),
    )


def _source_of(source: Any, **options: Any) -> FamilySource | LinkList:
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(source, CodeFamily):
        return FamilySource(source, given.pop("payloads", None), **given)
    if not isinstance(source, list | tuple):
        raise TypeError(
            f"source must be a CodeFamily or a list of links, got {checks.show(source)}"
        )
    for name, value in given.items():
        raise TypeError(f"{name} must be left to each of the links, got {checks.show(value)}")
    return LinkList(source)
