"""The coded bits that follow the first transmission of one of our codes with extension."""

from typing import Self

import numpy as np

from ..backends.native.bit_demapper import demap_bits
from ..code.layout import alphabet_for
from ..codec import Codec, encode_labels
from ..inputs import signals
from ..transport.ops import NUMPY
from ..transport.polar import label_weights, labels_to_bits
from ..transport.received import Received


class FurtherVersions:
    """So many `stretches` of the code's versions from 1 on, again and again, as one row of bits."""

    def __init__(self, codec: Codec, stretches: int) -> None:
        self._codec = codec
        self._versions = [number % codec.code.num_rvs for number in range(1 + stretches)]
        self.size = stretches * codec.code.n

    def within(self, iterations: int) -> Self:
        return self

    def bits(self, payloads: np.ndarray, count: int) -> np.ndarray:
        labels = encode_labels(self._codec, payloads, self._needed(count)[1:])
        weights = label_weights(self._codec.code.num_bits_per_symbol)
        coded = labels_to_bits(NUMPY, labels.reshape(len(payloads), -1), weights)
        return coded.reshape(len(payloads), -1)[:, :count].astype(np.uint8)

    def decode(
        self, y: np.ndarray, no: np.ndarray, further: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        code = self._codec.code
        versions = self._needed(further.shape[1])
        first = demap_bits(alphabet_for(code), Received("symbols", (y, signals.sinr_of(no))))
        padding = (len(versions) - 1) * code.n - further.shape[1]
        llr = np.hstack([first, np.pad(further, ((0, 0), (0, padding)))])
        return self._codec.decode_llr(llr.reshape(len(y), -1, code.n), versions)

    def _needed(self, count: int) -> list[int]:
        return self._versions[: 1 + max(-(-count // self._codec.code.n), 1)]
