"""Link adaptation on slots, from reports that age."""

import copy
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...channels.functions import FunctionChannel
from ...channels.seeding import DESIGN_SEED
from ...construction.family.code_family import CodeFamily
from ...identity.probing import ChannelError
from ...inputs import checks
from ..base import Link
from ..counts import Counts
from .cqi import cqi_of, typical_outcomes
from .episodes import Episodes
from .forecast import Forecast, forecast_for
from .ledger import counts_of
from .options import Options
from .repair import Chains, Margins
from .repair_sizes import repairs_for
from .repair_tuning import best_repair_margins, usual_repair_margins
from .resend import run_resend
from .scheduler import Scheduler, Timeline
from .sources import FamilySource, LinkList
from .tuning import Outcome, best_margin_db, least_margin_db

TUNING_BLOCKS, _TUNING_ERRORS, _MOST_TUNING_BLOCKS = 2000, 60, 1_000_000
# Users run side by side, so that the decoders' vectors fill.
_BATCH_SYMBOLS, _FEWEST_USERS, _MOST_USERS = 1 << 22, 2, 256
_FEW_BLOCKS, _FAR_BEHIND = 100, 0.85
_REVISION = 2  # of how a loop draws and chooses
# The forecast's error from which fixed BICM leads in docs/results/adaptation.md. It is taken at an
# Es/N0 at which the channel estimate's noise plays no part.
_BREAK_EVEN_DB, _CLEAR_ESNO_DB = 2.2, 30.0


