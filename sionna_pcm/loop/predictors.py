"""What the SINR of the coming slot will be."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..identity.user_code import Key, Keyed
from ..identity.user_part import UserPart, name_of
from ..inputs.json_values import JsonDict
from .forecast import Forecast, Guess, key_of_scene, learned_forecast, remembered_forecast
from .parts import Outlook, Predictor, Scene
from .reports import Reports


class Guessing(Predictor):
    """Makes one guess from the reports. The bank of a `Forecast` then adds that guess's errors.

    `outcomes` is "pooled" or "typical", or None for the first until the loop is tuned.
    """

    history = 1

    def __init__(self, outcomes: str | None = None) -> None:
        self._outcomes = outcomes

    @abstractmethod
    def guess(self, scene: Scene) -> Guess: ...

    def forecast(self, scene: Scene) -> Forecast:
        key = Key.joining(type(self).__name__, key_of_scene(scene))
        return remembered_forecast(Keyed(key, (scene, self.history, self.guess(scene))))

    def outlook(self, scene: Scene) -> Outlook:
        if not scene.report_delay:
            return Outlook(last_report, 0.0)
        forecast = self.forecast(scene)
        samples = partial(_outcomes, forecast, self.guess(scene), self._outcomes == "typical")
        return Outlook(samples, forecast.error_db)

    def at_best(self) -> Self:
        best = copy.copy(self)
        best._outcomes = self._outcomes or "typical"
        return best

    def settings(self) -> JsonDict:
        return {"forecast": "typical"} if self._outcomes == "typical" else {}


def _outcomes(forecast: Forecast, guess: Guess, is_typical: bool, reports: Reports) -> np.ndarray:
    return forecast.outcomes(guess(reports), is_typical)


def last_report(reports: Reports) -> np.ndarray:
    return reports.sinr[:, -1]


class LastReport(Guessing):
    def guess(self, scene: Scene) -> Guess:
        return last_report


class UserPredictor(Guessing):
    """Its samples are taken as they are."""

    user_part: UserPart
    cure_of_idleness = "Check that the predictor returns a linear SINR"

    def __init__(self, function: Callable[[Reports], ArrayLike], history: int) -> None:
        super().__init__()
        self.history = history
        self._function = function
        self.user_part = UserPart("predictor", name_of(function), function=function)

    def settings(self) -> JsonDict:
        return {"predictor": self.user_part.name, "history": self.history}

    def guess(self, scene: Scene) -> Guess:
        return self._samples

    def forecast(self, scene: Scene) -> Forecast:
        return learned_forecast(scene, self.history, self._samples)

    def outlook(self, scene: Scene) -> Outlook:
        # The error only says where the search for margins starts, so the last report's will do.
        return Outlook(self._samples, LastReport().outlook(scene).error_db)

    def _samples(self, reports: Reports) -> np.ndarray:
        returned = self.user_part.call(reports._seed, self._function, reports)
        samples = self.user_part.amounts("linear SINRs", returned, (reports.users, None))
        self.user_part.note(samples)
        return samples
