"""The one way to find the SNR of a BLER for a design: decode blocks that were received once."""

import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...transport.failure_watch import unwatched
from .thresholds import Thresholds, rescaled

# From `y` and `no` to the payloads and their status.
Decode = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Search(NamedTuple):
    """The steps of `Thresholds.crossing`."""

    start: float
    leap: float
    precision: float
    bounds: tuple[float, float]


class Trial:
    """The payloads `bits` were sent as `x`, and `received` as `y` and `no`.

    For other SNRs, the noise is rescaled. The last of the `decoders` is the one that is measured.
    Those before it are quicker, and what they decode, it is taken to decode too. Shifts of the SNR
    count in steps of `unit_db`.
    """

    def __init__(
        self,
        bits: np.ndarray,
        x: np.ndarray,
        received: tuple[np.ndarray, np.ndarray],
        decoders: Sequence[Decode],
        unit_db: float = 1.0,
    ) -> None:
        self._bits = bits
        self._x = x
        self._received = received
        self._decoders = decoders
        self._unit_db = unit_db
        self._has_failed = np.zeros(len(x), bool)
        # A bound method would make a cycle, and the blocks would stay until the next collection.
        self._thresholds = Thresholds(partial(Trial.is_wrong, weakref.proxy(self)), len(x))

    def shift(self, allowed_errors: float, search: Search, blocks: int | None = None) -> float:
        """How far the SNR must rise, so that no more of the first `blocks` fail."""
        return self._thresholds.crossing(allowed_errors, **search._asdict(), draws=blocks)

    @unwatched()
    def is_wrong(self, rows: np.ndarray, shift: float) -> np.ndarray:
        *quick_decoders, decoder = self._decoders
        is_wrong = self._has_failed[rows]  # the quick decoders would be wasted on these
        is_open = ~is_wrong
        for quick in quick_decoders:
            is_open[is_open] = self._fails(quick, rows[is_open], shift)
        is_wrong |= is_open
        is_wrong[is_wrong] = self._fails(decoder, rows[is_wrong], shift)
        self._has_failed[rows[is_wrong]] = True
        return is_wrong

    def _fails(self, decode: Decode, rows: np.ndarray, shift: float) -> np.ndarray:
        if not rows.size:
            return np.zeros(0, bool)
        y, no = rescaled(self._x, self._received, rows, shift * self._unit_db)
        return (decode(y, no)[0] != self._bits[rows]).any(axis=1)
