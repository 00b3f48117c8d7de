"""How many bits each stream can carry, if all of them must get through in nearly every slot.

In a slot, a stream carries the mean of log2(1 + SINR / gap) over its symbols, give or take what a
short block scatters by. Each stream gets the rate that it misses in some share of the slots. That
share is the same for all streams, and is set so that the slots in which any of them fails make up
the target BLER.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...code.scrambling import shuffler

_ROWS = 4096  # slots are repeated to so many, each with its own scatter
_TARGET_FACTORS = np.geomspace(0.6, 1.6, 9)  # the rates are averaged over these, against noise
_SCATTER = 1.3  # of real codes, over that of the normal approximation
_STEP_DB = 0.5
_FIRST_LEAP = 4  # steps
WIDEST_DB = 240


class Demand(NamedTuple):
    num_symbols: int
    target_bler: float
    most_bits_a_symbol: int  # of the largest constellation

    def rates(self, sinr: np.ndarray) -> np.ndarray:
        """Along the last axis. Shannon's formula, bent over at the constellation's bits."""
        ceiling = np.float32(4.0**-self.most_bits_a_symbol)
        squares = (1 + ceiling) / (np.square(1 / (1 + sinr)) + ceiling)
        return np.log2(squares).mean(axis=-1, dtype=float) / 2


class Shares(NamedTuple):
    esno_db: float
    rates: np.ndarray  # [streams], in bits a symbol


def safe_rates(sinr: np.ndarray, gaps_db: np.ndarray, demand: Demand) -> np.ndarray:
    """[streams], from `sinr` [streams, slots, vectors]."""
    rates = demand.rates(sinr * (10 ** (-gaps_db[:, None, None] / 10)).astype(np.float32))
    rates = rates[:, np.arange(_ROWS) % rates.shape[1]]
    deviation = _SCATTER * np.log2(np.e) * np.sqrt((1 - 4.0**-rates) / demand.num_symbols)
    rates += deviation * shuffler().standard_normal(rates.shape)
    ranks = rates.argsort(axis=1, kind="stable").argsort(axis=1)
    blers = (demand.target_bler * _TARGET_FACTORS).clip(1 / _ROWS, 0.95)
    first_to_fail = np.sort(ranks.min(axis=0))[(blers * _ROWS).astype(int)]
    return np.sort(rates, axis=1)[:, first_to_fail].mean(axis=1)


def shares_for(
    rates_at: Callable[[float], np.ndarray], total: float, start_db: float
) -> Shares | None:
    """Where the rates add up to `total`, or None if they never do."""
    known: dict[int, np.ndarray] = {}
    step = round(start_db / _STEP_DB)
    low = high = None
    leap = _FIRST_LEAP
    while low is None or high is None or high - low > 1:
        if abs(step * _STEP_DB) > WIDEST_DB:
            return None
        known[step] = rates_at(step * _STEP_DB)
        if known[step].sum() < total:
            low = step
        else:
            high = step
        if low is None or high is None:
            step += leap if high is None else -leap
            leap *= 2
        else:
            step = (low + high) // 2
    share = (total - known[low].sum()) / (known[high] - known[low]).sum()
    return Shares((low + share) * _STEP_DB, known[low] + share * (known[high] - known[low]))


def payloads_of(rates: np.ndarray, k: int, overhead_bits: int) -> np.ndarray:
    """Whole numbers that add up to `k`. Each stream has `overhead_bits` beside its payload."""
    ends = np.cumsum(rates) / rates.sum() * (k + len(rates) * overhead_bits)
    return np.diff(np.round(ends).astype(int), prepend=0) - overhead_bits
