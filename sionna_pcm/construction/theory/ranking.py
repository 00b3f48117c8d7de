"""The fixed order in which a level's positions are filled."""

from functools import lru_cache

import numpy as np

from ...code.rate_matching import RateMatching
from ...code.sequence import LONGEST_5G_SEQUENCE, polar_sequence
from ...inputs.checks import read_only
from .gaussian_approximation import bit_channel_means

# A bit channel counts as good from this mean LLR on: an error rate of about 1e-4.
_GOOD_MEAN = 28.0
# A list decoder does better on a shortened code with this one.
_GOOD_MEAN_SHORTENED = 16.0


@lru_cache(maxsize=256)
def usable_ranking(matching: RateMatching) -> np.ndarray:
    """The positions that rate matching leaves usable, from least to most reliable."""
    length = matching.mother_length
    ranking = (
        polar_sequence(length)
        if length <= LONGEST_5G_SEQUENCE
        else threshold_sequence(RateMatching(length, length, "plain"), _GOOD_MEAN)
    )
    return read_only(ranking[matching.usable()[ranking]])


@lru_cache(maxsize=256)
def family_ranking(matching: RateMatching) -> np.ndarray:
    """As `usable_ranking`, but a shortened code gets an order that knows its shortened bits."""
    if matching.mode != "shorten":
        return usable_ranking(matching)
    ranking = threshold_sequence(matching, _GOOD_MEAN_SHORTENED)
    return read_only(ranking[matching.usable()[ranking]])


def ranking_from(sequence: np.ndarray | None, matching: RateMatching) -> np.ndarray:
    """As `usable_ranking`, in the order of a user's `sequence` if there is one."""
    if sequence is None:
        return usable_ranking(matching)
    if len(sequence) < matching.mother_length:
        raise ValueError(
            f"sequence must cover the mother length {matching.mother_length}, "
            f"got {len(sequence)} positions"
        )
    ranking = sequence[sequence < matching.mother_length]
    return ranking[matching.usable()[ranking]]


@lru_cache(maxsize=64)
def threshold_sequence(matching: RateMatching, good_mean: float) -> np.ndarray:
    """Positions by the SNR at which each becomes good under the Gaussian approximation.

    Like the 5G sequence it is one nested order for all rates, yet at each rate it is close to a
    code designed for that rate alone.
    """
    length = matching.mother_length
    channel_means = np.geomspace(good_mean / length / 2, 4 * good_mean, 40)
    margin = np.log([bit_channel_means(mean, matching) / good_mean for mean in channel_means])
    step = (margin > 0).argmax(axis=0)
    positions = np.arange(length)
    after = margin[step, positions]
    before = margin[step - 1, positions]
    before = np.where(step > 0, before, -np.inf)  # a shortened input is good from the start
    return np.argsort(after / (after - before) - step, kind="stable")
