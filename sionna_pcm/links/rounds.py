"""Hybrid ARQ's one loop: send again whatever the receiver has not accepted."""

from collections.abc import Callable
from typing import Any

import numpy as np


def send_in_rounds(
    bits: np.ndarray,
    is_idle: np.ndarray,
    shape: tuple[int, int],
    send: Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]],
    decode: Callable[[np.ndarray, np.ndarray, np.ndarray], Any],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The decoded `bits`, whether each block was accepted, and its rounds.

    `shape` is the most rounds and the symbols of one. `send(rows, turn)` gives `y` and `no`, and
    `decode(rows, y, no)` takes those of all rounds so far.
    """
    decoded, accepted, rounds = np.zeros_like(bits), is_idle.copy(), np.ones(len(bits), np.int64)
    y, no = (np.zeros((len(bits), *shape), kind) for kind in (np.complex64, np.float32))
    for turn in range(shape[0]):
        if not (rows := np.flatnonzero(~accepted)).size:
            break
        y[rows, turn], no[rows, turn] = send(rows, turn)
        decoded[rows], accepted[rows] = decode(rows, y[rows, : turn + 1], no[rows, : turn + 1])
        rounds[rows] = turn + 1
    return decoded, accepted, rounds
