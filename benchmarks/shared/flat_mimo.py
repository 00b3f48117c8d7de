"""MIMO with a new Rayleigh matrix for every vector, and Sionna's iterated receiver on it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from sionna.phy.fec.ldpc import LDPC5GEncoder
from sionna.phy.mapping import Mapper
from sionna.phy.mimo import MMSEPICDetector

import sionna_pcm as pcm
from benchmarks.shared.sionna_line import compiled
from benchmarks.shared.study import CONVERGED
from sionna_pcm.baselines.mimo.detectors import as_tensor
from sionna_pcm.channels.base import Channel
from sionna_pcm.channels.noise_kernel import complex_normals
from sionna_pcm.channels.vectors import Dimensions, Observation
from sionna_pcm.inputs.json_values import JsonDict
from sionna_pcm.links.streams import VectorLink

PASSES = 10  # of the detector, at most
PASS_ITERATIONS = 30  # of the decoder, before the last pass
_CRC_BITS = 16
_SUREST_PRIOR = 12.0  # beyond, the detector's variances round to zero
_UNCLIPPED = 1000.0  # so that input and output differ by the decoder's own evidence


class FlatRayleigh(Channel):
    """The receiver knows the matrices. It serves the stream links as a slot does."""

    shares_draws = True

    def __init__(self, num_symbols: int, streams: int, antennas: int) -> None:
        self._dimensions = Dimensions(num_symbols, antennas, streams)
        self.num_symbols = num_symbols
        self.name = f"i.i.d. Rayleigh, {streams}x{antennas}"

    def receive(self, *_: object, **__: object) -> tuple[np.ndarray, np.ndarray]:
        raise TypeError("this channel has no equalizer")

    def _vector_dimensions(self) -> Dimensions:
        return self._dimensions

    def _observations(self, x: np.ndarray, no: float, seed: int) -> Iterator[Observation]:
        rng = np.random.default_rng(seed)
        length, antennas, streams = self._dimensions
        for block in x:
            h = complex_normals((length, antennas * streams), rng).reshape(1, *self._dimensions)
            noise = complex_normals((length, antennas), rng) * np.float32(no**0.5)
            y = np.einsum("bnrs,sn->bnr", h, block) + noise
            yield Observation(y, h, np.full(y.shape[1], no, np.float32))


class IteratedLink(VectorLink):
    """Sionna's MMSE-PIC detector and the LDPC decoder take turns, on one codeword.

    It carries as many bits more as a CRC has. The first pass is that of the LMMSE detector.
    """

    def __init__(self, k: int, slot: FlatRayleigh, m: int) -> None:
        super().__init__(k, slot, "5G LDPC, MMSE-PIC iterated")
        self._m = m
        n = self.num_symbols * self.num_streams * m
        self._encoder = LDPC5GEncoder(k + _CRC_BITS, n, m)
        self._mapper = Mapper("qam", m)
        points = {"constellation_type": "qam", "num_bits_per_symbol": m}
        self._detector = compiled(MMSEPICDetector("bit", "app", **points))
        soft = {"hard_out": False, "return_infobits": False, "llr_max": _UNCLIPPED}
        self._soft = pcm.LDPC5GDecoder(self._encoder, num_iter=PASS_ITERATIONS, **soft)
        self._hard = pcm.LDPC5GDecoder(self._encoder, num_iter=CONVERGED)

    def settings(self) -> JsonDict:
        return super().settings() | {"constellation": f"{1 << self._m}qam"}

    def about(self) -> JsonDict:
        return self.settings()

    def encode(self, bits: np.ndarray) -> np.ndarray:
        padded = np.pad(bits, ((0, 0), (0, _CRC_BITS))).astype(np.float32)
        x = np.asarray(self._mapper(self._encoder(as_tensor(padded))))
        return x.reshape(len(bits), self.num_symbols, self.num_streams)

    def decode(self, y: np.ndarray, h: np.ndarray, s: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        covariance = np.asarray(s)[..., None, None] * np.eye(y.shape[-1], dtype=np.complex64)
        inputs = [as_tensor(x) for x in (y, h, covariance)]
        shape = *y.shape[:2], self.num_streams, self._m
        prior = np.zeros(shape, np.float32)
        for _ in range(PASSES):
            llr = np.asarray(self._detector(*inputs, as_tensor(prior))).reshape(len(y), -1)
            belief = np.asarray(self._soft(llr))
            if self._is_codeword(belief):
                break
            prior = (belief - llr).clip(-_SUREST_PRIOR, _SUREST_PRIOR).reshape(shape)
        bits = np.asarray(self._hard(llr))[:, : self.k].astype(np.uint8)
        return bits, np.ones(len(y), bool)

    def _is_codeword(self, belief: np.ndarray) -> bool:
        return np.array_equal(self._encoder(self._hard(belief, num_iter=2)), belief > 0)
