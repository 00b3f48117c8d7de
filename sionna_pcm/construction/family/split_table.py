"""What a codebook does: a few splits among the levels for each payload, and the choice of one."""

import math
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.vq import vq

from ...inputs import checks
from .arguments import checked_blocks, checked_payloads
from .fillable import Fillable
from .typical_fades import clusters, equal_step_scale, means, typical_fades

_MOST_SPLIT_BITS = 10
_MOST_ROWS = 1 << 16
_MOST_PAYLOADS = 1024
# A bit costs a block of N symbols about 4.5 / N dB. It gains as much at N / 18 splits.
_SYMBOLS_A_SPLIT = 18
# In symbols. Longer blocks need yet more splits, since their own scatter no longer hides a poor
# one.
_LONG_BLOCK = 1000
# The splits are the centres of clusters, which are found on so many made-up fades.
_FEWEST_FADES = 1024
_FADES_A_SPLIT = 4
# On the equal-step scale: a decibel, and the overload that goes unnoticed, at N = 1 and at any N.
_ONE_DB = 0.07
_BLUR = 0.8
_TOLERATED = 0.005
# An overloaded block chooses again with its overload as a margin, and this much more.
_RETRY_DB = 0.25
_MOST_RETRIES = 8

AnyFamily = TypeVar("AnyFamily", bound=Fillable)


class SplitTable(Generic[AnyFamily]):
    def __init__(self, family: AnyFamily, sizes: np.ndarray) -> None:
        self.family = family
        self.sizes = checks.read_only(family.check_sizes(sizes))
        self.num_bits = (len(sizes) - 1).bit_length()
        k = family.payloads(self.sizes)
        self._payloads, firsts = np.unique(k, return_index=True)
        self._firsts = np.r_[firsts, len(k)]

    def choose(
        self, sinr: ArrayLike, k: ArrayLike | None = None, *, margin_db: ArrayLike = 0
    ) -> np.ndarray:
        """The row that suits each block.

        Parameters
        ----------
        sinr, k, margin_db : as for `CodeFamily.fill`
            `k` must be among the codebook's payloads, or 0. Without it, a block whose fades are
            unlike any that the table foresees gets a smaller payload than `fill` would give it.

        Returns
        -------
        rows : int32 [...]
            `sizes[rows]` names the codes.
        """
        samples, given, margins_db, batch = checked_blocks(sinr, k, margin_db, self.family)
        if (wrong := ~np.isin(given, self._payloads)).any():
            raise ValueError(
                f"k must be among the codebook's payloads {checks.show(self._payloads.tolist())}, "
                f"got {given[wrong][0]}"
            )
        if k is None:
            return self._largest_rows(samples, margins_db).reshape(batch)
        rows, _ = self._nearest(self.family.fill(samples, given, margin_db=margins_db))
        return rows.reshape(batch)

    def _largest_rows(self, samples: np.ndarray, margins_db: np.ndarray) -> np.ndarray:
        rows = np.zeros(len(samples), np.int32)
        added_db = np.zeros(len(samples))
        open_blocks: slice | np.ndarray = slice(None)
        for _ in range(_MOST_RETRIES):
            total_db = (margins_db + added_db)[open_blocks].clip(max=100)
            exact = self.family.fill(
                samples[open_blocks], margin_db=total_db, payloads=self._payloads[1:]
            )
            rows[open_blocks], overload_db = self._nearest(exact)
            is_overloaded = overload_db > added_db[open_blocks]
            if not is_overloaded.any():
                break
            open_blocks = np.arange(len(rows))[open_blocks][is_overloaded]
            added_db[open_blocks] = overload_db[is_overloaded] + _RETRY_DB
        return rows

    def _nearest(self, exact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the same payloads, and by how many dB each overloads its worst level."""
        length = self.family.num_symbols
        table = self._scaled_sizes
        numbers = np.searchsorted(self._payloads, self.family.payloads(exact))
        wanted = equal_step_scale(exact, length)
        rows = np.zeros(len(exact), np.int32)
        for number in np.unique(numbers).tolist():
            blocks = numbers == number
            first, end = self._firsts[number : number + 2]
            rows[blocks] = first + vq(wanted[blocks], table[first:end], check_finite=False)[0]
        one_bit_more = equal_step_scale((exact + 1).clip(max=length), length)
        overload = (table[rows] - one_bit_more).max(axis=1)
        blur = _BLUR / math.sqrt(length / self.family.num_blocks) + _TOLERATED
        return rows, (overload - blur) / _ONE_DB

    @cached_property
    def _scaled_sizes(self) -> np.ndarray:
        return equal_step_scale(self.sizes, self.family.num_symbols)


def designed_sizes(family: Fillable, payloads: ArrayLike, split_bits: int | str) -> np.ndarray:
    """The rows of a codebook, by k-means on the sizes that typical fades get."""
    allowed = checked_payloads(payloads, family)
    if allowed is None or len(allowed) > _MOST_PAYLOADS:
        got = payloads if allowed is None else f"{len(allowed)} of them"
        raise ValueError(f"payloads must be 1 to {_MOST_PAYLOADS} sizes, got {got!s}")
    length = family.num_symbols
    most_bits = min((_MOST_ROWS // len(allowed)).bit_length() - 1, _MOST_SPLIT_BITS)
    if isinstance(split_bits, str):
        checks.choice("split_bits", split_bits, ("auto",))
        worthwhile = length / _SYMBOLS_A_SPLIT * max(length / _LONG_BLOCK, 1)
        split_bits = int(np.clip(round(math.log2(worthwhile)), 0, most_bits))
    splits = 1 << checks.integer("split_bits", split_bits, 0, most_bits)
    fades = typical_fades(length, max(_FEWEST_FADES, _FADES_A_SPLIT * splits))
    table = [np.zeros((1, family.num_bits_per_symbol), np.int32)]
    for k in allowed.tolist():
        exact = family._sizes(fades, np.full(len(fades), k))
        centres = means(exact, clusters(equal_step_scale(exact, length), splits))
        table.append(np.unique(_rounded(centres, k + family.crc_bits), axis=0))
    return np.concatenate(table)


def _rounded(sizes: np.ndarray, total: int) -> np.ndarray:
    """By largest remainders, so that every row keeps its `total`."""
    whole = np.floor(sizes + 1e-9).astype(np.int32)
    places = np.argsort(np.argsort((whole - sizes).round(9), axis=1, kind="stable"), axis=1)
    return whole + (places < total - whole.sum(axis=1, keepdims=True))
