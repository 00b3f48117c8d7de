"""How large a payload to send."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..identity.user_part import UserPart, name_of
from ..inputs.json_values import JsonDict
from .parts import Choice, Codes, RateRule, Situation

RuleFunction = Callable[[np.ndarray, np.ndarray], ArrayLike]


class ByInformation(RateRule):
    """The largest code whose trials say that it meets its BLER at this mutual information."""

    def choose(self, codes: Codes, situation: Situation, users: slice | np.ndarray) -> Choice:
        return codes.choose(situation.sinr[users], situation.margin_db[users])


class UserRule(RateRule):
    user_part: UserPart
    cure_of_idleness = "Let the rate_rule allow at least the smallest payload"

    def __init__(self, function: RuleFunction) -> None:
        self._function = function
        self.user_part = UserPart("rate_rule", name_of(function), function=function)

    def settings(self) -> JsonDict:
        return {"rate_rule": self.user_part.name}

    def choose(self, codes: Codes, situation: Situation, users: slice | np.ndarray) -> Choice:
        sinr = situation.sinr * 10 ** (-situation.margin_db[:, None] / 10)
        arguments = sinr.copy(), situation.failures.copy()
        returned = self.user_part.call(situation.seed, self._function, *arguments)
        most_bits = self.user_part.amounts("payload bits", returned, (len(sinr),))
        self.user_part.note(most_bits)
        whole_bits = np.minimum(most_bits, codes.max_k, dtype=float).astype(np.int64)
        return codes.within(sinr[users], whole_bits[users])
