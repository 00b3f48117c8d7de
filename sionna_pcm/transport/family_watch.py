"""Notices a family's blocks that fail because they were filled for another SINR than they meet."""

import warnings
from typing import Any

import numpy as np

from ..code.family import Family
from ..warning_kinds import DecodingWarning
from .failure_watch import is_watching

# Failures must pass the target by so many deviations, among at most about so many blocks.
_DEVIATIONS = 3.3
_FEWEST_BLOCKS = 24
_MOST_BLOCKS = 2000
_JUDGED_BLOCKS = 16
_PROMISED_LIST = 32
_OVERLOADED = (
    "because a level has more bits than it can carry at this no, while others have room. The sizes "
    "suit other fades: fill needs the SINR of every symbol, not a wideband or subband mean, and an "
    "old report needs a margin_db. If you know only the mean, use scheme='bicm'"
)
_UNDERSTATED = (
    "although fill chooses these payloads for this no. So the SINR is lower than no says, as with "
    "LS estimates, whose own noise makes the channel look stronger. Use estimation='lmmse', or "
    "give fill a margin_db"
)


class FamilyWatch:
    """One decoder's tally. It warns at most once."""

    def __init__(self, family: Family, list_size: int) -> None:
        self._family = family
        self._is_promised = list_size >= _PROMISED_LIST
        self._is_on = True
        self._blocks = 0
        self._failures = 0

    def note(
        self, kind: str, versions: Any, passed: np.ndarray, values: np.ndarray, no: Any, sizes: Any
    ) -> None:
        """As for `FailureWatch`, with the blocks' `sizes` [B, m]."""
        if not (self._is_on and is_watching()) or no is None or versions not in (None, (0,)):
            return
        is_sent = sizes.any(axis=1)
        failed = np.flatnonzero(is_sent & ~passed.ravel())
        blocks = self._blocks + int(is_sent.sum())
        failures = self._failures + len(failed)
        target = self._family.target_bler
        allowed = target * blocks + _DEVIATIONS * (target * (1 - target) * blocks) ** 0.5 + 1
        is_due = blocks >= _FEWEST_BLOCKS and failures > allowed and len(failed) > 0
        self._blocks, self._failures = (
            (0, 0) if is_due or blocks > _MOST_BLOCKS else (blocks, failures)
        )
        if not is_due:
            return
        rows = failed[:: -(-len(failed) // _JUDGED_BLOCKS)]
        is_overloaded, is_vouched = self._family.faults(
            sizes[rows], 1 / np.maximum(no[rows], 1e-12)
        )
        for cause, is_cause in (
            (_OVERLOADED, is_overloaded),
            (_UNDERSTATED, is_vouched & self._is_promised),
        ):
            if self._is_on and failures * is_cause.mean() > min(allowed, 0.75 * failures):
                self._is_on = False
                warnings.warn(
                    f"{failures} of {blocks} blocks of a family with target_bler={target:g} fail, "
                    + cause,
                    DecodingWarning,
                    stacklevel=4,
                )
