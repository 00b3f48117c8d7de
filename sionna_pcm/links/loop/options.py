"""A loop's feedback and protocol, checked."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...inputs import checks
from .scheduler import LEAD_IN, outer_loop_rounds

_LONGEST_DELAY, _MOST_TRANSMISSIONS, _LATEST_DEADLINE = 100, 8, 16
_REPAIR_ROUNDS, _MOST_ROUNDS = 24, 10_000
# Of repairs: the default, and the better one.
_VARIANTS = {"forecast": ("pooled", "typical"), "ldpc_repair": ("parity", "punctured")}


@dataclass(frozen=True)
class Options:
    feedback: str = "sinr"
    outer_loop: float | None = None
    harq: str = "resend"
    deadline_margins_db: tuple[float, float] | None = None
    repair_margin_db: float | None = None
    blocks_per_user: int | None = None
    forecast: str | None = None
    ldpc_repair: str | None = None

    @classmethod
    def checked(
        cls,
        feedback: Any,
        outer_loop: Any,
        harq: Any,
        margins: Any = None,
        repair_margin: Any = None,
        blocks: Any = None,
        forecast: Any = None,
        ldpc_repair: Any = None,
    ) -> "Options":
        feedback = checks.choice("feedback", feedback, ("sinr", "code", "cqi"))
        if (harq := checks.choice("harq", harq, ("resend", "repair"))) == "resend":
            for name, value in (
                ("deadline_margins_db", margins),
                ("repair_margin_db", repair_margin),
                ("forecast", forecast),
                ("ldpc_repair", ldpc_repair),
            ):
                if value is not None:
                    raise ValueError(f"{name} must be None unless harq='repair', got {value}")
        elif feedback == "cqi":
            raise ValueError(
                "feedback must be 'sinr' or 'code' for harq='repair', since a CQI cannot say what "
                "a block lacks, got 'cqi'"
            )
        if margins is not None:
            if np.shape(margins) != (2,):
                raise ValueError(
                    f"deadline_margins_db must be two numbers, got {checks.show(margins)}"
                )
            margins = tuple(checks.decibels("deadline_margins_db", own) for own in margins)
        return cls(
            feedback,
            None if outer_loop is None else checks.real("outer_loop", outer_loop, 0.01, 0.5),
            harq,
            margins,
            None
            if repair_margin is None
            else checks.real("repair_margin_db", repair_margin, -20, 20),
            None if blocks is None else checks.integer("blocks_per_user", blocks, 1, _MOST_ROUNDS),
            *(
                None if value is None else checks.choice(name, value, _VARIANTS[name])
                for name, value in zip(_VARIANTS, (forecast, ldpc_repair), strict=True)
            ),
        )

    def at_best(self, is_family: bool) -> "Options":
        """With the better variant of repairs, wherever none was asked for."""
        ldpc_repair = None if is_family else self.ldpc_repair or "punctured"
        return replace(self, forecast=self.forecast or "typical", ldpc_repair=ldpc_repair)

    def timing(self, report_delay: Any, turns: Any, gap: Any) -> tuple[int, int, int]:
        limits = (2, _LATEST_DEADLINE) if self.harq == "repair" else (1, _MOST_TRANSMISSIONS)
        return (
            checks.integer("report_delay", report_delay, 0, _LONGEST_DELAY),
            checks.integer("max_transmissions", turns, *limits),
            checks.integer("retransmission_delay", gap, 1, _LONGEST_DELAY),
        )

    def rounds(self, turns: int) -> tuple[int, int]:
        """Of one user: to warm up, and to count."""
        warm_up, rounds = (min(turns, LEAD_IN), _REPAIR_ROUNDS) if self.harq == "repair" else (0, 1)
        if self.outer_loop:
            warm_up, rounds = outer_loop_rounds(self.outer_loop)
        return warm_up, self.blocks_per_user or rounds

    @property
    def why_users_last(self) -> str:
        names = [name for name in ("outer_loop", "blocks_per_user") if getattr(self, name)]
        return "".join(f" and {name}={getattr(self, name)}" for name in names)

    def settings(self) -> dict[str, Any]:
        """Those that differ from the defaults. "harq" names a link's redundancy versions."""
        own = {name: x for name, x in asdict(self).items() if x != getattr(Options, name)}
        own = {name: list(x) if isinstance(x, tuple) else x for name, x in own.items()}
        own = {name: x for name, x in own.items() if x not in _VARIANTS.get(name, ())[:1]}
        return {"harq_method" if name == "harq" else name: x for name, x in own.items()}
