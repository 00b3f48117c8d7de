"""The rival of `StreamLink`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...code.crc import check_crc_degree, crc_length
from ...code.placement import Placement
from ...constellations.points import bit_interleaved_points, describe
from ...construction.best_settings import BEST_TARGET_BLER, CONVERGED_ITERATIONS
from ...construction.streams.constellations import QAM_BITS
from ...construction.streams.filling import StreamFiller
from ...construction.streams.samples import ChannelSamples
from ...construction.trials.trial_cache import remembered
from ...identity.user_code import Key
from ...inputs import checks
from ...inputs.json_values import JsonDict
from ...ldpc.decoder import MOST_ITERATIONS
from ...links.streams import VectorLink, dimensions_of
from ...sionna_line import layer_package
from ...streams.vectors import as_vectors
from .detector_trial import Choice, DetectorTrial
from .detectors import DETECTORS
from .receivers import Cancelled, Detected, LDPCCodes, Scheme

RECEIVERS = (*DETECTORS, "cancelling")


class LDPCStreamLink(VectorLink):
    """5G LDPC on all streams of an `OFDMSlot`, with every freedom that `StreamLink` takes.

    A trial of some seconds picks the constellation, and how many of the slot's streams to use.
    Fewer streams cycle over all antennas at the same total power, as ours do. Behind a detector, it
    also picks the scale and the clipping of the LLRs. `about()` has the choices.

    Parameters
    ----------
    k : int
        Payload bits of all streams together.
    slot : `OFDMSlot`
    receiver : "lmmse", "ep", "kbest" or "cancelling"
        The first three are Sionna's detectors: linear, by expectation propagation, and a tree
        search with 64 paths. They have 5G's one codeword on up to four layers, and two on more.
        They need Sionna to run. "cancelling" has a codeword on each stream, filled and decoded in
        turn as ours are. 5G does not have that.
    shaping : bool
        For "cancelling": as for `LDPCLink`, on each stream where it pays. That takes minutes.
    constellation : "qpsk" to "1024qam", optional
    num_layers : int, optional
        For a detector: how many of the slot's streams to use.
    crc_degree : as for `LDPCLink`
        Of each codeword.
    num_iter : int
    target_bler : float
        The block error rate that the trial aims at, by default that of `StreamLink.best`. Give
        both sides the same: on few fades, a design for 0.01 can lose decibels at 0.1.
    label : str, for tables and plots
    """

    def __init__(
        self,
        k: int,
        slot: Any,
        receiver: str = "lmmse",
        *,
        shaping: bool = False,
        constellation: str | None = None,
        num_layers: int | None = None,
        crc_degree: str | None = "CRC16",
        num_iter: int = CONVERGED_ITERATIONS,
        target_bler: float = BEST_TARGET_BLER,
        label: str | None = None,
    ) -> None:
        layer_package("LDPCStreamLink")
        self._receiver = checks.choice("receiver", receiver, RECEIVERS)
        super().__init__(checks.integer("k", k, 1), slot, "")
        self._options: JsonDict = {
            "crc_degree": check_crc_degree(crc_degree),
            "num_iter": checks.integer("num_iter", num_iter, 1, MOST_ITERATIONS),
        }
        bits_a_symbol = None if constellation is None else _bits_of(constellation)
        self._target_bler = target_bler = checks.probability("target_bler", target_bler)
        shaping = checks.flag("shaping", shaping)
        if self._receiver == "cancelling":
            if num_layers is not None:
                raise ValueError(f"num_layers must be None for 'cancelling', got {num_layers}")
            self._scheme: Scheme = self._cancelled(bits_a_symbol, shaping, target_bler)
            self.label = label or f"LDPC streams, cancelled{', shaped' * self._is_shaped}"
            return
        if shaping:
            raise ValueError(
                f"shaping must be False unless receiver='cancelling', got True for {receiver!r}"
            )
        self._scheme = self._detected(bits_a_symbol, num_layers, target_bler)
        self.label = label or f"5G LDPC, {DETECTORS[self._receiver]}"

    def _cancelled(self, bits_a_symbol: int | None, shaping: bool, target_bler: float) -> Cancelled:
        samples = ChannelSamples(self.medium, self.num_symbols, self.num_streams)
        maker = LDPCCodes(bits_a_symbol, shaping, self._options)
        filled = StreamFiller(maker, samples, self.k, self.num_symbols, target_bler).fill(None)
        self._design_esno_db = filled.esno_db
        return Cancelled(filled.placement, filled.codes)

    def _detected(
        self, bits_a_symbol: int | None, num_layers: int | None, target_bler: float
    ) -> Detected:
        slot: Any = self.medium
        length, antennas, streams = dimensions_of(slot)
        if num_layers is not None:
            most = min(streams, antennas) if self._receiver == "kbest" else streams
            num_layers = checks.integer("num_layers", num_layers, 1, most)
        rate = (self.k + crc_length(self._options["crc_degree"])) / length

        def choose() -> Choice:
            trial = DetectorTrial(slot, self._receiver, rate, target_bler)
            return trial.choose(bits_a_symbol, num_layers)

        asked = ["detector", self._receiver, rate, target_bler, bits_a_symbol, num_layers]
        choice = Choice(*remembered(Key.joining(asked, slot.key(length)), choose))
        self._design_esno_db = choice.esno_db
        placement = Placement(streams, tuple(choice.active), length, choice.cycling)
        return Detected(self.k, placement, self._receiver, choice, self._options)

    @property
    def _is_shaped(self) -> bool:
        return any(link.about()["shaped"] for link in self._scheme.links)

    def settings(self) -> JsonDict:
        """Everything that the counts depend on."""
        scheme = self._scheme
        layers = {"layers": list(scheme.placement.active), "cycling": scheme.placement.cycling}
        codewords = [link.settings() | {"channel": None} for link in scheme.links]
        kind = {"link": "ldpc streams", "receiver": self._receiver, "codewords": codewords}
        return super().settings() | kind | self._options | layers | scheme.settings()

    def about(self) -> JsonDict:
        """What helps to find the counts again."""
        names = (link.settings()["constellation"] for link in self._scheme.links)
        return super().about() | {
            "scheme": "ldpc",
            "constellation": " ".join(names),
            "shaped": self._is_shaped,
            "design_bler": self._target_bler,
            "design_esno_db": round(float(self._design_esno_db), 1),
        }

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """Payloads `bits` [B, k] to complex64 vectors [B, num_symbols, S]."""
        return self._scheme.encode(bits).swapaxes(1, 2)

    def decode(self, y: np.ndarray, h: np.ndarray, s: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Payloads and their status; `y` [B, N, R], `h` and `s` are as for `Codec.decode_streams`.

        Behind a detector, `s` is one variance for all antennas.
        """
        return self._scheme.decode(as_vectors(y, h, s, self.num_symbols, self.num_streams))


def _bits_of(constellation: str) -> int:
    points = bit_interleaved_points(constellation)
    name = describe(points)[0]
    m = len(points).bit_length() - 1
    if m not in QAM_BITS or name not in ("qpsk", f"{1 << m}qam"):
        raise ValueError(f"constellation must be square QAM of 4 to 1024 points, got {name}")
    return m
