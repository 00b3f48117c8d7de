"""The baselines' mapper and APP demapper."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..backends.native.bit_demapper import demap_bits
from ..backends.native.encoder import look_up
from ..constellations.alphabet import Alphabet, alphabet_of
from ..constellations.points import bit_interleaved_points, describe
from ..inputs import signals
from ..inputs.digests import digest
from ..inputs.json_values import JsonDict
from ..transport.polar import bits_to_labels
from ..transport.received import Received


class GrayModem:
    """Maps bits to the points in label order, and demaps each bit on its own.

    The demapper takes the points to have the prior that `alphabet_of` gives MLC for `nu`.
    """

    _shaped: Alphabet | None = None

    def __init__(self, points: np.ndarray, nu: float = 0.0) -> None:
        self._points = points
        if nu:
            self._shaped = replace(alphabet_of(points, nu), bitwise=True)

    @property
    def points(self) -> np.ndarray:
        return self._points

    @property
    def alphabet(self) -> Alphabet:
        return self._shaped or alphabet_of(self._points, scheme="bicm")

    def settings(self) -> JsonDict:
        points = digest(self._points.view(np.float64).tolist())
        return {"constellation": describe(self._points)[0], "points": points}

    def map(self, bits: np.ndarray) -> np.ndarray:
        labels = bits_to_labels(bits.astype(np.uint16), len(self._points).bit_length() - 1)
        return look_up(
            labels, self._points.astype(np.complex64), np.empty(labels.shape, np.complex64)
        )

    def demap(self, y: np.ndarray, no: np.ndarray) -> np.ndarray:
        """log P(1)/P(0) of shape [B, n]."""
        no = np.broadcast_to(no, (len(y), np.shape(no)[-1] if np.ndim(no) else 1))
        parts = signals.bounded_samples(y, no), 1 / np.maximum(no, signals.SMALLEST_NO)
        return demap_bits(self.alphabet, Received("symbols", parts))


@cache
def qam_modem(m: int) -> GrayModem:
    """For unshaped QAM of `m` bits a symbol."""
    return GrayModem(bit_interleaved_points(f"{1 << m}qam"))
