"""The baselines' mapper and APP demapper."""

from typing import Any

import numpy as np

from ..code.alphabet import alphabet_of
from ..code.code_file import digest
from ..code.constellations import describe, label_bits

_POSTERIORS_AT_ONCE = 1 << 17


class GrayModem:
    """Maps bits to the points in label order, and demaps each bit on its own."""

    def __init__(self, points: np.ndarray) -> None:
        self._points, self._alphabet = points, alphabet_of(points).without_pairing()
        bits = label_bits(self._alphabet.leaves.shape[1].bit_length() - 1)[:, ::-1].T
        self._bit_sets = np.concatenate([1 - bits, bits]).astype(np.float32)

    def settings(self) -> dict[str, Any]:
        points = digest(self._points.view(np.float64).tolist())
        return {"constellation": describe(self._points)[0], "points": points}

    def map(self, bits: np.ndarray) -> np.ndarray:
        m = self._alphabet.num_levels
        labels = np.zeros((len(bits), bits.shape[1] // m), np.uint16)
        for level in range(m):
            labels = labels << 1 | bits[:, level::m]
        return self._points.astype(np.complex64).take(labels)

    def demap(self, y: np.ndarray, no: np.ndarray) -> np.ndarray:
        """log P(0)/P(1) of shape [B, n]."""
        trees, leaves = self._alphabet.leaves.shape
        samples, variances = y.ravel(), np.broadcast_to(no, y.shape).ravel()
        llr = np.empty((y.size, self._alphabet.num_levels), np.float32)
        step = _POSTERIORS_AT_ONCE // leaves
        for piece in (slice(start, start + step) for start in range(0, y.size, step)):
            for tree in range(trees):
                weights = self._alphabet.leaf_weights(tree, samples[piece], variances[piece])
                zero, one = np.split(np.einsum("bl,ls->bs", self._bit_sets, weights), 2)
                llr[piece, tree::trees] = np.log(zero / one).T
        return llr.reshape(len(y), -1)
