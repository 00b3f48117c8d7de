"""Chooses the layers, the constellation and the scale of the LLRs that suit a detector.

The measure is the generalised mutual information (GMI) of the detector's LLRs: the rate that a
binary code could carry behind them. It needs far fewer vectors than decoding would, which K-best
could not afford. The candidate that reaches the payload's rate at the lowest Es/N0, on the slots
that decide the BLER, wins.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...channels.noise_kernel import complex_normals
from ...channels.vectors import VectorChannel
from ...code.placement import Placement
from ...construction.streams.constellations import HIGHEST_CODERATE, suitable_bits
from ...construction.streams.filling import Layout, layouts_by_count
from ...construction.streams.samples import ChannelSamples
from ...construction.theory.statistics import shannon_limit_db
from ...progress import Progress
from ...seeding import DESIGN_SEED
from ...streams.cancelling import on_antennas
from ...streams.factorisation import streams_channels
from ...transport.ops import NUMPY
from ..gray_modem import qam_modem
from .detectors import DETECTORS, detect

IDEAL_CODERATE = 0.6  # near which LDPC does best on QAM
_TRIAL_VECTORS = 3072
_POOR_SLOTS = 48
_CALIBRATION_SLOTS = 48
_SCALES = np.geomspace(0.2, 1.4, 18).round(2)
_CLIPS = 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 8.0, 12.0, 20.0  # of the scaled LLRs
_WIDEST_LLR = 100
_BINS = 4001
_MOST_STEPS = 8
_CLOSE_DB = 0.4
_LONGEST_STEP_DB = 8.0
_CODING_GAP_DB = 1.0  # the LLRs are calibrated this far above the limit
_UNEQUAL_GAIN = 1.25  # from which it may pay to send on the strongest antennas alone


class Choice(NamedTuple):
    active: tuple[int, ...]
    cycling: bool
    bits_a_symbol: int
    esno_db: float  # where the GMI reaches the rate
    llr_scale: float = 1.0
    llr_clip: float = _CLIPS[-1]


class DetectorTrial:
    """`rate` is in bits a vector. `bits_a_symbol` and `num_layers` may be given."""

    def __init__(self, slot: VectorChannel, detector: str, rate: float, target_bler: float) -> None:
        self._slot = slot
        self._length, self._antennas, self._streams = slot._vector_dimensions()
        self._samples = ChannelSamples(slot, self._length, self._streams)
        self._detector = detector
        self._rate = rate
        self._target_bler = target_bler

    def choose(self, bits_a_symbol: int | None, num_layers: int | None) -> Choice:
        best: Choice | None = None
        with Progress(f"Tuning {DETECTORS[self._detector]} for {self._slot.name}") as progress:
            for layouts in self._layouts(num_layers):
                layers = len(layouts[0].active)
                progress.update(1 - layers / self._streams, f"{layers} layers")
                orders = self._orders(self._rate / layers)
                start_db = best.esno_db if best else self._lowest_db()
                choices = [
                    Choice(layout.active, layout.cycling, m, self._needed_db(layout, m, start_db))
                    for layout, m in product(layouts, [bits_a_symbol] if bits_a_symbol else orders)
                ]
                leader = min(choices, key=lambda choice: choice.esno_db)
                if best and leader.esno_db >= best.esno_db < np.inf:
                    break
                best = leader
        if best is None or best.esno_db == np.inf:
            raise ValueError(
                f"k must be carried by {DETECTORS[self._detector]} on {self._slot.name!r}, got "
                f"{self._rate:.4g} bits a vector"
            )
        return self._calibrated(best)

    def _orders(self, rate: float) -> list[int]:
        """A detector that searches does best on small constellations, even at a high code rate."""
        smallest = suitable_bits(rate, HIGHEST_CODERATE, 2)
        if self._detector != "lmmse":
            return smallest
        return sorted({*smallest, *suitable_bits(rate, IDEAL_CODERATE, 2)})

    def _lowest_db(self) -> float:
        return shannon_limit_db(self._rate / self._streams) - self._samples.mean_gain_db

    def _layouts(self, num_layers: int | None) -> list[list[Layout]]:
        """For each number of layers, from the most to the fewest."""
        gains = self._samples.antenna_gains
        most = min(self._streams, self._antennas) if self._detector == "kbest" else self._streams
        by_count = []
        cycled, fixed = (layouts_by_count(self._samples, cycling) for cycling in (True, False))
        for with_cycling, without in zip(cycled, fixed, strict=True):
            layers = len(without.active)
            if layers > most or num_layers not in (None, layers):
                continue
            if layers == self._streams:  # one codeword meets all antennas anyway
                by_count.append([without])
            else:
                is_unequal = gains.max() > _UNEQUAL_GAIN * gains.min()
                by_count.append([with_cycling, without] if is_unequal else [with_cycling])
        return by_count

    def _needed_db(self, layout: Layout, m: int, esno_db: float) -> float:
        """By Newton's steps, with the slope of the last two."""
        layers = len(layout.active)
        if self._rate > HIGHEST_CODERATE * m * layers:
            return np.inf
        slope = 0.25 * min(layers, self._antennas)  # bits a vector for each dB
        before = None
        for _ in range(_MOST_STEPS):
            information = self._information(layout, m, esno_db)
            if before:
                slope = max((information - before[1]) / (esno_db - before[0]), slope / 4)
            step_db = float(
                np.clip((self._rate - information) / slope, -_LONGEST_STEP_DB, _LONGEST_STEP_DB)
            )
            before = esno_db, information
            esno_db += step_db
            if abs(step_db) < _CLOSE_DB:
                return round(esno_db, 2)
        return np.inf

    def _information(self, layout: Layout, m: int, esno_db: float) -> float:
        """In bits a vector, on slots whose rank is near the target's."""
        h, no = self._samples.at(esno_db)
        placement = Placement(self._streams, layout.active, h.shape[1], layout.cycling)
        h = streams_channels(NUMPY, placement, h)
        order = np.argsort(self._gaussian_rates(layout, h, no, esno_db).round(3), kind="stable")
        middle = int(self._target_bler * len(h))
        first = max(middle - _POOR_SLOTS // 2, 0)
        poor = h[np.sort(order[first : first + _POOR_SLOTS])]
        step = max(poor.shape[0] * poor.shape[1] // _TRIAL_VECTORS, 1)
        no = np.tile(no.astype(np.float32), len(poor))[::step]
        h = poor.reshape(-1, *h.shape[2:])[::step]
        rng = np.random.default_rng(DESIGN_SEED)
        noise = complex_normals(h.shape[:2], rng) * np.sqrt(no)[:, None]
        bits = rng.integers(2, size=(len(h), h.shape[2] * m), dtype=np.uint8)
        y = np.einsum("vrs,vs->vr", h, qam_modem(m).map(bits)) + noise
        return bits.shape[1] * _best_fit(bits, detect(self._detector, m, y, h, no))[0]

    def _gaussian_rates(
        self, layout: Layout, h: np.ndarray, no: np.ndarray, esno_db: float
    ) -> np.ndarray:
        """Of each slot: after the LMMSE equalizer, or else its capacity."""
        if self._detector != "lmmse":
            return np.log2(1 + self._samples.sinr(*layout, esno_db)).sum(axis=0).mean(axis=1)
        gram = h.conj().swapaxes(2, 3) @ h / no[:, None, None] + np.eye(h.shape[3])
        errors = np.linalg.inv(gram).diagonal(axis1=2, axis2=3).real
        return -np.log2(errors.clip(1e-30)).sum(axis=2).mean(axis=1)

    def _calibrated(self, choice: Choice) -> Choice:
        """On the slot itself, where the errors of the estimates are real ones."""
        m = choice.bits_a_symbol
        placement = Placement(self._streams, choice.active, self._length, choice.cycling)
        rng = np.random.default_rng(DESIGN_SEED)
        shape = _CALIBRATION_SLOTS, len(choice.active), self._length, m
        bits = rng.integers(2, size=shape, dtype=np.uint8)
        x = on_antennas(NUMPY, placement, qam_modem(m).map(bits.reshape(len(bits), -1)))
        kept = rng.permutation(self._length)[: 2 * _TRIAL_VECTORS // _CALIBRATION_SLOTS]
        no = 10 ** (-(choice.esno_db + _CODING_GAP_DB) / 10)
        llr = []
        for observed in self._slot._observations(x, no, DESIGN_SEED + 1):
            h = streams_channels(NUMPY, placement, observed.h)[:, kept]
            y = observed.y[:, kept].reshape(-1, self._antennas)
            variances = np.tile(observed.no[kept], len(h))
            llr.append(detect(self._detector, m, y, h.reshape(-1, *h.shape[2:]), variances))
        _, scale, clip = _best_fit(bits[:, :, kept].swapaxes(1, 2), np.concatenate(llr))
        return choice._replace(llr_scale=scale, llr_clip=clip)


def _best_fit(bits: np.ndarray, llr: np.ndarray) -> tuple[float, float, float]:
    """The GMI of a bit, and the scale and the clipping that give it."""
    agreement = np.where(bits.ravel(), llr.ravel(), -llr.ravel()).clip(-_WIDEST_LLR, _WIDEST_LLR)
    counts, edges = np.histogram(agreement, _BINS, (-_WIDEST_LLR, _WIDEST_LLR))
    values = ((edges[1:] + edges[:-1]) / 2)[counts > 0]
    shares = counts[counts > 0] / len(agreement)

    def information(clip: float, scale: float) -> float:
        losses = np.logaddexp(0, -(scale * values).clip(-clip, clip)) / np.log(2)
        return round(float(1 - shares @ losses), 4)

    # Among equals, the widest clipping is best for the decoder.
    clip, scale = max(product(_CLIPS[::-1], _SCALES.tolist()), key=lambda fit: information(*fit))
    return information(clip, scale), scale, clip
