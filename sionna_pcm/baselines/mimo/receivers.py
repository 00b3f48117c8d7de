"""The two ways in which LDPC can use the streams of a slot."""

from collections.abc import Sequence
from functools import reduce
from operator import and_
from typing import Protocol

import numpy as np

from ...code.crc import crc_length
from ...code.placement import Placement
from ...construction.streams.constellations import QAM_BITS, suitable_bits
from ...construction.streams.filling import Candidate
from ...construction.streams.poor_slots import PoorSlots
from ...inputs.json_values import JsonDict
from ...streams import cancelling
from ...streams.factorisation import streams_channels
from ...streams.kernel import factorise
from ...streams.vectors import Vectors
from ...transport.ops import NUMPY
from ..ldpc import LDPCLink, shaped_if_possible
from ..shaping_trial import TRIAL_ITERATIONS
from .detector_trial import IDEAL_CODERATE, Choice
from .detectors import detect

_LAYERS_OF_ONE_CODEWORD = 4  # at most; TS 38.211, table 7.3.1.3-1


class Scheme(Protocol):
    placement: Placement
    links: Sequence[LDPCLink]  # one for each codeword

    def settings(self) -> JsonDict: ...

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """To [B, S, N]."""

    def decode(self, vectors: Vectors) -> tuple[np.ndarray, np.ndarray]: ...


class Detected:
    """5G's way: a codeword's symbols take the layers in turn, and a detector gives its LLRs."""

    def __init__(
        self, k: int, placement: Placement, detector: str, choice: Choice, options: JsonDict
    ) -> None:
        self.placement = placement
        self._detector = detector
        self._choice = choice
        layers = len(placement.active)
        first = layers // 2 if layers > _LAYERS_OF_ONE_CODEWORD else layers
        self._layers = [x for x in (slice(0, first), slice(first, layers)) if x.stop > x.start]
        self.links: Sequence[LDPCLink] = [
            LDPCLink(
                k * span.stop // layers - k * span.start // layers,
                placement.num_symbols * (span.stop - span.start),
                f"{1 << choice.bits_a_symbol}qam",
                **options,
            )
            for span in self._layers
        ]

    def settings(self) -> JsonDict:
        return {"llr_scale": self._choice.llr_scale, "llr_clip": self._choice.llr_clip}

    def encode(self, bits: np.ndarray) -> np.ndarray:
        payloads = np.split(bits, [self.links[0].k], axis=1)
        shape = len(bits), self.placement.num_symbols, -1
        symbols = [
            x.encode(payload).reshape(shape)
            for x, payload in zip(self.links, payloads, strict=False)
        ]
        by_layer = np.concatenate(symbols, axis=2).swapaxes(1, 2)
        return cancelling.on_antennas(NUMPY, self.placement, by_layer.reshape(len(bits), -1))

    def decode(self, vectors: Vectors) -> tuple[np.ndarray, np.ndarray]:
        choice = self._choice
        y = vectors.y
        if vectors.is_coloured or vectors.noise.shape[2] > 1:
            raise ValueError(
                "s must be one variance for all antennas behind Sionna's detectors, got shape "
                f"{list(vectors.noise.shape)}"
            )
        h = np.broadcast_to(vectors.h, (*y.shape, vectors.h.shape[3]))
        h = streams_channels(NUMPY, self.placement, h)
        no = np.broadcast_to(vectors.noise[..., 0], y.shape[:2]).ravel()
        flat = y.reshape(-1, y.shape[2]), h.reshape(-1, *h.shape[2:]), no
        llr = detect(self._detector, choice.bits_a_symbol, *flat)
        llr = (choice.llr_scale * llr).clip(-choice.llr_clip, choice.llr_clip)
        decoded = [
            link.decode_llr(llr[:, span].reshape(len(y), -1))
            for link, span in zip(self.links, self._layers, strict=True)
        ]
        bits, statuses = zip(*decoded, strict=True)
        return np.hstack(bits), reduce(and_, statuses)


class Cancelled:
    """Our way, with an LDPC codeword on each stream."""

    def __init__(self, placement: Placement, links: Sequence[LDPCLink]) -> None:
        self.placement = placement
        self.links = links

    def settings(self) -> JsonDict:
        return {}

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return cancelling.encode(NUMPY, self.placement, self.links, bits)

    def decode(self, vectors: Vectors) -> tuple[np.ndarray, np.ndarray]:
        bits, statuses = cancelling.decode(NUMPY, self.links, factorise(self.placement, vectors))
        return bits, reduce(and_, statuses)


class LDPCCodes:
    """Makes the codes of `Cancelled`, for a `StreamFiller`."""

    def __init__(self, bits_a_symbol: int | None, shaping: bool, options: JsonDict) -> None:
        self._bits_a_symbol = bits_a_symbol
        self._shaping = shaping
        self._options = options
        self.overhead_bits = crc_length(options["crc_degree"])
        self.most_bits_a_symbol = bits_a_symbol or QAM_BITS[-1]

    def candidates(self, rate: float) -> list[Candidate]:
        given = self._bits_a_symbol
        orders = [given] if given else suitable_bits(rate, IDEAL_CODERATE, 2)
        return [Candidate(f"{1 << m}qam", "ldpc", self._shaping) for m in orders]

    def build(self, candidate: Candidate, k: int, num_symbols: int, fades: PoorSlots) -> LDPCLink:
        size = k, num_symbols, candidate.constellation
        options: JsonDict = self._options | {"channel": fades}
        if candidate.shaping:
            return shaped_if_possible(LDPCLink, size, options)
        return LDPCLink(*size, **options)

    def coders(self, built: LDPCLink) -> list[LDPCLink]:
        return [built._within(TRIAL_ITERATIONS)]
