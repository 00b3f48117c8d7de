"""The schemes that comparisons of link adaptation name, all with the payloads of one MCS table."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..channels.memoryless import Rician
from ..construction.family.code_family import CodeFamily
from ..construction.mcs import mcs_table as entries_of
from ..construction.settings import method_for
from ..inputs import checks
from ..links.loop.closed_loop import ClosedLoop
from .schemes import scheme_link

_FAMILIES: dict[str, dict[str, Any]] = {
    "rf2": {},
    "rf1": {"method": "rf1"},
    "shaped": {"shaping": True},
}
_FIXED = ("bicm", "bicm-shaped", "ldpc", "ldpc-crc", "ldpc-shaped")
# Adaptation follows a slot's mean gain, so a fixed code only meets the fades within it.
_FADES_WITHIN_A_SLOT = Rician(3)


def loop_scheme(name: str) -> str:
    return checks.choice("scheme", method_for(name), (*_FAMILIES, *_FIXED))


def loop_maker(
    name: str,
    length: int,
    *,
    mcs_table: int = 2,
    crc_degree: str | None = "CRC16",
    list_size: int = 32,
    adaptive: bool = False,
    arithmetic: str = "auto",
    ldpc_decoder: str = "compiled",
    ldpc_iterations: int = 20,
    max_transmissions: int = 1,
) -> Callable[..., ClosedLoop]:
    """Designs the codes once. The result takes a slot of `length` symbols, and the delays."""
    name, entries = loop_scheme(name), entries_of(mcs_table)
    decoding: dict[str, Any] = {
        "list_size": list_size,
        "adaptive": adaptive,
        "arithmetic": arithmetic,
    }
    versions = min(max_transmissions, checks.MAX_RVS)
    loop = partial(ClosedLoop, max_transmissions=max_transmissions)
    if name in _FAMILIES:
        names = list(dict.fromkeys(entry.constellation for entry in entries))
        family = CodeFamily(length, names, crc_degree=crc_degree, **_FAMILIES[name])
        payloads = [entry.payload(length) for entry in entries]
        return partial(loop, family, payloads=payloads, **decoding)
    design: dict[str, Any] = {"crc_degree": crc_degree, "channel": _FADES_WITHIN_A_SLOT}
    if not name.endswith("shaped") and versions > 1:  # shaped codes repeat their symbols
        design |= {"num_rvs": versions, "harq": "extension"}
    ldpc: dict[str, Any] = {"ldpc_decoder": ldpc_decoder, "ldpc_iterations": ldpc_iterations}
    links = [
        scheme_link(
            "ldpc-crc" if name == "ldpc-shaped" and entry.num_bits_per_symbol < 4 else name,
            entry.payload(length),
            length,
            entry.constellation,
            channel=_FADES_WITHIN_A_SLOT,
            design=design,
            **decoding,
            **ldpc,
        )
        for entry in entries
    ]
    return partial(loop, links)
