"""Progressive rate filling: RF-I, RF-II and Algorithm 1 of Dai, Piao and Niu (arXiv 2011.10308)."""

from statistics import NormalDist

import numpy as np

from .statistics import Profile


def backoff(target_bler: float, num_levels: int, num_symbols: int) -> float:
    """RF-II's factor on the root of the dispersion, the levels sharing the errors equally."""
    level_bler = -np.expm1(np.log1p(-target_bler) / num_levels)
    return float(-NormalDist().inv_cdf(level_bler) / np.sqrt(num_symbols))


def fill_rates(
    profile: Profile,
    totals: np.ndarray,
    num_symbols: int,
    backoff: float,
    esno_db: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Level sizes [T, m] and design Es/N0 [T] for each total number of bits. RF-I has no backoff.

    Unless given, the Es/N0 is the one at which the level rates add up to the total.
    """

    def rates(loss: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return np.maximum(1 - loss - backoff * np.sqrt(variance), 0)[..., :-1]

    if esno_db is None:
        # The full rate is reached only at infinite SNR, so stop half a bit short.
        targets = np.minimum(totals, profile.alphabet.num_levels * num_symbols - 0.5) / num_symbols
        design = profile.solve(lambda *moments: rates(*moments).sum(axis=-1), targets)
    else:
        design = np.full(len(totals), esno_db)
    return allocate(rates(*profile.at(design)), totals, num_symbols), design


def allocate(rates: np.ndarray, totals: np.ndarray, room: int | np.ndarray) -> np.ndarray:
    """Algorithm 1: from the best level down, each takes its share of what is left, rounded up.

    No level takes more than its `room`.

    >>> allocate(np.array([[0.25, 0.75]]), np.array([10]), 16)
    array([[2, 8]])
    """
    rates = rates.round(10)  # so that equal levels tie, and the lower goes first
    order = np.argsort(-rates, axis=1, kind="stable")
    rows = np.arange(len(rates))
    sizes = np.empty(rates.shape, np.int64)
    ranked = rates[rows[:, None], order] + 1e-30  # levels of rate zero share equally
    shares = ranked / np.cumsum(ranked[:, ::-1], axis=1)[:, ::-1]
    left = totals
    room = np.broadcast_to(room, rates.shape[1:])
    for step in range(rates.shape[1]):
        size = np.minimum(np.ceil(left * shares[:, step] - 1e-9), room[order[:, step]])
        sizes[rows, order[:, step]] = size
        left = left - size
    return sizes
