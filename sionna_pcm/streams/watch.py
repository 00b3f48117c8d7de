"""Notices a stream that fails for its own rate, while the streams together have much to spare."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ..code.stream_code import StreamCode
from ..transport.failure_watch import is_watching
from ..warning_kinds import DecodingWarning
from .cancelling import Stage

# A good code needs about this much more than Shannon's limit. A suspect has the margin beyond it.
_GAP_DB = 2.0
_MARGIN_DB = 2.0
# The warning needs this share of suspects among so many blocks, of one call or of several.
_SUSPECT_SHARE = 0.5
_FEWEST_BLOCKS = 24
_MOST_JUDGED = 8  # blocks of the last call, so that the time does not show


class StreamWatch:
    """One decoder's tally. It warns at most once."""

    def __init__(self, code: StreamCode) -> None:
        self._code = code
        self._is_on = len(code._sent_codes) > 1
        self._blocks = 0
        self._failures = 0

    def note(
        self, statuses: np.ndarray, stages_of: Callable[[np.ndarray], Sequence[Stage]]
    ) -> None:
        """`statuses` is [B, streams], and `stages_of` takes the numbers of some blocks."""
        if not (self._is_on and is_watching()):
            return
        failed = np.flatnonzero(~statuses.all(axis=1))
        self._blocks += len(statuses)
        self._failures += len(failed)
        if self._blocks < _FEWEST_BLOCKS:
            return
        share = self._failures / self._blocks
        self._blocks = self._failures = 0
        if share < _SUSPECT_SHARE or not len(failed):
            return
        rows = failed[:: -(-len(failed) // _MOST_JUDGED)]
        sinr = np.stack([1 / stage.no for stage in stages_of(rows)], axis=1)
        loads = np.array([sum(x.level_sizes) / x.num_symbols for x in self._code._sent_codes])
        rates = _rates(sinr, _GAP_DB)
        first_failed = statuses[rows].argmin(axis=1)
        is_suspect = rates[np.arange(len(rows)), first_failed] < loads[first_failed]
        is_suspect &= _rates(sinr, _GAP_DB + _MARGIN_DB).sum(axis=1) > loads.sum()
        if share * is_suspect.mean() >= _SUSPECT_SHARE:
            self._is_on = False
            stream = int(np.bincount(first_failed[is_suspect]).argmax())
            message = self._message(stream, loads, rates[is_suspect].mean(axis=0))
            warnings.warn(message, DecodingWarning, stacklevel=4)

    def _message(self, overloaded: int, loads: np.ndarray, rates: np.ndarray) -> str:
        numbers = self._code._placement.active
        roomy = int((rates - loads).argmax())
        return (
            f"many blocks fail because stream {numbers[overloaded]} is overloaded: it carries "
            f"{loads[overloaded]:.2f} bits a symbol where its SINR allows about "
            f"{rates[overloaded]:.2f}. Stream {numbers[roomy]} has room: it carries "
            f"{loads[roomy]:.2f} of {rates[roomy]:.2f}. Share the payload anew with "
            "construct_streams, with channel= set to yours"
        )


def _rates(sinr: np.ndarray, gap_db: float) -> np.ndarray:
    return np.log2(1 + sinr * 10 ** (-gap_db / 10)).mean(axis=-1)
