"""The one call that makes a code for several streams."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...code.crc import check_crc_degree, crc_length
from ...code.mlc_code import MLCPolarCode
from ...code.stream_code import StreamCode
from ...codec import Codec
from ...inputs import checks
from ...inputs.json_values import JsonDict
from ...streams.cancelling import Coder
from ..assembly import assemble
from ..designer import DESIGN_OPTIONS, Designer
from ..settings import Settings
from ..theory.channel_moments import from_gains
from .constellations import QAM_BITS, suitable_bits
from .filling import Candidate, StreamFiller
from .poor_slots import PoorSlots
from .samples import ChannelSamples

# Code rates near which each scheme does best. MLC loses nothing by a larger constellation.
_MLC_CODERATE = 0.5
_BICM_CODERATE = 0.6
_TRIAL_LISTS = 4, 32


def construct_streams(
    k: int,
    num_symbols: int,
    num_streams: int,
    *,
    channel: Any,
    shaping: bool = False,
    scheme: str = "auto",
    constellation: Any = None,
    cycling: bool | None = None,
    crc_degree: str | int | None = "CRC16",
    target_bler: float = 0.1,
    method: str = "rf2",
    labeling: str = "sp",
    parity_bits: int | str = 0,
) -> StreamCode:
    """Design a code for each stream of a MIMO link, for a receiver that cancels them in turn.

    The payload is shared so that all streams get through in nearly every slot. A stream that is
    better left empty is left empty. A trial of a few seconds then picks each stream's scheme and
    constellation, and its levels are filled for its poor slots.

    Parameters
    ----------
    k : int
        Payload bits of all streams together, without their CRCs.
    num_symbols : int
        The vectors of a block: the symbols of one stream.
    num_streams : int, 1 to 12
    channel : `OFDMSlot`, or complex matrices [slots, samples, R, S]
        A slot is what one block meets, and `samples` are some of its vectors. A few hundred slots
        will do. The matrices are taken under white noise, so whiten any interference first.
    shaping : bool
        Send points of low energy more often, on the streams where that pays.
    scheme : "auto", "mlc" or "bicm"
    constellation : as for `construct`, optional
        For all streams. By default each gets its own, from QPSK to 1024-QAM.
    cycling : bool, optional
        As for `StreamCode`. By default the streams cycle, unless that loses, as behind a precoder.
    crc_degree : as for `construct`
        Of each stream.
    target_bler : float
        Of the whole block.
    method, labeling, parity_bits : as for `construct`

    Examples
    --------
    >>> import numpy as np
    >>> h = np.random.default_rng(0).normal(size=(200, 64, 2, 2, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]
    >>> code = construct_streams(400, 64, 2, channel=h)
    >>> code.codes[0].k < code.codes[1].k
    True
    """
    k = checks.integer("k", k, 1)
    num_symbols = checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS)
    num_streams = checks.integer("num_streams", num_streams, 1, checks.MAX_STREAMS)
    cycling = None if cycling is None else checks.flag("cycling", cycling)
    target_bler = checks.probability("target_bler", target_bler)
    options = {"scheme": scheme, "shaping": shaping, "crc_degree": crc_degree, "method": method}
    options |= {"labeling": labeling, "parity_bits": parity_bits}
    Designer("qpsk" if constellation is None else constellation, **options)  # it checks them
    is_sampled = isinstance(channel, ChannelSamples)  # by PUSCH, with its other users
    samples = channel if is_sampled else ChannelSamples(channel, num_symbols, num_streams)
    maker = _PolarCodes(constellation, options, samples.name)
    placement, codes, esno_db = StreamFiller(maker, samples, k, num_symbols, target_bler).fill(
        cycling
    )
    by_stream = dict(zip(placement.active, codes, strict=True))
    return StreamCode(
        [by_stream.get(stream) for stream in range(num_streams)],
        placement.cycling,
        reason=f"on {samples.name}, BLER {target_bler:g} is expected near {esno_db:.1f} dB",
    )


STREAM_OPTIONS: JsonDict = construct_streams.__kwdefaults__ or {}


class _PolarCodes:
    def __init__(self, constellation: Any, options: JsonDict, channel_name: str) -> None:
        self._constellation = constellation
        self._options = options
        self._channel_name = channel_name
        checked = Settings(
            "qpsk" if constellation is None else constellation, DESIGN_OPTIONS | options
        )
        self._schemes = ("mlc", "bicm") if checked.scheme == "auto" else (checked.scheme,)
        self._shaping = checked.shaping
        self.overhead_bits = crc_length(check_crc_degree(options["crc_degree"]))
        self.most_bits_a_symbol = QAM_BITS[-1] if constellation is None else checked.num_levels

    def candidates(self, rate: float) -> list[Candidate]:
        candidates = []
        for scheme in self._schemes:
            points = [self._constellation]
            if self._constellation is None:
                wanted = (_MLC_CODERATE, 1) if scheme == "mlc" else (_BICM_CODERATE, 2)
                points = [f"{1 << m}qam" for m in suitable_bits(rate, *wanted)]
            candidates += [Candidate(qam, scheme, self._shaping) for qam in points]
        return candidates

    def build(
        self, candidate: Candidate, k: int, num_symbols: int, fades: PoorSlots
    ) -> MLCPolarCode:
        gains = fades.gains
        # These are the slots that fail already, so BICM's design need not deepen their fades.
        channel = replace(from_gains(self._channel_name, gains / gains.mean()), is_memoryless=True)
        chosen = {"scheme": candidate.scheme, "shaping": candidate.shaping, "channel": channel}
        options = (
            DESIGN_OPTIONS | self._options | chosen | {"interleave": candidate.scheme == "mlc"}
        )
        return assemble(Settings(candidate.constellation, options), k, num_symbols)

    def coders(self, built: MLCPolarCode) -> Sequence[Coder]:
        return [_TrialCoder(built, size) for size in _TRIAL_LISTS]


class _TrialCoder:
    """On floats, so that every machine decides alike."""

    def __init__(self, code: MLCPolarCode, list_size: int) -> None:
        codec = Codec(code, list_size, num_threads=1, arithmetic="float32")
        self.k = code.k
        self.encode = codec.encode
        self.decode = codec.decode
