"""Link adaptation on slots, from reports that age."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ..channels.functions import FunctionChannel
from ..compat.loop_state import released_arguments
from ..identity.replay import ChannelError
from ..identity.subclasses import Changes
from ..identity.user_code import Version
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..links.base import Link
from ..links.counts import Counts
from ..links.keys import is_all_ours
from ..seeding import DESIGN_SEED
from . import remarks, stock, tuning
from .air import Air
from .episodes import Episodes
from .feedback import Feedback
from .forecast import most_users
from .ledger import counts_of
from .parts import Outlook, Scene
from .plan_search import Margins, best_margins
from .rate_rules import RuleFunction
from .reports import Reports
from .schemes import CodeOptions, best_code_options, source_keywords
from .timeline import Timeline
from .tuning import TUNING_BLOCKS, Measurement
from .user_retransmission import Runner

# Users run side by side, so that the decoders' vectors fill: so many symbols, within these limits.
_BATCH_SYMBOLS = 1 << 22
_FEWEST_USERS = 2
_MOST_USERS = 256
_MOST_ROUNDS = 10_000
# Longer slots keep threads busy in the kernels, and would take much memory in each process.
_MOST_SYMBOLS_OF_PYTHON = 2048
_USUAL_GAP = 4  # slots
_USUAL_DEADLINE = 4  # rounds, of a protocol that needs more than one
_REVISION = 2  # of how a loop draws and chooses
_LONGEST_RELEASED_WARM_UP = 8  # rounds; a longer one has counts of its own
# The slot is checked, and users' parts are replayed, at this Es/N0 and on so many users and rounds.
_PROBE_DB = 10.0
_PROBE_USERS = 8
_PROBE_ROUNDS = 6


class Measuring(Protocol):
    """A `Simulator`."""

    def _points(
        self, links: Sequence[Link], esno_db: float, blocks: int
    ) -> Sequence[Measurement]: ...


class ClosedLoop(Link):
    """A link that picks each block's code from the receiver's reports, and sends it.

    A report rests on the receiver's `no_eff` of an earlier slot. Every user has a channel of its
    own, which runs on in time from that slot to the user's last transmission. A block for which no
    code is good enough stays idle. Points give `throughput`, and the `bler` of the blocks that are
    sent; also `first_bler`, `share_lost`, `mean_delay` and `delay_p99`.

    Parameters
    ----------
    source : `CodeFamily`, or a list of links such as `LDPCLink`, `MLCLink` and `CustomLink`
        The links' own channels play no part.
    slot : `OFDMSlot`
        Or a `CustomChannel`, which needs `over_time` for a delay or retransmissions.
    report_delay : int, 0 to 100
        The last report's age in slots. 0 knows the slot itself.
    margin_db : float
        Choose as if the SINR were this much lower. `tuned` finds it.
    max_transmissions : int
        The deadline in rounds: 1 to 8 for "resend", 2 to 16 for "sized" and "repair".
    retransmission_delay : int, 1 to 100
        The slots from one round to the next.
    feedback : "sinr", "code" or "cqi"
        What reaches the transmitter: every symbol's SINR, for free; one number, which the receiver
        chooses; or 5G's wideband CQI of 4 bits. A family's number is a row of its `codebook`, and
        the bits that this has beyond the payload's own number are taken from the payload.
    feedback_errors : float, 0 to 0.5
        The share of acknowledgements and requests that the transmitter misses or misreads.
    outer_loop : float, 0.01 to 0.5, optional
        A BLER of first transmissions, to which acknowledgements steer each user's margin.
    harq : "resend", "sized", "repair", or an object with a method `run(air)`
        What a failed block gets. "resend" is a whole slot again: a family repeats its symbols, and
        links send their redundancy versions. "sized" is as many twelfths of a slot as it needs, for
        `LDPCLink` and our codes with `harq="extension"`. "repair" is the bits that it lacked,
        inside the next payloads, for a family and `LDPCLink`. Your own object is given an `Air`.
    predictor : None, "wiener" or reports -> sinr
        By default, the coming slot is forecast from the last report's SINR. "wiener" predicts the
        complex channel from the last 8 rounds. Your own function is given `Reports`, and returns
        samples [users, any] of the coming slot's linear SINR.
    history : int, 1 to 64
        The rounds of reports that your own predictor gets.
    rate_rule : (sinr, failures) -> bits, optional
        The most payload bits [users]. The source takes its largest code within that. `sinr` is the
        predictor's samples, less the margin. `failures` is bool [users, rounds so far], of first
        transmissions, and has no columns unless a user sends several blocks.
    deadline_margins_db : two floats, for "sized" and "repair"
        Added to the margin when the oldest undecoded block has one round to spare, and none. By
        default they follow from how wrong forecasts are. `tuned` finds them.
    repair_margin_db : float, for "sized" and "repair"
        Ask for a repair as if the SINR had been this much lower, by default 0.25. Or size a
        retransmission as if it would be, by default about -5. `tuned` finds it.
    forecast : "pooled" or "typical", for "sized" and "repair"
        Choose the code for all that a report may have become, taken together, or for one slot that
        is typical of it. The first is the default, and `tuned` takes the second unless told.
    ldpc_repair : "parity" or "punctured", for `LDPCLink` under "sized" and "repair"
        A failed block gets the next parity bits. Or it also gets the payload bits that 5G
        punctures, once it needs many. Again, the first is the default and `tuned` takes the second.
    blocks_per_user : int, 1 to 10,000, optional
        One a round. By default 1, or as many as an outer loop or the protocol needs. Loops with
        equal numbers and delays meet the same channels.
    list_size, adaptive, arithmetic : as for `Codec`, for a family
    payloads : ints, for a family
        The payloads to choose from; by default all, or under "code" those of MCS table 2.
    label : str, for tables and plots

    Notes
    -----
    Your own parts are seeded, run and keyed for the store as the function of a `CustomChannel` is.
    They must keep no state from call to call, since batches of different users take turns.

    Examples
    --------
    ::

        slot = OFDMSlot("TDL-C", 4, normalize=False)
        loop = ClosedLoop(CodeFamily(slot.num_symbols), slot, report_delay=4)
        with Simulator() as simulator:
            point = simulator.point(loop.tuned(simulator, 15), 15, throughput_precision=0.01)
    """

    medium: FunctionChannel
    _ready: tuple[float, Outlook] | None = None  # for one Es/N0

    def __init__(
        self,
        source: Any,
        slot: Any,
        *,
        report_delay: int = 0,
        margin_db: float = 0,
        max_transmissions: int = 1,
        retransmission_delay: int = _USUAL_GAP,
        feedback: str = "sinr",
        feedback_errors: float = 0,
        outer_loop: float | None = None,
        harq: str | Runner = "resend",
        predictor: str | Callable[[Reports], ArrayLike] | None = None,
        history: int = 1,
        rate_rule: RuleFunction | None = None,
        deadline_margins_db: ArrayLike | None = None,
        repair_margin_db: float | None = None,
        forecast: str | None = None,
        ldpc_repair: str | None = None,
        blocks_per_user: int | None = None,
        list_size: int | None = None,
        adaptive: bool | None = None,
        arithmetic: str | None = None,
        payloads: ArrayLike | None = None,
        label: str | None = None,
    ) -> None:
        sizing = deadline_margins_db, repair_margin_db, forecast, ldpc_repair
        protocol = stock.checked_protocol(harq, max_transmissions, feedback, *sizing)
        self.report_delay = checks.integer("report_delay", report_delay, 0, stock.LONGEST_DELAY)
        self.margin_db = checks.decibels("margin_db", margin_db)
        self._turns = protocol.deadline
        self._gap = checks.integer(
            "retransmission_delay", retransmission_delay, 1, stock.LONGEST_DELAY
        )
        self._feedback = protocol.feedback
        self._feedback_errors = checks.real("feedback_errors", feedback_errors, 0, 0.5)
        self._blocks_per_user = None
        if blocks_per_user is not None:
            self._blocks_per_user = checks.integer(
                "blocks_per_user", blocks_per_user, 1, _MOST_ROUNDS
            )
        if not isinstance(slot, FunctionChannel):
            raise TypeError(f"slot must be an OFDMSlot or a CustomChannel, got {checks.show(slot)}")
        self.medium = slot
        self.channel = slot.name
        # The source comes last, since a codebook takes seconds.
        choosing = (
            stock.predictor_for(predictor, history, protocol, slot),
            stock.backoff_for(outer_loop),
            stock.rule_for(rate_rule),
        )
        decoding = {"list_size": list_size, "adaptive": adaptive, "arithmetic": arithmetic}
        codes = stock.codes_for(source, protocol, **decoding, payloads=payloads)
        self._parts = stock.Parts(*choosing, codes, stock.retransmission_for(protocol, codes))
        self.num_symbols = codes.num_symbols
        self.label = label or codes.label
        self._check_slot()

    @classmethod
    def best(cls, scheme: str, slot: Any, **options: Any) -> Self:
        """The loop of the published results, and of `sionna-pcm throughput --best`. Tune it next.

        It has the payloads of an MCS table. Our codes get the long list, and CRC24C under repairs.
        LDPC gets 200 iterations. Fixed codes above rate 1/2 may also take the next constellation.

        Parameters
        ----------
        scheme : str
            A family: "rf2", "rf1" or "shaped". Or a code for each MCS: "bicm", "bicm-shaped",
            "ldpc", "ldpc-crc" or "ldpc-shaped".
        slot : `OFDMSlot`
        options
            Those of the class, with four rounds by default for "sized" and "repair". Also
            `mcs_table`, `crc_degree`, `ldpc_iterations` and `ldpc_decoder`.
        """
        if getattr(slot, "num_symbols", None) is None:
            raise TypeError(f"slot must be an OFDMSlot, got {checks.show(slot)}")
        harq = stock.checked_harq(options.get("harq", "resend"))
        is_sizing = harq in ("sized", "repair")
        turns = options.setdefault("max_transmissions", _USUAL_DEADLINE if is_sizing else 1)
        stock.checked_protocol(harq, turns, options.get("feedback", "sinr"))  # before the designs
        given = {x.name: options.pop(x.name) for x in fields(CodeOptions) if x.name in options}
        coding = best_code_options(scheme, harq, **given)
        keywords = source_keywords(scheme, slot.num_symbols, coding, harq, turns)
        loop = cls(slot=slot, **keywords | options)
        return loop._replace(_parts=loop._parts.at_best()) if is_sizing else loop

    @property
    def max_transmissions(self) -> int:
        """Of one block."""
        return self._turns

    @property
    def batch_blocks(self) -> int | None:  # type: ignore[override]
        """The blocks of whole users, if each sends several or has a long history."""
        timeline = self._timeline()
        rounds = timeline.rounds.counted
        fitting = most_users(self._scene(_PROBE_DB), timeline.history)
        if rounds == 1:
            return max(fitting, 1) if timeline.history > 1 and fitting < _MOST_USERS else None
        users = min(_BATCH_SYMBOLS // (rounds * self.num_symbols), fitting)
        return rounds * int(np.clip(users, _FEWEST_USERS, _MOST_USERS))

    def tuned(
        self,
        simulator: Measuring,
        esno_db: float,
        target_bler: float | None = None,
        *,
        blocks: int = TUNING_BLOCKS,
    ) -> Self:
        """The same loop with the margin of most throughput at `esno_db`.

        The search runs on other draws than the loop's own, so it does not flatter the result.
        If the protocol has margins too, it finds all of them, for at most 1% of the blocks lost.
        An outer loop needs no search, and returns as it is.

        Parameters
        ----------
        simulator : Simulator
        esno_db : float
        target_bler : float, optional
            Take the margin at which first transmissions have this BLER instead.
        blocks : int
            For each margin that is tried; more for a low `target_bler`.
        """
        esno_db = checks.decibels("esno_db", esno_db)
        blocks = checks.integer("blocks", blocks, 1)
        parts = self._parts
        if target_bler is not None and (self._has_margins or not parts.backoff.is_tunable):
            raise ValueError(
                "target_bler must be None beside an outer loop, repairs or sized HARQ, got "
                f"{target_bler}"
            )
        if not parts.backoff.is_tunable:
            return self
        error_db = self._outlook(esno_db).error_db
        if self._has_margins:
            best = self._replace(_parts=parts.at_best())
            return best._with_margins(best._best_margins(simulator, esno_db, blocks, error_db))
        trial = self._trial()
        if not (parts.rate_rule.user_part or parts.retransmission.user_part):
            trial._blocks_per_user = None  # independent users tell more

        def measure(margin_db: float, blocks: int) -> Measurement:
            return simulator._points([trial._replace(margin_db=margin_db)], esno_db, blocks)[0]

        if target_bler is None:
            most_offered = parts.codes.max_k / self.num_symbols
            margin_db = tuning.margin_of_most_throughput(measure, blocks, error_db, most_offered)
        else:
            trial._turns = 1
            target_bler = checks.probability("target_bler", target_bler)
            margin_db = tuning.margin_for_bler(measure, blocks, error_db, target_bler)
        return self._replace(margin_db=margin_db)

    def _best_margins(
        self, simulator: Measuring, esno_db: float, blocks: int, error_db: float
    ) -> Margins:
        trial = self._trial()

        def measure(candidates: Sequence[Margins], factor: int) -> Sequence[Measurement]:
            loops = [trial._with_margins(margins_db) for margins_db in candidates]
            return simulator._points(loops, esno_db, factor * blocks)

        plan = self._parts.retransmission.margin_plan(error_db, self._turns)
        assert plan is not None
        return best_margins(measure, plan, self._turns)

    def _trial(self) -> Self:
        return self._replace(is_tuning=True, label=f"{self.label}, tuning")

    def _with_margins(self, margins_db: Margins) -> Self:
        retransmission = self._parts.retransmission.with_margins(margins_db[1:])
        parts = replace(self._parts, retransmission=retransmission)
        return self._replace(margin_db=margins_db[0], _parts=parts)

    def settings(self) -> JsonDict:
        """Everything that the counts depend on, but for the code of users' parts."""
        timeline = self._timeline()
        settings: JsonDict = {
            "link": "loop",
            "channel": self.channel,
            "report_delay": self.report_delay,
            "margin_db": self.margin_db,
            "max_transmissions": self._turns,
            "loop_revision": _REVISION,
        }
        spans_rounds = not timeline.is_alone or timeline.history > 1
        if self._turns > 1 or (spans_rounds and self._gap != _USUAL_GAP):
            settings["retransmission_delay"] = self._gap
        warm_up = timeline.rounds.warm_up
        unusual = {
            "feedback": self._feedback != "sinr" and self._feedback,
            "feedback_errors": self._feedback_errors,
            "blocks_per_user": self._blocks_per_user,
            "warm_up": warm_up > _LONGEST_RELEASED_WARM_UP and warm_up,
            "tuning": self.is_tuning,
        }
        settings |= {name: value for name, value in unusual.items() if value}
        self._parts.codes.refresh()
        for part in self._parts.each:
            settings |= part.settings()
        return settings

    def about(self) -> JsonDict:
        """What helps to find the counts again."""
        about = super().about()
        for part in self._parts.each:
            about |= part.about()
        return about

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads at a mean of `esno_db`, drawing from `rng`."""
        seed = int(rng.integers(1 << 62, size=2)[int(self.is_tuning)])
        counted = self._timeline().rounds.counted
        users = -(-blocks // counted)
        timeline = self._timeline(rounds=-(-blocks // users))
        air = self._air(users, timeline, esno_db, seed, rng)
        self._parts.retransmission.run(air)
        return counts_of(air._ledger, blocks, self.num_symbols, self._turns, by_user=counted > 1)

    def _air(
        self, users: int, timeline: Timeline, esno_db: float, seed: int, rng: np.random.Generator
    ) -> Air:
        parts = self._parts
        outlook = self._outlook(esno_db)
        return Air(
            Episodes(self.medium, users, self.num_symbols, timeline.slots, esno_db, seed),
            timeline,
            outlook,
            parts.backoff.start(self.margin_db, outlook.error_db, users, timeline),
            parts.rate_rule,
            parts.codes,
            Feedback(self._feedback_errors, np.random.default_rng([seed, 3])),
            rng,
        )

    def _timeline(self, rounds: int | None = None) -> Timeline:
        """With only so many `rounds` counted, for a batch that is cut short."""
        parts = self._parts
        usual = parts.backoff.rounds(parts.retransmission.rounds(self._turns))
        counted = self._blocks_per_user or usual.counted
        return Timeline(
            usual._replace(counted=rounds or counted),
            self._turns,
            self._gap,
            self.report_delay,
            parts.predictor.history,
            is_alone=counted == 1 and not usual.warm_up,
        )

    def _scene(self, esno_db: float) -> Scene:
        return Scene(self.medium, self.num_symbols, self.report_delay, self._gap, esno_db)

    def _outlook(self, esno_db: float) -> Outlook:
        if self._ready and self._ready[0] == esno_db:
            return self._ready[1]
        self._parts.codes.refresh()
        return self._parts.predictor.outlook(self._scene(esno_db))

    @property
    def _has_margins(self) -> bool:
        """Whether the protocol has margins of its own to tune."""
        return self._parts.retransmission.margin_plan(0.0, self._turns) is not None

    @property
    def _is_mostly_python(self) -> bool:
        """Whether its batches hold the GIL so long that threads gain little."""
        return self._has_margins and self.num_symbols <= _MOST_SYMBOLS_OF_PYTHON

    def _prepared(self, esno_db: float) -> Self:
        return self._replace(
            _ready=(esno_db, self._outlook(esno_db)),
            _wants_processes=self._is_mostly_python and is_all_ours(self),
        )

    def _warn_of(self, counts: Counts, esno_db: float) -> None:
        if not self.is_tuning:
            remarks.warn_of_idleness(self.label, self._parts, counts, esno_db)
            remarks.warn_of_one_user(self.label, self._timeline().rounds.counted, counts)

    def _inner_links(self) -> Iterator[Link]:
        yield from self._parts.codes.links
        yield from super()._inner_links()

    def _changed_parts(self) -> list[Changes]:
        return self._parts.codes.changes()

    @property
    def _calls_users_functions(self) -> bool:
        return any(part.user_part for part in self._parts.each)

    def _user_versions(self) -> list[Version]:
        user_parts = [part.user_part for part in self._parts.each if part.user_part]
        if not user_parts:
            return []
        # Without its margins, so that the points of a tuned curve share one version.
        retransmission = self._parts.retransmission.untuned()
        parts = replace(self._parts, retransmission=retransmission)
        plain = self._replace(margin_db=0.0, _parts=parts)._prepared(_PROBE_DB)
        timeline = self._timeline(min(self._timeline().rounds.counted, _PROBE_ROUNDS))

        def exercise() -> None:
            rng = np.random.default_rng(DESIGN_SEED)
            retransmission.run(plain._air(_PROBE_USERS, timeline, _PROBE_DB, DESIGN_SEED, rng))

        return [user_part.version(exercise) for user_part in user_parts]

    def _check_slot(self) -> None:
        self.medium.check_length(self.num_symbols)
        timeline = self._timeline()
        try:
            episodes = Episodes(
                self.medium, _FEWEST_USERS, self.num_symbols, timeline.slots, _PROBE_DB, DESIGN_SEED
            )
        except ChannelError:
            raise
        except ValueError as reason:
            raise ValueError(
                f"slot must run on in time for report_delay={self.report_delay}, "
                f"max_transmissions={self._turns}, history={timeline.history} and "
                f"blocks_per_user={timeline.rounds.counted}, got {self.channel!r}: {reason}"
            ) from None
        if not np.array_equal(episodes.sinr(0), episodes.sinr(0)):
            raise ValueError(
                f"slot must draw the same fades for a block as for its report, got "
                f"{self.channel!r}, which cannot be seeded: make its generator outside the function"
            )
        remarks.warn_of_old_reports(self._parts, self._scene(_PROBE_DB))

    def _replace(self, **attributes: object) -> Self:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    def __setstate__(self, state: JsonDict) -> None:
        if "_parts" not in state:
            state = _state_of(*released_arguments(state))
        super().__setstate__(state)


def _state_of(kept: JsonDict, source: Any, options: JsonDict) -> JsonDict:
    """Of a loop that an earlier release has pickled. Its slot is not run, so it needs no Sionna."""

    class Unchecked(ClosedLoop):
        def _check_slot(self) -> None:
            return

    return vars(Unchecked(source, kept["medium"], **options)) | kept
