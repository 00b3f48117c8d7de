"""A user's object as the retransmission protocol."""

import copy
from typing import Protocol, Self

import numpy as np

from ..identity.user_part import UserPart, name_of
from ..inputs import checks
from ..inputs.json_values import JsonDict
from .air import Air
from .retransmission import MarginPlan, Retransmission

_MOST_MARGINS = 3
_FIRST_STEP_DB = 1.0


class Runner(Protocol):
    """It may also have `margins_db`, a few numbers that `tuned` sets on a copy."""

    def run(self, air: Air) -> None: ...


class UserRetransmission(Retransmission):
    user_part: UserPart
    forgives_old_reports = True  # for all that we know

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._tuned_db: tuple[float, ...] = ()
        self.user_part = UserPart("harq", name_of(runner), protocol=runner)
        self._own_margins_db()

    def settings(self) -> JsonDict:
        tuned = {"harq_margins_db": list(self._tuned_db)} if self._tuned_db else {}
        return {"harq_method": f"own: {self.user_part.name}"} | tuned

    def run(self, air: Air) -> None:
        runner = self._runner
        if self._tuned_db:
            runner = copy.copy(runner)
            vars(runner)["margins_db"] = self._tuned_db
        self.user_part.call(air._episodes.seed, runner.run, air)
        if air._next_round < air.rounds.stop:
            rule = f"take new_blocks in each of the {len(air.rounds)} rounds"
            raise self.user_part.refusal(rule, air._next_round - air.rounds.start)
        self.user_part.note(air._ledger.view(np.int64))

    def margin_plan(self, error_db: float, deadline: int) -> MarginPlan | None:
        if not (margins_db := self._own_margins_db()):
            return None
        moves_db = _FIRST_STEP_DB * np.eye(1 + len(margins_db))
        return MarginPlan(np.array([0.0, *margins_db]), moves_db, moves_db.sum(axis=0) / 2)

    def with_margins(self, margins_db: tuple[float, ...]) -> Self:
        tuned = copy.copy(self)
        tuned._tuned_db = margins_db
        return tuned

    def untuned(self) -> Self:
        return self.with_margins(())

    def _own_margins_db(self) -> list[float]:
        given = getattr(self._runner, "margins_db", ())
        if np.ndim(given) != 1 or len(given) > _MOST_MARGINS:
            rule = f"have a list of at most {_MOST_MARGINS} margins_db"
            raise self.user_part.refusal(rule, checks.show(given))
        return [checks.decibels("margins_db", margin) for margin in given]
