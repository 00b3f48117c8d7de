"""From the keywords of `ClosedLoop` to its parts. Only this file knows which kinds there are."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..baselines.ldpc import LDPCLink
from ..channels.functions import FunctionChannel
from ..codec import Codec
from ..construction.family.code_family import CodeFamily
from ..inputs import checks
from ..links.mlc import MLCLink
from .backoff import FixedMargin, OuterLoop
from .cqi import ThroughCqi
from .family_source import FamilySource
from .link_list import LinkList
from .parts import Backoff, Codes, Part, Predictor, RateRule
from .predictors import Guessing, LastReport, UserPredictor
from .rate_rules import ByInformation, RuleFunction, UserRule
from .repair import Repair
from .repair_sizes import FamilyRepairs, LinkRepairs, Repairs
from .resend import Resend
from .retransmission import Retransmission
from .sized import Sized
from .user_retransmission import Runner, UserRetransmission
from .wiener import Wiener

FEEDBACKS = ("sinr", "code", "cqi")
# The fewest and the most rounds of one block.
DEADLINES = {"resend": (1, 8), "sized": (2, 16), "repair": (2, 16)}
_OWN_DEADLINES = 1, 16
LONGEST_DELAY = 100  # slots
_LONGEST_HISTORY = 64  # rounds
_WIDEST_REQUEST_DB = 20


@dataclass(frozen=True)
class Parts:
    predictor: Predictor
    backoff: Backoff
    rate_rule: RateRule
    codes: Codes
    retransmission: Retransmission

    @property
    def each(self) -> tuple[Part, ...]:
        return self.predictor, self.backoff, self.rate_rule, self.retransmission, self.codes

    def at_best(self) -> "Parts":
        return replace(
            self, predictor=self.predictor.at_best(), retransmission=self.retransmission.at_best()
        )


@dataclass(frozen=True)
class ProtocolOptions:
    """The keywords that describe what a failure costs, checked."""

    harq: str | Runner
    deadline: int
    feedback: str
    deadline_margins_db: tuple[float, float] | None
    repair_margin_db: float | None
    forecast: str | None
    ldpc_repair: str | None

    @property
    def is_named(self) -> bool:
        """Whether feedback is a few bits, which are charged."""
        return self.feedback != "sinr"


def checked_protocol(
    harq: Any,
    max_transmissions: int,
    feedback: str,
    deadline_margins_db: Any = None,
    repair_margin_db: float | None = None,
    forecast: str | None = None,
    ldpc_repair: str | None = None,
) -> ProtocolOptions:
    feedback = checks.choice("feedback", feedback, FEEDBACKS)
    harq = checked_harq(harq)
    sizing = {
        "deadline_margins_db": deadline_margins_db,
        "repair_margin_db": repair_margin_db,
        "forecast": forecast,
        "ldpc_repair": ldpc_repair,
    }
    for name, value in sizing.items():
        if value is not None and harq not in ("repair", "sized"):
            raise ValueError(f"{name} must be None unless harq='repair' or 'sized', got {value}")
    if (harq, feedback) == ("repair", "cqi"):
        raise ValueError(
            "feedback must be 'sinr' or 'code' for harq='repair', since a CQI cannot say what a "
            "block lacks, got 'cqi'"
        )
    if deadline_margins_db is not None:
        if np.shape(deadline_margins_db) != (2,):
            raise ValueError(
                f"deadline_margins_db must be two numbers, got {checks.show(deadline_margins_db)}"
            )
        deadline_margins_db = tuple(
            checks.decibels("deadline_margins_db", margin) for margin in deadline_margins_db
        )
    if repair_margin_db is not None:
        reach = -_WIDEST_REQUEST_DB, _WIDEST_REQUEST_DB
        repair_margin_db = checks.real("repair_margin_db", repair_margin_db, *reach)
    if forecast is not None:
        forecast = checks.choice("forecast", forecast, ("pooled", "typical"))
    if ldpc_repair is not None:
        ldpc_repair = checks.choice("ldpc_repair", ldpc_repair, ("parity", "punctured"))
    limits = DEADLINES[harq] if isinstance(harq, str) else _OWN_DEADLINES
    deadline = checks.integer("max_transmissions", max_transmissions, *limits)
    return ProtocolOptions(
        harq, deadline, feedback, deadline_margins_db, repair_margin_db, forecast, ldpc_repair
    )


def checked_harq(harq: Any) -> str | Runner:
    if isinstance(harq, str):
        return checks.choice("harq", harq, DEADLINES)
    if isinstance(harq, type) or not callable(getattr(harq, "run", None)):
        raise ValueError(
            f"harq must be one of {', '.join(map(repr, DEADLINES))}, or an object with a method "
            f"run(air), got {checks.show(harq)}"
        )
    return harq


def predictor_for(
    predictor: Any, history: int, protocol: ProtocolOptions, slot: FunctionChannel
) -> Predictor:
    guessing = _guessing(predictor, history, protocol.forecast)
    if isinstance(guessing, Wiener) and not slot.estimates_a_symbol:
        raise ValueError(
            "slot must have complex channel estimates for predictor='wiener', as an OFDMSlot "
            f"with backend='auto' has, got {slot.name!r}"
        )
    return ThroughCqi(guessing) if protocol.feedback == "cqi" else guessing


def _guessing(predictor: Any, history: int, forecast: str | None) -> Guessing:
    history = checks.integer("history", history, 1, _LONGEST_HISTORY)
    if callable(predictor):
        if forecast:
            raise ValueError(f"forecast must be None beside your own predictor, got {forecast!r}")
        return UserPredictor(predictor, history)
    if history != 1:
        raise ValueError(f"history must be 1 unless predictor is your own function, got {history}")
    if predictor is None:
        return LastReport(forecast)
    if isinstance(predictor, Wiener):  # the studies teach one on another slot
        return predictor
    if not isinstance(predictor, str) or predictor.strip().lower() != "wiener":
        raise ValueError(
            "predictor must be None, 'wiener' or a callable reports -> sinr, got "
            f"{checks.show(predictor)}"
        )
    return Wiener(forecast)


def backoff_for(outer_loop: float | None) -> Backoff:
    if outer_loop is None:
        return FixedMargin()
    return OuterLoop(checks.real("outer_loop", outer_loop, 0.01, 0.5))


def rule_for(rate_rule: RuleFunction | None) -> RateRule:
    if rate_rule is None:
        return ByInformation()
    return UserRule(checks.function("rate_rule", rate_rule, "(sinr, failures) -> bits"))


def codes_for(source: Any, protocol: ProtocolOptions, **options: Any) -> Codes:
    """`options` are those for a family, or None."""
    given = {name: value for name, value in options.items() if value is not None}
    codes: Codes
    if isinstance(source, CodeFamily):
        payloads = given.pop("payloads", None)
        codec = Codec(source, **given, num_threads=1)
        codes = FamilySource(codec, payloads, is_named=protocol.feedback == "code")
    elif isinstance(source, list | tuple):
        for name, value in given.items():
            raise TypeError(f"{name} must be left to each of the links, got {checks.show(value)}")
        codes = LinkList(source)
    else:
        raise TypeError(
            f"source must be a CodeFamily or a list of links, got {checks.show(source)}"
        )
    if protocol.deadline > 1 and not codes.has_crc:
        raise ValueError(
            "max_transmissions must be 1 unless every code is an LDPCLink, a CustomLink or ours "
            f"with a CRC, got {protocol.deadline}"
        )
    return codes


def retransmission_for(protocol: ProtocolOptions, codes: Codes) -> Retransmission:
    margins = protocol.deadline_margins_db, protocol.repair_margin_db
    if not isinstance(protocol.harq, str):
        return UserRetransmission(protocol.harq)
    if protocol.harq == "resend":
        return Resend()
    if protocol.ldpc_repair and not _is_ldpc(codes):
        kind = "a list of our codes" if codes.links else "a CodeFamily"
        raise ValueError(f"ldpc_repair must be None for {kind}, got {protocol.ldpc_repair!r}")
    if protocol.harq == "repair":
        return Repair(_repairs_for(protocol, codes), *margins)
    if not isinstance(codes, LinkList) or not all(map(_can_be_sized, codes.links)):
        raise ValueError(
            "source must be a list of LDPCLink, or of our unshaped BICM codes with "
            f"harq='extension', for harq='sized', got {codes.label!r}. A family takes harq='repair'"
        )
    variant = protocol.ldpc_repair if _is_ldpc(codes) else "parity"
    return Sized(codes, protocol.deadline, protocol.is_named, variant, *margins)


def _repairs_for(protocol: ProtocolOptions, codes: Codes) -> Repairs:
    if isinstance(codes, FamilySource):
        return FamilyRepairs(codes, protocol.is_named)
    if not isinstance(codes, LinkList) or not _is_ldpc(codes):
        raise ValueError(
            "source must be a CodeFamily or a list of LDPCLink for harq='repair', got "
            f"{codes.label!r}"
        )
    if not all(link.settings()["crc_degree"] for link in codes.links):
        raise ValueError("source must have a CRC for harq='repair', got crc_degree=None")
    return LinkRepairs(codes, protocol.is_named, protocol.ldpc_repair)


def _is_ldpc(codes: Codes) -> bool:
    return bool(codes.links) and all(isinstance(link, LDPCLink) for link in codes.links)


def _can_be_sized(link: object) -> bool:
    is_extended = isinstance(link, MLCLink) and link.code.harq == "extension"
    return is_extended or isinstance(link, LDPCLink)
