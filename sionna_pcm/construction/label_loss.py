"""Warns of labels that do not suit the scheme."""

import warnings

import numpy as np

from ..constellations.alphabet import alphabet_of
from ..constellations.points import describe, labeled_points
from ..warning_kinds import DesignWarning
from .theory.channel_moments import NO_FADING
from .theory.statistics import profile_of

_NOTABLE_DB = 0.3
_HIGHEST_RATE = 0.98


def warn_of_poor_labels(points: np.ndarray, coderate: float) -> None:
    """Compares the Es/N0 at which the bits' informations add up to `coderate`."""
    if describe(points)[1] == "gray":
        return
    target = np.array([min(coderate, _HIGHEST_RATE) * np.log2(len(points))])
    own, best = (
        profile_of(alphabet_of(labeled, scheme="bicm"), NO_FADING).solve(_information, target)[0]
        for labeled in (points, labeled_points(points, "gray"))
    )
    if own - best > _NOTABLE_DB:
        warnings.warn(
            f"the order of the {len(points)} points is taken as their labels, which lose about "
            f"{own - best:.1f} dB when bits are demapped one by one. Unless you need these "
            "labels, pass labeling='gray' (--labeling gray) and map with the code's points",
            DesignWarning,
            stacklevel=4,
        )


def warn_of_gray_levels(points: np.ndarray, labeling: str) -> None:
    """For MLC under HARQ: late rounds leave a few bits on each of many weak levels."""
    if len(points) > 4 and "gray" in (labeling, describe(points)[1]):
        warnings.warn(
            "MLC under Gray labels can lose several dB after retransmissions. Unless you need "
            "these labels, pass labeling='sp'; if you do, try scheme='bicm'",
            DesignWarning,
            stacklevel=4,
        )


def _information(loss: np.ndarray, _: np.ndarray) -> np.ndarray:
    return (1 - loss[..., :-1]).sum(axis=-1)