class ClosedLoop(Link):
    """A link that picks each block's code from the receiver's last report, and sends it.

    The report rests on the receiver's `no_eff` of an earlier slot. Every user has a channel of its
    own, which runs on in time from that slot to the user's last transmission. A block for which no
    code is good enough stays idle. Points give `throughput`, and the `bler` of the blocks that are
    sent; also `first_bler`, `share_lost`, `mean_delay` and `delay_p99`.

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
        For repairs, the deadline: 2 to 16 rounds.
    retransmission_delay : int, 1 to 100
        The slots from one round to the next.
    feedback : "sinr", "code" or "cqi"
        What reaches the transmitter: every symbol's SINR, for free; one number, which the receiver
        chooses; or 5G's wideband CQI of 4 bits. A family's number is a row of its `codebook`, and
        the bits that this has beyond the payload's own number are taken from the payload.
    outer_loop : float, 0.01 to 0.5, optional
        A BLER of first transmissions, to which acknowledgements steer each user's margin.
    harq : "resend" or "repair"
        A failed block takes a whole slot again: a family repeats its symbols, and links send their
        redundancy versions. Or the bits that it lacked ride in the next payloads, which a family
        and `LDPCLink` can do.
    deadline_margins_db : two floats, for repairs
        Added to the margin when the oldest undecoded block has one round to spare, and none. By
        default they follow from how wrong reports are. `tuned` finds them.
    repair_margin_db : float, for repairs
        Ask for repairs as if the SINR had been this much lower, by default 0.25. `tuned` finds it.
    forecast : "pooled" or "typical", for repairs
        Choose the code for all that a report may have become, taken together, or for one slot that
        is typical of it. The first is the default, and `tuned` takes the second unless told.
    ldpc_repair : "parity" or "punctured", for repairs of `LDPCLink`
        A repair is the next parity bits. Or a large one also holds the payload bits that 5G
        punctures, which shortens it. Again, the first is the default and `tuned` takes the second.
    blocks_per_user : int, 1 to 10,000, optional
        One a round. By default 1, or as many as an outer loop or repairs need. Loops with equal
        numbers and delays meet the same channels, unless one has an outer loop.
    list_size, adaptive, arithmetic : as for `Codec`, for a family
    payloads : ints, for a family
        The payloads to choose from; by default all, or under "code" those of MCS table 2.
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
    # Earlier releases' pickles lack these.
    _options = Options()
    _repairs: Any = None

    def __init__(
        self,
        source: Any,
        slot: Any,
        *,
        report_delay: int = 0,
        margin_db: float = 0,
        max_transmissions: int = 1,
        retransmission_delay: int = 4,
        feedback: str = "sinr",
        outer_loop: float | None = None,
        harq: str = "resend",
        deadline_margins_db: Any = None,
        repair_margin_db: float | None = None,
        forecast: str | None = None,
        ldpc_repair: str | None = None,
        blocks_per_user: int | None = None,
        list_size: int | None = None,
        adaptive: bool | None = None,
        arithmetic: str | None = None,
        payloads: Any = None,
        label: str | None = None,
    ) -> None:
        margins = deadline_margins_db, repair_margin_db
        self._options = options = Options.checked(
            feedback, outer_loop, harq, *margins, blocks_per_user, forecast, ldpc_repair
        )
        timing = options.timing(report_delay, max_transmissions, retransmission_delay)
        self.report_delay, self._turns, self._gap = timing
        self.margin_db = checks.decibels("margin_db", margin_db)
        decoding = {"list_size": list_size, "adaptive": adaptive, "arithmetic": arithmetic}
        if not isinstance(slot, FunctionChannel):
            raise TypeError(f"slot must be an OFDMSlot or a CustomChannel, got {checks.show(slot)}")
        is_named = options.feedback == "code"
        self._source = _source_of(source, is_named, **decoding, payloads=payloads)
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
        if options.harq == "repair":
            self._repairs = repairs_for(self._source, options)
        elif self.report_delay and isinstance(self._source, FamilySource):
            self._warn_of_old_reports()

    @property
    def max_transmissions(self) -> int:
        """Of one block."""
        return self._turns

    @property
    def batch_blocks(self) -> int | None:  # type: ignore[override]
        """The blocks of whole users, if each sends several."""
        if (rounds := self._timeline.rounds) == 1:
            return None
        users = _BATCH_SYMBOLS // (rounds * self.num_symbols)
        return rounds * int(np.clip(users, _FEWEST_USERS, _MOST_USERS))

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
        With repairs it finds all margins, for at most 1% of the blocks lost. An outer loop needs no
        search, and returns as it is.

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
        if target_bler is not None and (self._repairs or self._options.outer_loop):
            raise ValueError(
                f"target_bler must be None beside an outer loop or repairs, got {target_bler}"
            )
        if self._options.outer_loop:
            return self
        if self._repairs:
            options = self._options.at_best(isinstance(self._source, FamilySource))
            best = {"_options": options, "_repairs": repairs_for(self._source, options)}
            margins_db = trial._but(**best)._best_margins(simulator, esno_db, blocks)
            return self._but(**best)._with_margins(margins_db)
        trial._options = replace(self._options, blocks_per_user=None)  # independent ones tell more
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
        error_db = self._error_db(esno_db)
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
        own |= self._options.settings() | (self._repairs.settings() if self._repairs else {})
        return own | self._source.settings() | ({"tuning": True} if self.is_tuning else {})

    def about(self) -> dict[str, Any]:
        """What helps to find the counts again."""
        bits = {"request_bits": self._repairs.request_bits} if self._repairs else {}
        return super().about() | self._source.about() | bits

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads at a mean of `esno_db`, drawing from `rng`."""
        seed, options = int(rng.integers(1 << 62, size=2)[int(self.is_tuning)]), self._options
        users = -(-blocks // self._timeline.rounds)
        # An outer loop starts near where it will end.
        start_db = self.margin_db + (0.8 * self._error_db(esno_db) if options.outer_loop else 0)
        scheduler = Scheduler(
            self._source,
            self._episodes(users, esno_db, seed),
            self._timeline,
            partial(self._expected, esno_db),
            np.full(users, start_db),
            options.outer_loop,
        )
        if self._repairs:
            ledger = Chains(scheduler, self._repairs, self._margins(esno_db)).run(rng)
        else:
            ledger = run_resend(scheduler, rng)
        return counts_of(ledger, blocks, self._turns)

    def _expected(self, esno_db: float, report: np.ndarray) -> np.ndarray:
        if self._options.feedback == "cqi":
            return typical_outcomes(self._forecast(esno_db))[cqi_of(report)]
        if not self.report_delay:
            return report
        return self._forecast(esno_db).outcomes(report, self._options.forecast == "typical")

    def _error_db(self, esno_db: float) -> float:
        return self._forecast(esno_db).error_db if self.report_delay else 0.0

    def _margins(self, esno_db: float) -> Margins:
        options, (*usual, request) = self._options, usual_repair_margins(self._error_db(esno_db))
        request = request if options.repair_margin_db is None else options.repair_margin_db
        one, none = options.deadline_margins_db or usual
        return Margins(one, none, request)

    def _with_margins(self, margins_db: Sequence[float]) -> "ClosedLoop":
        usual, one, none, request = margins_db
        options = replace(self._options, deadline_margins_db=(one, none), repair_margin_db=request)
        return self._but(margin_db=usual, _options=options)

    def _best_margins(self, simulator: Any, esno_db: float, blocks: int) -> Sequence[float]:
        def measure(margins_db: Sequence[float], factor: int) -> Any:
            limits = dict.fromkeys(("target_errors", "max_blocks"), factor * blocks)
            return simulator.point(self._with_margins(margins_db), esno_db, **limits)

        return best_repair_margins(measure, self._error_db(esno_db), self._turns)

    @property
    def _timeline(self) -> Timeline:
        rounds = self._options.rounds(self._turns)
        return Timeline(*rounds, self._turns, self._gap, self.report_delay)

    def _episodes(self, users: int, esno_db: float, seed: int) -> Episodes:
        shape = users, self.num_symbols
        return Episodes(self.medium, shape, self._timeline.duration, esno_db, seed)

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
                f"max_transmissions={self._turns}{self._options.why_users_last}, "
                f"got {self.channel!r}: {reason}"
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
                f"beyond {_BREAK_EVEN_DB:g} fixed BICM gives more throughput. Take harq='repair' "
                "(--harq-method repair), with which old reports cost less, or a list of links "
                "with scheme='bicm' (--schemes bicm)",
                stacklevel=3,
            )

    def _but(self, **attributes: Any) -> "ClosedLoop":
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed


def _source_of(source: Any, is_named: bool, **options: Any) -> FamilySource | LinkList:
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(source, CodeFamily):
        return FamilySource(source, given.pop("payloads", None), is_named, **given)
    if not isinstance(source, list | tuple):
        raise TypeError(
            f"source must be a CodeFamily or a list of links, got {checks.show(source)}"
        )
    for name, value in given.items():
        raise TypeError(f"{name} must be left to each of the links, got {checks.show(value)}")
    return LinkList(source)
