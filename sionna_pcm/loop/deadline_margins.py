"""The margins of a protocol that sizes what a failed block gets, and must meet a deadline."""

import copy
from typing import NamedTuple, Self

import numpy as np

from ..inputs.json_values import JsonDict
from .retransmission import Retransmission

ROUNDS_OF_A_USER = 24


class DeadlineMargins(NamedTuple):
    """In dB."""

    one_to_spare: float  # where a block has one round left after this
    none_to_spare: float
    request: float

    def by_spare_rounds(self, spare: int | np.ndarray) -> np.ndarray:
        return np.array([self.none_to_spare, self.one_to_spare, 0])[np.minimum(spare, 2)]


class WithDeadlineMargins(Retransmission):
    """Those that are None follow from how wrong forecasts are."""

    forgives_old_reports = True

    def __init__(self, deadline_db: tuple[float, float] | None, request_db: float | None) -> None:
        self._deadline_db = deadline_db
        self._request_db = request_db

    def settings(self) -> JsonDict:
        given = {
            "deadline_margins_db": self._deadline_db and list(self._deadline_db),
            "repair_margin_db": self._request_db,
        }
        return {name: value for name, value in given.items() if value is not None}

    def with_margins(self, margins_db: tuple[float, ...]) -> Self:
        one_to_spare, none_to_spare, request = margins_db
        tuned = copy.copy(self)
        tuned._deadline_db = one_to_spare, none_to_spare
        tuned._request_db = request
        return tuned

    def untuned(self) -> Self:
        plain = copy.copy(self)
        plain._deadline_db = plain._request_db = None
        return plain

    def _margins_or(self, usual: DeadlineMargins) -> DeadlineMargins:
        one_to_spare, none_to_spare = self._deadline_db or usual[:2]
        request = usual.request if self._request_db is None else self._request_db
        return DeadlineMargins(one_to_spare, none_to_spare, request)
