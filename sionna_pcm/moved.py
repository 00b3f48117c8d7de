"""Module paths that pickles of release 0.1 name, and where their classes live now."""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

_MOVED = {
    "construction.construct": {"construct": "construction.designer"},
    "kernels.ldpc": {"BinaryMatrix": "links.ldpc_kernel"},
    "simulation.bicm": {"GrayModem": "links.gray_modem"},
    "simulation.ldpc_link": {"LDPCLink": "links.ldpc"},
    "simulation.link_adaptation": {"LinkAdaptation": "links.adaptation"},
    "simulation.links": {
        "Link": "links.base",
        "FixedRateLink": "links.base",
        "MLCLink": "links.mlc",
        "BICMLink": "links.bicm",
        "BICMPolarLink": "links.bicm",
    },
}


def announce_moved_modules() -> None:
    """Register stand-ins that import nothing until a class is asked for."""
    for path, homes in _MOVED.items():
        module = ModuleType(f"{__package__}.{path}")
        vars(module)["__getattr__"] = partial(_look_up, homes)
        sys.modules.setdefault(module.__name__, module)


def _look_up(homes: dict[str, str], name: str) -> Any:
    if name not in homes:
        raise AttributeError(name)
    return getattr(importlib.import_module(f".{homes[name]}", __package__), name)
