"""Multilevel polar-coded modulation for the Sionna link simulator."""

import importlib
from typing import Any

from .code.mlc_code import MLCPolarCode
from .construction.channels import Rician
from .construction.construct import construct
from .construction.estimates import (
    estimate_sc_bler,
    normal_approximation_bler,
    normal_approximation_esno_db,
)
from .construction.mcs import construct_mcs, mcs_table
from .construction.statistics import level_statistics
from .keras_loading import announce_layers
from .moved import announce_moved_modules
from .sionna_line import layer_package

__version__ = "0.2.0"

_LAYERS = ("MLCPolarConstructor", "MLCPolarEncoder", "MultilevelMapper", "MultistageSCLDecoder")
# These need Numba or Matplotlib, which are slow to import.
_ON_FIRST_USE = {
    "Codec": "kernels.codec",
    "Simulator": "simulation.simulator",
    "MLCLink": "links.mlc",
    "BICMPolarLink": "links.bicm",
    "LDPCLink": "links.ldpc",
    "LinkAdaptation": "links.adaptation",
    "CustomChannel": "links.custom_channel",
    "OFDMSlot": "links.ofdm_slot",
    "load_curves": "simulation.loading",
    "export_bler_tables": "simulation.sys_tables",
    "plot_curves": "simulation.plots",
    "save_curves": "simulation.reports",
}

# The layers are left out, so that `from sionna_pcm import *` works without Sionna.
__all__ = [
    "MLCPolarCode",
    "Rician",
    "construct",
    "construct_mcs",
    "estimate_sc_bler",
    "level_statistics",
    "mcs_table",
    "normal_approximation_bler",
    "normal_approximation_esno_db",
]
__all__ += list(_ON_FIRST_USE)

announce_layers(_LAYERS)
announce_moved_modules()


def __getattr__(name: str) -> Any:
    if name in _LAYERS:
        module = f"{layer_package(name)}.layers"
    elif name in _ON_FIRST_USE:
        module = _ON_FIRST_USE[name]
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, *_LAYERS])
