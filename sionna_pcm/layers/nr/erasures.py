"""Takes erased slots through Sionna's estimators and detectors, which divide by what they hear."""

from math import inf
from typing import Any

import numpy as np

from ...inputs.signals import SMALLEST_NO
from ...transport.ops import Tensor

_ERASED_NO = 1e12


class ErasableSlot:
    """`y` [batch, ...] and `no` as Sionna's blocks can take them: finite, and `no` above zero."""

    def __init__(self, ops: Any, y: Tensor, no: Any, h: Tensor | None) -> None:
        self._ops = ops
        no = ops.floats(no if hasattr(no, "dtype") else np.asarray(no))
        spread = no[(..., *[None] * (len(y.shape) - len(no.shape)))]
        self.y = ops.where(spread != inf, y, 0j)
        self.no = ops.where(no != 0, ops.where(no != inf, no, _ERASED_NO), SMALLEST_NO)
        self._is_empty = self._for_all(abs(self.y) == 0)
        self._is_valid = self._for_all((abs(self.y) < inf) & (spread >= 0))
        if h is not None:
            self._is_valid = self._is_valid & self._for_all(abs(h) < inf)

    def erased(self, values: Tensor, size: Tensor, erasure: complex) -> Tensor:
        """`values` [batch, num_tx, ...] with `erasure` in empty slots and where `size` is NaN.

        A NaN that faulty input caused stays, for the decoder to refuse.
        """
        is_silent = self._ops.is_nan(size) | self._is_empty[:, None, None]
        return self._ops.where(~(is_silent & self._is_valid[:, None, None]), values, erasure)

    def _for_all(self, holds: Tensor) -> Tensor:
        """Over all but the batch dimension."""
        share = self._ops.floats(holds)
        while len(share.shape) > 1:
            share = self._ops.min(share)
        return share > 0
