"""Polar-coded modulation for the Sionna link simulator.

`construct` designs a code. `Codec` runs it on NumPy arrays, the layers and the PUSCH blocks run it
in Sionna, and `Simulator` measures it.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .channels.memoryless import Rician
from .code.mlc_code import MLCPolarCode
from .code.stream_code import StreamCode
from .compat.moved_modules import announce_moved_modules
from .construction.control import construct_control
from .construction.designer import construct
from .construction.mcs import construct_mcs, mcs_table
from .construction.theory.estimates import (
    estimate_sc_bler,
    normal_approximation_bler,
    normal_approximation_esno_db,
)
from .construction.theory.statistics import level_statistics
from .layers.keras_loading import announce_layers
from .sionna_line import has_supported_sionna, layer_package, line_module
from .warning_kinds import (
    ChannelWarning,
    DecodingWarning,
    DesignWarning,
    InputWarning,
    LoopWarning,
    PCMWarning,
    StoreWarning,
)

__version__ = "0.7.1"

# What needs Sionna is left out, so that `from sionna_pcm import *` works without it.
__all__ = [
    "BICMPolarLink",
    "ChannelWarning",
    "ClosedLoop",
    "CodeFamily",
    "Codebook",
    "Codec",
    "CustomChannel",
    "CustomLink",
    "DecodingWarning",
    "DesignWarning",
    "HARQLink",
    "InputWarning",
    "LDPCLink",
    "LDPCStreamLink",
    "LinkAdaptation",
    "LoopWarning",
    "MLCLink",
    "MLCPolarCode",
    "OFDMSlot",
    "PCMWarning",
    "Rician",
    "Simulator",
    "StoreWarning",
    "StreamCode",
    "StreamLink",
    "construct",
    "construct_control",
    "construct_mcs",
    "construct_streams",
    "estimate_sc_bler",
    "export_bler_tables",
    "lead",
    "level_statistics",
    "load_curves",
    "mcs_table",
    "normal_approximation_bler",
    "normal_approximation_esno_db",
    "plot_curves",
    "save_curves",
]
_LAYERS = ("MLCPolarConstructor", "MLCPolarEncoder", "MultilevelMapper", "MultistageSCLDecoder")
_STREAMS = ("CancellingDecoder", "StreamEncoder")
_POLAR = ("Polar5GDecoder", "PolarSCLDecoder")
# These are built on Sionna's own blocks, and are the same on both of its lines.
_NR = {
    "PolarPUSCHReceiver": "pusch",
    "PolarPUSCHTransmitter": "pusch",
    "TBDecoder": "transport_block",
}
# These have a module for each line of Sionna.
_BY_LINE = {"layers": _LAYERS, "streams": _STREAMS, "polar": _POLAR, "ldpc": ("LDPC5GDecoder",)}
_MODULE_OF_LAYER = {name: module for module, names in _BY_LINE.items() for name in names}
# These need Numba or Matplotlib, which are slow to import.
_ON_FIRST_USE = {
    "BICMPolarLink": "baselines.bicm",
    "ClosedLoop": "loop.closed_loop",
    "CodeFamily": "construction.family.code_family",
    "Codebook": "construction.family.code_family",
    "Codec": "codec",
    "CustomChannel": "channels.custom_channel",
    "CustomLink": "links.custom_link",
    "HARQLink": "links.harq",
    "LDPCLink": "baselines.ldpc",
    "LDPCStreamLink": "baselines.mimo.link",
    "LinkAdaptation": "links.adaptation",
    "MLCLink": "links.mlc",
    "OFDMSlot": "channels.slots.ofdm_slot",
    "Simulator": "simulation.simulator",
    "StreamLink": "links.streams",
    "construct_streams": "construction.streams.design",
    "export_bler_tables": "simulation.sys_tables",
    "lead": "simulation.leads",
    "load_curves": "simulation.loading",
    "plot_curves": "simulation.plots.curves",
    "save_curves": "simulation.reports",
}

announce_layers(list(_MODULE_OF_LAYER))
announce_moved_modules()

if TYPE_CHECKING:
    from .baselines.bicm import BICMPolarLink
    from .baselines.ldpc import LDPCLink
    from .baselines.mimo.link import LDPCStreamLink
    from .channels.custom_channel import CustomChannel
    from .channels.slots.ofdm_slot import OFDMSlot
    from .codec import Codec
    from .construction.family.code_family import Codebook, CodeFamily
    from .construction.streams.design import construct_streams
    from .layers.nr.pusch import PolarPUSCHReceiver as PolarPUSCHReceiver
    from .layers.nr.pusch import PolarPUSCHTransmitter as PolarPUSCHTransmitter
    from .layers.nr.transport_block import TBDecoder as TBDecoder
    from .layers.tf.layers import MLCPolarConstructor as MLCPolarConstructor
    from .layers.tf.layers import MLCPolarEncoder as MLCPolarEncoder
    from .layers.tf.layers import MultilevelMapper as MultilevelMapper
    from .layers.tf.layers import MultistageSCLDecoder as MultistageSCLDecoder
    from .layers.tf.ldpc import LDPC5GDecoder as LDPC5GDecoder
    from .layers.tf.polar import Polar5GDecoder as Polar5GDecoder
    from .layers.tf.polar import PolarSCLDecoder as PolarSCLDecoder
    from .layers.tf.streams import CancellingDecoder as CancellingDecoder
    from .layers.tf.streams import StreamEncoder as StreamEncoder
    from .links.adaptation import LinkAdaptation
    from .links.custom_link import CustomLink
    from .links.harq import HARQLink
    from .links.mlc import MLCLink
    from .links.streams import StreamLink
    from .loop.closed_loop import ClosedLoop
    from .simulation.leads import lead
    from .simulation.loading import load_curves
    from .simulation.plots.curves import plot_curves
    from .simulation.reports import save_curves
    from .simulation.simulator import Simulator
    from .simulation.sys_tables import export_bler_tables
else:  # hidden from type checkers, which would then accept any name

    def __getattr__(name: str) -> Any:
        if name in _MODULE_OF_LAYER:
            module = line_module(_MODULE_OF_LAYER[name], name)
        elif name in _NR:
            layer_package(name)
            module = importlib.import_module(f".layers.nr.{_NR[name]}", __name__)
        elif name in _ON_FIRST_USE:
            module = importlib.import_module(f".{_ON_FIRST_USE[name]}", __name__)
        else:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(module, name)
        return globals()[name]


def __dir__() -> list[str]:
    """`help` fetches every name here, so those that need Sionna are listed only beside it."""
    return sorted([*__all__, *((*_MODULE_OF_LAYER, *_NR) if has_supported_sionna() else ())])
