"""Links that send one payload on all streams of a slot."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..backends.native.arithmetic import arithmetic_settings
from ..channels.base import Channel
from ..channels.understated_noise import NoiseCheck
from ..channels.vectors import Dimensions, VectorChannel
from ..code.stream_code import StreamCode
from ..codec import Codec
from ..constellations.points import describe
from ..construction.best_settings import BEST_TARGET_BLER, best_crc, best_decoding
from ..construction.streams.design import construct_streams
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..progress import announce
from ..transport.failure_watch import unwatched
from ..transport.whole_codes import list_sizes
from .base import Link, counted, random_payloads
from .counts import Counts


def dimensions_of(slot: object) -> Dimensions:
    if not (isinstance(slot, VectorChannel) and isinstance(slot, Channel)):
        raise TypeError(f"slot must be an OFDMSlot, got {checks.show(slot)}")
    return slot._vector_dimensions()


def payloads_and_slots(rng: np.random.Generator) -> tuple[np.random.Generator, int]:
    """A generator for the payloads and the slots' seed, so that all links meet the same slots."""
    payload_rng, channel_rng = rng.spawn(2)
    return payload_rng, int(channel_rng.integers(1 << 62))


class VectorLink(Link):
    """Its `num_symbols` are those of one stream, so its throughput counts bits a vector."""

    def __init__(self, k: int, slot: Any, label: str) -> None:
        self.num_symbols, _, self.num_streams = dimensions_of(slot)
        self.k = k
        self.medium = slot
        self.channel = slot.name
        self.label = label

    @abstractmethod
    def encode(self, bits: np.ndarray) -> np.ndarray:
        """Payloads [B, k] to complex64 vectors [B, num_symbols, S]."""

    @abstractmethod
    def decode(self, y: np.ndarray, h: np.ndarray, s: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Payloads [B, k] and their status [B]. The inputs are as for `Codec.decode_streams`."""

    def settings(self) -> JsonDict:
        sizes = {"k": self.k, "num_symbols": self.num_symbols, "num_streams": self.num_streams}
        return sizes | {"channel": self.channel}

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads at `esno_db`, one a slot, drawing from `rng`."""
        assert isinstance(self.medium, VectorChannel)
        payload_rng, seed = payloads_and_slots(rng)
        bits = random_payloads(blocks, self.k, payload_rng)
        x = self.encode(bits).swapaxes(1, 2)
        observations = self.medium._observations(x, 10 ** (-esno_db / 10), seed)
        results = [self.decode(y, h, no[None]) for y, h, no in observations]
        decoded, accepted = map(np.concatenate, zip(*results, strict=True))
        return counted(self, bits, decoded, accepted, blocks_a_slot=1)

    @property
    def _bits_a_symbol(self) -> float:
        return self.k / (self.num_symbols * self.num_streams)

    def _check_channel(self, check: NoiseCheck, esno_db: float) -> None:
        """The slot's own equalizer plays no part, nor does its `no_eff`."""
        check.has_obstacle(self.medium, is_equalized=False)


class StreamLink(VectorLink):
    """A `StreamCode` on all streams of an `OFDMSlot`, with the cancelling decoder.

    A block takes one slot. The receiver has the slot's channel estimate, and counts its error as
    noise. Es/N0 is that of one stream at one receive antenna, and throughput is in bits a vector.

    Parameters
    ----------
    code : StreamCode
    slot : `OFDMSlot`
        With the code's numbers of streams and symbols.
    list_size, adaptive, arithmetic : as for `Codec`
    label : str, for tables and plots

    Examples
    --------
    ::

        slot = OFDMSlot("TDL-C", 4, num_streams=4, num_rx_antennas=4, estimation="lmmse")
        ours = StreamLink.best(12 * slot.num_symbols, slot)
        theirs = LDPCStreamLink(ours.k, slot, "lmmse")
    """

    def __init__(
        self,
        code: StreamCode,
        slot: Any,
        *,
        list_size: int = 32,
        adaptive: bool = False,
        arithmetic: str = "auto",
        label: str | None = None,
    ) -> None:
        if not isinstance(code, StreamCode):
            raise TypeError(f"code must be a StreamCode, got {checks.show(code)}")
        self.code = code
        super().__init__(code.k, slot, label or f"Polar streams{', shaped' * self._is_shaped}")
        if (code.num_streams, code.num_symbols) != (self.num_streams, self.num_symbols):
            raise ValueError(
                f"code must have the {self.num_streams} streams of {self.num_symbols} symbols of "
                f"{self.channel!r}, got {code.num_streams} of {code.num_symbols}"
            )
        self._codec = Codec(code, list_size, adaptive, num_threads=1, arithmetic=arithmetic)

    @classmethod
    def best(
        cls,
        k: int,
        slot: Any,
        shaping: bool = False,
        *,
        target_bler: float = BEST_TARGET_BLER,
        crc_degree: str | int | None = "auto",
        scheme: str = "auto",
        label: str | None = None,
    ) -> Self:
        """Design a code and its decoder as the published results do, and print the choices.

        Parameters
        ----------
        k, shaping, target_bler, scheme : as for `construct_streams`
        slot, label : as for the class
        crc_degree : as for `MLCLink.best`
        """
        length, _, streams = dimensions_of(slot)
        crc_degree = stream_crc(k, slot, target_bler, crc_degree)
        design: JsonDict = {
            "shaping": shaping,
            "crc_degree": crc_degree,
            "target_bler": target_bler,
            "scheme": scheme,
        }
        code = construct_streams(k, length, streams, channel=slot, **design)
        decoding = best_decoding(crc_degree, target_bler)
        link = cls(code, slot, **decoding, label=label)
        shown = ", ".join(f"{name}={value!r}" for name, value in (design | decoding).items())
        announce(f"Best settings for {link.label} on {link.channel}: {shown}\n{code}")
        return link

    @property
    def _is_shaped(self) -> bool:
        return any(code.shaping for code in self.code._sent_codes)

    def settings(self) -> JsonDict:
        """Everything that the counts depend on."""
        codec = self._codec
        levels = (len(code.level_sizes) for code in self.code._sent_codes)
        arithmetic = [arithmetic_settings(codec.arithmetic, x, codec.list_size) for x in levels]
        return super().settings() | {
            "link": "streams",
            "code": self.code.fingerprint,
            "list_size": codec.list_size,
            "adaptive": codec.adaptive,
            "ladder": list_sizes(codec.list_size, codec.adaptive),
            "streams": arithmetic,
        }

    def about(self) -> JsonDict:
        """What helps to find the counts again."""
        codes = self.code._sent_codes
        return super().about() | {
            "scheme": "mlc" if any(code.scheme == "mlc" for code in codes) else "bicm",
            "receiver": "cancelling",
            "constellation": " ".join(describe(code.points)[0] for code in codes),
            "payloads": [code.k if code else 0 for code in self.code.codes],
            "cycling": self.code.cycling,
            "crc_degree": codes[0].crc_degree,
            "shaped": self._is_shaped,
            "design_channel": codes[0].channel,
        }

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """Payloads `bits` [B, k] to complex64 vectors [B, num_symbols, S]."""
        return self._codec.encode(bits)

    def decode(self, y: np.ndarray, h: np.ndarray, s: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Payloads and CRC status; `y`, `h` and `s` are as for `Codec.decode_streams`."""
        with unwatched():
            return self._codec.decode_streams(y, h, s)


def stream_crc(k: int, slot: Any, target_bler: float, crc_degree: str | int | None) -> str | None:
    """That of `MLCLink.best`, for a stream with an equal share."""
    length, _, streams = dimensions_of(slot)
    share = max(checks.integer("k", k, 1) // streams, 1)
    return best_crc((share, length, "1024qam"), target_bler, crc_degree)
