"""Notices blocks that fail although their signal should carry the code with much to spare.

The measure is the cutoff rate, which has a closed form and lies 1.5 to 3 dB below the capacity.
Our codes need less than it does. A failed block is suspect if its `no` would still give that rate
after losing a margin, and if its samples lie as close to the points as `no` says. So neither a low
SNR, nor deep fades, nor an empty slot makes a suspect.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np

from ..code.layout import alphabet_for
from ..code.mlc_code import MLCPolarCode
from ..constellations.alphabet import Alphabet
from ..constellations.shapes import unit_energy
from ..warning_kinds import DecodingWarning

_MARGIN_DB = 3.0
_SPARE_BITS = 8
# The warning needs this share of suspects among so many blocks, of one call or of several.
_SUSPECT_SHARE = 0.5
_FEWEST_BLOCKS = 24
# Only so many of the last call's blocks and symbols are judged, so that the time does not show.
_MOST_BLOCKS = 8
_MOST_SYMBOLS = 128
_MOST_DISTANCES = 1 << 13
_LARGEST_RESIDUAL = 1.3  # over `no`; with a true `no` it is at most 1 on average
_GRID_DB = np.arange(-40.0, 90.0, 2.0)
_MOST_PAIRS = 1 << 14

_is_watching = ContextVar("is_watching", default=True)
is_watching = _is_watching.get


@contextmanager
def unwatched() -> Iterator[None]:
    """For trials and links, which map their own symbols and count their own failures."""
    token = _is_watching.set(False)
    try:
        yield
    finally:
        _is_watching.reset(token)


class FailureWatch:
    """One decoder's tally. It warns at most once."""

    def __init__(self, code: MLCPolarCode) -> None:
        # One bit a symbol has no labels to confuse.
        self._is_on = code.num_bits_per_symbol > 1
        self._code = code
        self._blocks = 0
        self._failures = 0

    def note(
        self,
        kind: str,
        versions: tuple[int, ...] | None,
        passed: np.ndarray,
        values: np.ndarray,
        no: np.ndarray | None,
        sizes: None,
    ) -> None:
        """`values` are symbols [B, N] with their `no` [B, 1 or N], or logits [B, N 2^m]."""
        # The decoder ignores the scale of LLRs, so they promise nothing.
        if (
            not (self._is_on and _is_watching.get())
            or kind == "llr"
            or versions not in (None, (0,))
        ):
            return
        self._blocks += passed.size
        self._failures += len(failed := np.flatnonzero(~passed))
        if self._blocks < _FEWEST_BLOCKS:
            return
        share = self._failures / self._blocks
        self._blocks = 0
        self._failures = 0
        if share < _SUSPECT_SHARE or not len(failed):
            return
        rows = failed[:: -(-len(failed) // _MOST_BLOCKS)]
        with np.errstate(all="ignore"):
            is_suspect = (
                self._by_logits(rows, values) if no is None else self._by_symbols(rows, values, no)
            )
        if share * is_suspect.mean() >= _SUSPECT_SHARE:
            self._is_on = False
            warnings.warn(_message(self._code, no is None), DecodingWarning, stacklevel=4)

    def _by_symbols(self, rows: np.ndarray, y: np.ndarray, no: np.ndarray) -> np.ndarray:
        code = self._code
        columns = _sampled(code.num_symbols, _MOST_SYMBOLS)
        no = no[rows] if no.shape[1] == 1 else no[rows[:, None], columns]
        no = np.maximum(no, 1e-9, dtype=float)
        is_suspect = self._has_room(-10 * np.log10(no))
        if is_suspect.any():
            columns = columns[: max(_MOST_DISTANCES // len(code.points), 16)]
            samples = y[rows[:, None], columns, None]
            no = no[:, : len(columns)]
            # A shaped code's points are larger than those of a mapper that does not know it.
            residuals = [
                np.nan_to_num(np.abs(samples - points).min(axis=-1) ** 2 / no).mean()
                for points in (code.points, unit_energy(code.points))
            ]
            is_suspect &= min(residuals) < _LARGEST_RESIDUAL
        return is_suspect

    def _by_logits(self, rows: np.ndarray, logits: np.ndarray) -> np.ndarray:
        """Logits give their own cutoff rate, and that the SNR of an equally good channel."""
        code = self._code
        alphabet = alphabet_for(self._code)
        count = int(np.clip(_MOST_DISTANCES // len(code.points), 32, _MOST_SYMBOLS))
        by_symbol = logits.reshape(len(logits), code.num_symbols, -1)
        own = by_symbol[rows[:, None], _sampled(code.num_symbols, count)].astype(np.float32)
        roots = np.exp((own - own.max(axis=-1, keepdims=True)) / 2)
        prior = alphabet.label_probabilities().astype(np.float32)
        rate = -np.log2(((roots @ prior) ** 2 / (roots**2 @ prior)).mean(axis=1, keepdims=True))
        rates, first = np.unique(_cutoff_rates(alphabet), return_index=True)
        return self._has_room(np.interp(rate, rates, _GRID_DB[first]))

    def _has_room(self, sinr_db: np.ndarray) -> np.ndarray:
        code = self._code
        rates = np.interp(sinr_db - _MARGIN_DB, _GRID_DB, _cutoff_rates(alphabet_for(code)))
        return code.num_symbols * rates.mean(axis=1) >= sum(code.level_sizes) + _SPARE_BITS


@lru_cache(maxsize=64)
def _sampled(total: int, count: int) -> np.ndarray:
    """At random, since an even stride could meet only one subcarrier."""
    return np.random.default_rng(0).permutation(total)[:count].copy()


@lru_cache(maxsize=64)
def _cutoff_rates(alphabet: Alphabet) -> np.ndarray:
    """-log2 E exp(-|x - x'|^2 / 4 no) for two random points, at each Es/N0 of the grid."""
    rates = np.zeros(len(_GRID_DB))
    for leaves, prior in zip(alphabet.leaves, np.exp(alphabet.log_prior), strict=True):
        some = _sampled(len(leaves), max(_MOST_PAIRS // len(leaves), 16))
        distances = np.abs(leaves[some, None] - leaves) ** 2
        weights = np.outer(prior[some], prior) / prior[some].sum()
        rates -= np.log2(
            [np.vdot(weights, np.exp(-distances * 10 ** (x / 10) / 4)) for x in _GRID_DB]
        )
    return rates


def _message(code: MLCPolarCode, is_logits: bool) -> str:
    if is_logits:
        claim = "the logits say"
        labels = (
            "If the demapper has labels of its own, map with MultilevelMapper(code) and pass "
            "logits[..., code.label_permutation(points)]"
        )
    else:
        claim = "no says"
        labels = (
            "If the symbols come from another mapper, such as Sionna's Mapper, its labels may "
            "differ: use MultilevelMapper(code)"
        )
    made_for = f" (it names {code.channel!r})" if code.channel else ""
    other = ", and scheme='auto'" if code.scheme == "mlc" else ""
    return (
        f"many blocks fail their CRC although {claim} that they should decode with several dB to "
        f"spare. {labels}. If the code was made for another channel{made_for}, "
        f"construct it with channel= set to yours{other}. Else check that both ends have the "
        "same code, and that the noise is not understated"
    )
