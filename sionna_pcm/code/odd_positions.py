"""Warns of masks and position sets that seem to follow another toolbox's conventions."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..constellations.shapes import reversed_labels
from ..inputs import checks
from ..warning_kinds import InputWarning
from .field_checks import is_mask
from .rate_matching import RateMatching
from .sequence import LONGEST_5G_SEQUENCE, disorder, polar_sequence

# Another reading must break the partial order this many times less.
_BETTER_FIT = 4
# Of the disorder of a random set. Unequal channels, as under BICM, explain less than this.
_GRAVE_SHARE = 0.6
_FEWEST_TO_JUDGE = 12
# Level sizes are compared if they span this share of a level, and the distances this ratio.
_NOTABLE_SPAN = 0.1
_NOTABLE_RATIO = 1.2
_SAMPLED_POINTS = 64

_FROM_THE_END = "counts from the other end: reverse the mask, or pass {last} minus each position"
_BIT_REVERSED = "counts in bit-reversed order: reverse the {bits} bits of each index"


def warn_of_odd_positions(
    given: Sequence[Any],
    unfrozen: Sequence[np.ndarray],
    matchings: Sequence[RateMatching],
    points: np.ndarray,
) -> None:
    """`given` are the user's sets or masks, and `unfrozen` the positions that they were read as."""
    for j, (level, positions, matching) in enumerate(zip(given, unfrozen, matchings, strict=True)):
        length = matching.mother_length
        # Shortening freezes the best positions, so it breaks the partial order by itself.
        if 0 < len(positions) < length and matching.mode != "shorten":
            mask = np.isin(np.arange(length), positions)
            ones_are_frozen = is_mask(level) and bool(checks.as_array(level).flat[0])
            if doubt := _misread(mask) or (ones_are_frozen and _mirrored_5g(mask)):
                doubt = doubt.format(last=length - 1, bits=length.bit_length() - 1)
                warnings.warn(f"info_positions[{j}] {doubt}", InputWarning, stacklevel=3)
    sizes = np.array([len(positions) for positions in unfrozen])
    if np.ptp(sizes) >= _NOTABLE_SPAN * matchings[0].num_symbols and _run_against(sizes, points):
        warnings.warn(
            f"info_positions puts {sizes.tolist()} bits on the levels, the most on the weakest. "
            "Level 1 is the labels' most significant bit, and is decoded first: reverse the "
            "levels, or pass the labelled points that the sets were designed for",
            InputWarning,
            stacklevel=3,
        )


def _misread(mask: np.ndarray) -> str | None:
    """What is odd about the information positions `mask`, with the likeliest cure."""
    mirrored = mask[reversed_labels(len(mask).bit_length() - 1)]
    weakest = "holds the weakest positions, as a list of the frozen ones does"
    readings = {
        f"{weakest}. If it is one, pass the others, or a 0/1 mask. Otherwise it "
        + _FROM_THE_END: ~mask,
        f"seems not to be a polar code, but is one if it {_BIT_REVERSED}": mirrored,
        f"{weakest}, and {_BIT_REVERSED}, and pass the other positions": ~mirrored,
    }
    own = disorder(mask)
    doubt = min(readings, key=lambda doubt: disorder(readings[doubt]))
    if _BETTER_FIT * disorder(readings[doubt]) < own:
        return doubt
    if mask.sum() >= _FEWEST_TO_JUDGE and own > _GRAVE_SHARE * mask.mean() * (1 - mask.mean()):
        return (
            "freezes many positions that are better than those it uses. Count them from 0, "
            "without bit reversal, as Sionna's PolarEncoder does, or let construct choose them"
        )
    return None


def _mirrored_5g(mask: np.ndarray) -> str | None:
    """A reversed mask is also a valid mask of frozen bits, so only a known design tells."""
    if len(mask) > LONGEST_5G_SEQUENCE or _is_5g(mask) or not _is_5g(~mask[::-1]):
        return None
    return (
        f"starts with a one, so its {(~mask).sum()} ones are read as frozen bits, which leaves "
        f"{mask.sum()}. But they are 5G's information bits if it runs backwards: then reverse it"
    )


def _is_5g(mask: np.ndarray) -> bool:
    return bool(mask[polar_sequence(len(mask))[-mask.sum() :]].all())


def _run_against(sizes: np.ndarray, points: np.ndarray) -> bool:
    """Whether the sizes fall as the levels' distances grow."""
    labels = np.random.default_rng(0).permutation(len(points))[:_SAMPLED_POINTS]
    # Two labels are told apart on the level of the first bit in which they differ.
    level = len(sizes) - np.frexp(labels[:, None] ^ np.arange(len(points)))[1]
    distance = np.abs(points[labels, None] - points)
    nearest = [np.where(level == j, distance, np.inf).min(axis=1).mean() for j in range(len(sizes))]
    if max(nearest) < _NOTABLE_RATIO * min(nearest):
        return False
    return bool(np.corrcoef(sizes, np.log(nearest))[0, 1] < -0.5)
