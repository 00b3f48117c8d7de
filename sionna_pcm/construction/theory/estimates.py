"""What theory expects of a code: the GA estimate under SC, and the normal approximation."""

from collections import Counter
from statistics import NormalDist
from typing import Any

import numpy as np

from ...code.layout import alphabet_for
from ...code.mlc_code import MLCPolarCode, check_code
from ...inputs import checks
from .channel_moments import resolve_channel
from .gaussian_approximation import bit_channel_means, bit_error_rates, sent_means, surrogate_means
from .statistics import LevelStatistics, Profile, check_esno_db, profile_of


def code_profile(code: MLCPolarCode, channel: Any, jointly: bool = True) -> Profile:
    """For the code's symbols; unless `jointly`, as its own demapper sees them."""
    alphabet = alphabet_for(check_code(code))
    return profile_of(
        alphabet.jointly if jointly else alphabet, resolve_channel(channel, code.num_symbols)
    )


def design_levels(code: MLCPolarCode, channel: Any) -> tuple[float, LevelStatistics]:
    """The design's Es/N0, or for sets of your own the limit's, and the levels there."""
    esno_db = code.design_esno_db
    if esno_db is None:
        esno_db = normal_approximation_esno_db(code, 0.1, channel=channel)
    return esno_db, code_profile(code, channel, jointly=False).levels(esno_db)


def estimate_sc_bler(code: MLCPolarCode, esno_db: Any, *, channel: Any = "awgn") -> np.ndarray:
    """The BLER under SC (list size 1), by the Gaussian approximation.

    Parameters
    ----------
    code : MLCPolarCode
    esno_db : float or array
        The result has its shape.
    channel : as for `construct`

    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> estimate_sc_bler(pcm.construct(1536, 512, "64qam"), [10.5, 11.0]).round(2)
    array([0.28, 0.05])
    """
    loss, _ = code_profile(code, channel, jointly=False).at(check_esno_db(esno_db))
    means = surrogate_means(loss[..., :-1])
    log_success = np.zeros(means.shape[:-1])
    for point in np.ndindex(log_success.shape):
        for block, count in Counter(code.blocks).items():
            levels = (
                [sent_means(means[point], block.interleaver, block.n)]
                if code.scheme == "bicm"
                else means[point]
            )
            for mean, matching, frozen in zip(
                levels, block.rate_matching, block.frozen_positions, strict=True
            ):
                channels = np.delete(bit_channel_means(mean, matching), frozen)
                log_success[point] += count * np.log1p(-bit_error_rates(channels)).sum()
    return -np.expm1(log_success)


def _spare_rate(code: MLCPolarCode, loss: np.ndarray) -> np.ndarray:
    """Capacity, with the usual log term, less the payload's rate, in bits per symbol."""
    needed = (code.k - np.log2(code.num_symbols) / 2) / code.num_symbols
    return code.num_bits_per_symbol - loss[..., -1] - needed


def normal_approximation_bler(
    code: MLCPolarCode, esno_db: Any, *, channel: Any = "awgn"
) -> np.ndarray:
    """About the lowest BLER of any code with this payload, length and symbol distribution.

    Parameters
    ----------
    code : MLCPolarCode
    esno_db : float or array
        The result has its shape.
    channel : as for `construct`
    """
    from scipy.special import ndtr

    loss, variance = code_profile(code, channel).at(check_esno_db(esno_db))
    return ndtr(-_spare_rate(code, loss) * np.sqrt(code.num_symbols / variance[..., -1]))


def normal_approximation_esno_db(
    code: MLCPolarCode, target_bler: float, *, channel: Any = "awgn"
) -> float:
    """The Es/N0 at which `normal_approximation_bler` reaches `target_bler`.

    `code` and `channel` are as there.

    >>> import sionna_pcm as pcm
    >>> round(normal_approximation_esno_db(pcm.construct(1536, 512, "64qam"), 0.01), 1)
    9.5
    """
    profile = code_profile(code, channel)
    quantile = NormalDist().inv_cdf(checks.probability("target_bler", target_bler))
    coderate = code.k / code.num_symbols

    def rate(loss: np.ndarray, variance: np.ndarray) -> np.ndarray:
        margin = quantile * np.sqrt(variance[..., -1] / code.num_symbols)
        return coderate + _spare_rate(code, loss) + margin

    # One symbol has no log term, so at the full rate it would need an infinite SNR.
    target = coderate - 1e-3 * (code.num_symbols == 1)
    return float(profile.solve(rate, np.array([target]))[0])
