"""The way back to the transmitter, which may fail."""

from typing import NamedTuple

import numpy as np


class Heard(NamedTuple):
    """What the transmitter makes of some messages. Both are bool, one for each."""

    is_request: np.ndarray
    is_garbled: np.ndarray  # a request for another amount than was asked for, if any was


class Feedback:
    """A message is an acknowledgement or a request, and a share of them arrives wrong.

    A wrong acknowledgement is taken for a request. A wrong request is missed. If requests name an
    amount, half of the wrong ones are misread as another amount instead.
    """

    def __init__(self, error_share: float, rng: np.random.Generator) -> None:
        self.can_fail = error_share > 0
        self._error_share = error_share
        self._rng = rng

    def heard(self, is_request: np.ndarray, names_amount: bool = False) -> Heard:
        """What arrives of these messages, of which each `is_request` or an acknowledgement."""
        if not self.can_fail:
            return Heard(is_request, np.zeros_like(is_request))
        chance = self._rng.random(len(is_request))
        is_wrong = chance < self._error_share
        is_misread = is_request & names_amount & (chance < self._error_share / 2)
        is_garbled = is_misread | (is_wrong & ~is_request)
        return Heard((is_request & ~is_wrong) | is_garbled, is_garbled)

    def garbled(self, most: int | np.ndarray, count: int) -> np.ndarray:
        """So many amounts from 1 to `most`, as garbled requests name them."""
        return self._rng.integers(1, np.asarray(most) + 1, count)
