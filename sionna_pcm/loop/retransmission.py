"""The part that decides what a failure costs, and when."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from .air import Air
from .parts import Part
from .timeline import Rounds


class MarginPlan(NamedTuple):
    """Where the search for a protocol's margins starts. The loop's own margin comes first."""

    start_db: np.ndarray
    moves_db: np.ndarray  # [moves, margins]: each makes one situation safer
    safer_db: np.ndarray  # a step that divides the share of lost blocks by about e


class Retransmission(Part, Protocol):
    # Whether a failure costs it so little that codes which follow the fades survive old reports.
    forgives_old_reports: bool = False

    def run(self, air: Air) -> None: ...

    def rounds(self, deadline: int) -> Rounds:
        """That a user needs, unless others are asked for."""
        return Rounds()

    def margin_plan(self, error_db: float, deadline: int) -> MarginPlan | None:
        """For forecasts with this error. None if it has no margins of its own."""
        return None

    def with_margins(self, margins_db: tuple[float, ...]) -> Self:
        return self

    def untuned(self) -> Self:
        """Without what `with_margins` has set."""
        return self

    def at_best(self) -> Self:
        """With the better variant, wherever none was asked for."""
        return self
