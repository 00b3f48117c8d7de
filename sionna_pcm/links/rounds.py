"""Hybrid ARQ on a fixed link: send again whatever the receiver has not accepted."""

from collections.abc import Callable

import numpy as np


def send_in_rounds(
    bits: np.ndarray,
    most_rounds: int,
    num_symbols: int,
    send: Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]],
    decode: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The decoded `bits`, whether each block was accepted, and its rounds.

    `send(rows, turn)` gives `y` and `no`, and `decode(y, no)` takes those of all rounds so far.
    """
    decoded = np.zeros_like(bits)
    accepted = np.zeros(len(bits), bool)
    rounds = np.ones(len(bits), np.int64)
    y = np.zeros((len(bits), most_rounds, num_symbols), np.complex64)
    no = np.zeros(y.shape, np.float32)
    for turn in range(most_rounds):
        if not (rows := np.flatnonzero(~accepted)).size:
            break
        y[rows, turn], no[rows, turn] = send(rows, turn)
        decoded[rows], accepted[rows] = decode(y[rows, : turn + 1], no[rows, : turn + 1])
        rounds[rows] = turn + 1
    return decoded, accepted, rounds
