"""Module paths that earlier releases wrote into pickles, and where their contents live now."""

import importlib
import pkgutil
import re
import sys
from functools import cache, partial
from types import ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]
_MOVED = {
    # Release 0.1
    "construction.construct": ["construction.designer"],
    "kernels.ldpc": ["ldpc.binary_matrix"],
    "simulation.bicm": ["baselines.gray_modem"],
    "simulation.ldpc_link": ["compat.ldpc_pickles"],
    "simulation.link_adaptation": ["links.adaptation"],
    "simulation.links": ["links.base", "links.mlc", "baselines.bicm"],
    # Release 0.2
    "code.parts": ["code.shaping", "code.retransmission"],
    "links.pusch": ["layers.nr.pusch"],
    "links.schemes": ["baselines.schemes"],
    "links.summary": ["links.description"],
    "links.custom_channel": ["channels.custom_channel"],
    **{f"links.{name}": [f"channels.slots.{name}"] for name in ("ofdm_slot", "sionna_slot")},
    **{f"links.{name}": [f"baselines.{name}"] for name in ("bicm", "gray_modem", "ldpc")},
    "links.ldpc_block": ["compat.ldpc_pickles"],
    "links.ldpc_kernel": ["ldpc.binary_matrix"],
    # Release 0.3
    "construction.channels": ["construction.theory.channel_moments"],
    "construction.statistics": ["construction.theory.statistics"],
    # Release 0.4
    "code.alphabet": ["constellations.alphabet"],
    "kernels.codec": ["codec.codec"],
    "runtime.layout": ["code.layout"],
    "simulation.styles": ["simulation.plots.styles"],
    "tensors.encoder": ["backends.graph.encoder"],
    **{f"channels.{name}": [f"channels.slots.{name}"] for name in ("ofdm_slot", "slot_settings")},
    **{
        name: [f"layers.{name}"]
        for name in (
            *("nr.polar_decoder", "nr.pusch", "tf.layers", "tf.polar", "torch.custom_ops"),
            *("torch.handles", "torch.layers", "torch.ops", "torch.polar"),
        )
    },
    # Release 0.6
    "links.loop.closed_loop": ["loop.closed_loop"],
    **{f"links.loop.{x}": ["compat.loop_state"] for x in ("options", "sources", "repair_sizes")},
    "simulation.schemes": ["baselines.schemes"],
    "construction.family.codebook": ["construction.family.code_family"],
    "baselines.ldpc_block": ["compat.ldpc_pickles"],
    "baselines.ldpc_kernel": ["ldpc.binary_matrix", "ldpc.layers"],
}


def announce_moved_modules() -> None:
    """Register stand-ins that import nothing until a class is asked for."""
    for path, homes in _MOVED.items():
        module = ModuleType(f"{_PACKAGE}.{path}")
        vars(module)["__getattr__"] = partial(_look_up, homes)
        sys.modules.setdefault(module.__name__, module)


def _look_up(homes: list[str], name: str) -> Any:
    # Tools ask every module for `__file__`, and `pickle` for any name whose home it seeks. That
    # must not import a framework, nor fail where one is missing.
    for home in () if name.startswith("__") else homes:
        if name in _words_in(home):
            try:
                module = importlib.import_module(f".{home}", _PACKAGE)
            except ModuleNotFoundError as error:
                raise AttributeError(f"{name} needs the module {error.name}") from error
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(name)


@cache
def _words_in(home: str) -> set[str]:
    source = pkgutil.get_data(_PACKAGE, f"{home.replace('.', '/')}.py") or b""
    return set(re.findall(r"\w+", source.decode()))
