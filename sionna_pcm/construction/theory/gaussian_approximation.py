"""Density evolution under the Gaussian approximation, on BI-AWGN surrogates of the levels."""

from functools import cache

import numpy as np

from ...code.rate_matching import RateMatching

# Mean LLRs are held within these bounds, which stand for an erased and a known bit.
_WEAKEST = 1e-30
_STRONGEST = 1e10


@cache
def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For LLRs L ~ N(mean, 2 mean): log mean, log(-log E tanh(L/2)) and log(-log loss).

    A check node adds the values -log E tanh(L/2). All three stay finite over 40 decades, because
    the factor exp(-mean/4) is taken out of the integrals.
    """
    mean = np.geomspace(_WEAKEST, _STRONGEST, 2400)
    width = np.minimum(np.sqrt(2 * mean), 6.0)[:, None]
    x = width * np.linspace(0, 10, 101)
    weights = np.exp(-(x**2) / (4 * mean[:, None])) * x[:, 1:2] / np.sqrt(np.pi * mean[:, None])
    weights[:, 0] /= 2
    doubt = np.log((weights / np.cosh(x / 2)).sum(axis=1)) - mean / 4  # log E[1 - tanh(L/2)]
    both_signs = np.exp(x / 2) * np.logaddexp(0, -x) + np.exp(-x / 2) * np.logaddexp(0, x)
    loss = np.log((weights * both_signs).sum(axis=1) / np.log(4)) - mean / 4
    weak = mean < 1e-6
    doubt[weak], loss[weak] = -mean[weak] / 2, -mean[weak] / np.log(16)
    check = doubt.copy()
    check[doubt > -20] = np.log(-np.log(-np.expm1(doubt[doubt > -20])))
    return np.log(mean), check, np.log(-loss)


def surrogate_means(loss: np.ndarray) -> np.ndarray:
    """The mean LLR of the BI-AWGN channel whose capacity is 1 - `loss`."""
    log_mean, _, log_log_loss = _tables()
    wanted = np.log(np.maximum(-np.log(np.maximum(loss, 1e-300)), _WEAKEST))
    return np.exp(np.interp(wanted, log_log_loss, log_mean))


def bit_channel_means(mean: float | np.ndarray, matching: RateMatching) -> np.ndarray:
    """The mean LLR of each input of one level under SC, from that of all or of each sent bit."""
    return polarized(codeword_means(mean, matching))


def codeword_means(mean: float | np.ndarray, matching: RateMatching) -> np.ndarray:
    """The mean LLR of each bit of the mother code."""
    if np.ndim(mean):
        means = np.bincount(matching.sent(), mean, matching.mother_length) + _WEAKEST
    else:
        means = mean * np.bincount(matching.sent(), minlength=matching.mother_length) + _WEAKEST
    means[matching.shortened()] = _STRONGEST
    return means


def polarized(means: np.ndarray) -> np.ndarray:
    """From the mean LLRs of a codeword's bits to those of its inputs."""
    log_mean, check, _ = _tables()
    means = means[None]
    while means.shape[1] > 1:
        a, b = np.split(means, 2, axis=1)
        combined = np.logaddexp(*(np.interp(np.log(half), log_mean, check) for half in (a, b)))
        left = np.exp(np.interp(-combined, -check, log_mean))
        means = np.stack([left, a + b], axis=1).reshape(2 * len(means), -1)
    return means.ravel()


def sent_means(label_means: np.ndarray, interleaver: np.ndarray | None, n: int) -> np.ndarray:
    """Under BICM, the mean LLR of each bit that rate matching sends."""
    means = np.resize(label_means, n)
    return means if interleaver is None else means[np.argsort(interleaver)]


def bit_error_rates(means: np.ndarray) -> np.ndarray:
    from scipy.special import erfc  # slow to import, and construction does without

    return erfc(np.sqrt(means) / 2) / 2


def log_error_bound(means: np.ndarray) -> float:
    """About the logarithm of the sum of `bit_error_rates`, without SciPy or underflow."""
    return float(np.logaddexp.reduce(-means / 4 - np.log(4 + np.pi * means) / 2))


def rank_all_levels(
    loss: np.ndarray, matchings: list[RateMatching], total: int
) -> list[np.ndarray]:
    """The best `total` of all levels' bit channels: each level's positions, the best last."""
    means = []
    levels = []
    positions = []
    for level, (mean, matching) in enumerate(zip(surrogate_means(loss), matchings, strict=True)):
        level_means = bit_channel_means(mean, matching)
        usable = np.flatnonzero(matching.usable())
        best = usable[np.argsort(level_means[usable], kind="stable")][-matching.num_symbols :]
        means.append(level_means[best])
        levels.append(np.full(len(best), level))
        positions.append(best)
    chosen = np.argsort(np.concatenate(means), kind="stable")[-total:]
    chosen_levels, chosen_positions = (
        np.concatenate(levels)[chosen],
        np.concatenate(positions)[chosen],
    )
    return [chosen_positions[chosen_levels == level] for level in range(len(matchings))]
