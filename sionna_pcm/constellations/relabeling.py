"""From a user's labels to a code's."""

from typing import Any

import numpy as np

from .points import labeled_points
from .shapes import unit_energy

_ROUNDING = 0.02  # at unit energy, of points that were typed with two decimals


def label_permutation(points: np.ndarray, constellation: Any) -> np.ndarray:
    """For each of a code's `points`, its label in `constellation`."""
    given = labeled_points(constellation, "keep")
    if len(given) != len(points):
        raise ValueError(
            f"constellation must have the code's {len(points)} points, got {len(given)}"
        )
    labels = np.empty(len(points), np.int64)
    is_taken = np.zeros(len(points), bool)
    for label, point in enumerate(unit_energy(points)):
        distances = np.where(is_taken, np.inf, np.abs(given - point))  # points may coincide
        labels[label] = distances.argmin()
        if distances.min() > _ROUNDING:
            raise ValueError(
                "constellation must hold the code's points, in any order and scale, got none "
                f"near {point:.3f} at unit energy; construct the code from this constellation"
            )
        is_taken[labels[label]] = True
    return labels
