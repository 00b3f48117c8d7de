"""Backtrack retransmission: what a block lacked rides at the front of the user's next payloads."""

import copy
from typing import Self

import numpy as np

from ..inputs.json_values import JsonDict
from .air import Air
from .chains import Chains
from .deadline_margins import ROUNDS_OF_A_USER, DeadlineMargins, WithDeadlineMargins
from .repair_sizes import Repairs
from .retransmission import MarginPlan
from .timeline import Rounds

# All chains start empty. With bold margins they then grow and collapse in step, once a deadline.
# Beyond this deadline, users therefore join one after the other, and have longer to settle.
_SHORT_DEADLINE = 8
_DEADLINES_TO_SETTLE = 3


class Repair(WithDeadlineMargins):
    cure_of_idleness = (
        "Repairs need payloads that mostly get through: on so weak a channel take harq='resend' "
        "(--harq-method resend), which gathers several slots for one block"
    )

    def __init__(
        self, repairs: Repairs, deadline_db: tuple[float, float] | None, request_db: float | None
    ) -> None:
        super().__init__(deadline_db, request_db)
        self.repairs = repairs

    def settings(self) -> JsonDict:
        return {"harq_method": "repair"} | super().settings() | self.repairs.settings()

    def about(self) -> JsonDict:
        return {"request_bits": self.repairs.request_bits}

    def rounds(self, deadline: int) -> Rounds:
        warm_up = deadline if deadline <= _SHORT_DEADLINE else _DEADLINES_TO_SETTLE * deadline
        return Rounds(warm_up, ROUNDS_OF_A_USER)

    def run(self, air: Air) -> None:
        deadline = air.max_transmissions
        late_rounds = np.zeros(air.users, int)
        if deadline > _SHORT_DEADLINE:
            late_rounds = air.rng.integers(deadline, size=air.users)
        margins = self._margins_or(_usual_margins(air.error_db))
        Chains(air, self.repairs, margins, air.rounds.start + late_rounds).run()

    def margin_plan(self, error_db: float, deadline: int) -> MarginPlan:
        return repair_plan(error_db, deadline)

    def at_best(self) -> Self:
        best = copy.copy(self)
        best.repairs = self.repairs.at_best()
        return best


def _usual_margins(error_db: float) -> DeadlineMargins:
    """Straight lines through tuned margins on TDL-C."""
    return DeadlineMargins(round(0.3 + 0.7 * error_db, 1), round(0.8 + 2.2 * error_db, 1), 0.25)


def repair_plan(error_db: float, deadline: int) -> MarginPlan:
    step_db = 0.35 + 0.3 * error_db
    moves = [[0, 0, 0, 0.3 / step_db], [0, 1, 0, 0], [0, 0, 2, 0]]
    if deadline > 2:  # or the loop's own margin never applies alone
        moves.append([1, -1, -1, 0])
    start_db = np.array([-0.1 - 0.25 * error_db, *_usual_margins(error_db)])
    return MarginPlan(start_db, step_db * np.array(moves), np.array([step_db, 0, 0, 0.1]))
