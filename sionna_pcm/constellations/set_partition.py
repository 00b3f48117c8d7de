"""Set-partition labelling of arbitrary points."""

import numpy as np


def partition_order(points: np.ndarray) -> np.ndarray:
    """The indices of `points` by label, each bit splitting a subset into two sparser halves."""
    if len(points) <= 2:
        return np.arange(len(points))
    side = _split(points)
    halves = np.flatnonzero(side == side[0]), np.flatnonzero(side != side[0])
    return np.concatenate([half[partition_order(points[half])] for half in halves])


def _split(points: np.ndarray) -> np.ndarray:
    # Rounding makes a lattice's equal distances tie in the same way on every machine.
    distance = np.round(np.abs(points[:, None] - points), 7)
    np.fill_diagonal(distance, np.inf)
    crowding = (distance.min() / distance) ** 6
    return _improve(_balance(_colour_spanning_tree(distance), crowding), crowding)


def _colour_spanning_tree(distance: np.ndarray) -> np.ndarray:
    """Sides of +1 and -1 that alternate along a minimum spanning tree.

    No split has a larger minimum distance, but the halves may differ in size.
    """
    side = np.zeros(len(distance))
    side[0] = 1
    reach = distance[0].copy()
    parent = np.zeros(len(distance), int)
    for _ in range(len(distance) - 1):
        point = np.argmin(np.where(side == 0, reach, np.inf))
        side[point] = -side[parent[point]]
        closer = distance[point] < reach
        reach[closer], parent[closer] = distance[point, closer], point
    return side


def _balance(side: np.ndarray, crowding: np.ndarray) -> np.ndarray:
    while surplus := np.sign(side.sum()):
        relief = side * (crowding @ side)
        side[np.argmax(np.where(side == surplus, relief.round(9), -np.inf))] *= -1
    return side


def _improve(side: np.ndarray, crowding: np.ndarray) -> np.ndarray:
    """Swap pairs across the split while that thins out the halves."""
    while True:
        relief = (side * (crowding @ side)).round(9)
        left = np.flatnonzero(side > 0)
        right = np.flatnonzero(side < 0)
        gain = relief[left, None] + relief[right] + 2 * crowding[np.ix_(left, right)]
        row, column = np.unravel_index(np.argmax(gain), gain.shape)
        if gain[row, column] < 1e-6:
            return side
        side[[left[row], right[column]]] *= -1
