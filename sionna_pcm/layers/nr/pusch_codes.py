"""The codes of a PUSCH transmitter, from its transport block's size and the user's options."""

import numpy as np

from ...code.mlc_code import MLCPolarCode
from ...code.scrambling import shuffler
from ...code.stream_code import StreamCode
from ...construction.designer import construct
from ...construction.family.code_family import CodeFamily
from ...construction.streams.design import construct_streams
from ...construction.streams.samples import ChannelSamples
from ...inputs.json_values import JsonDict

# The channel that streams are designed for, unless one is given: a small base station, and so
# many independent fades as a slot of a few resource blocks has.
_USUAL_ANTENNAS = 4
_USUAL_FADES = 4
_USUAL_SLOTS = 512


def fixed_code(k: int, num_symbols: int, constellation: str, options: JsonDict) -> MLCPolarCode:
    options = {"scheme": "bicm", **options}
    is_extended = str(options.get("harq")).strip().lower() == "extension"
    if str(options["scheme"]).strip().lower() != "bicm" and not is_extended:
        options.setdefault("interleave", True)
    return construct(k, num_symbols, constellation, **options)


def family(k: int, num_symbols: int, constellation: str, options: JsonDict) -> CodeFamily:
    codes = CodeFamily(num_symbols, constellation, **options)
    if k > codes.max_k:
        raise ValueError(f"tb_size must be at most the family's max_k={codes.max_k}, got {k}")
    return codes


def stream_code(k: int, num_symbols: int, layers: int, users: int, options: JsonDict) -> StreamCode:
    """`num_symbols` counts those of all layers."""
    channel = options.get("channel")
    if channel is None:
        shape = _USUAL_SLOTS, _USUAL_FADES, max(_USUAL_ANTENNAS, users * layers), users * layers
        channel = shuffler().standard_normal((*shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)
    samples = ChannelSamples(channel, num_symbols // layers, layers, users)
    design: JsonDict = options | {"channel": samples}
    return construct_streams(k, num_symbols // layers, layers, **design)
