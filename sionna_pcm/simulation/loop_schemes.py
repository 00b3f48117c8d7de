"""The schemes that comparisons of link adaptation name, all with the payloads of one MCS table."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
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
# Up to this rate, a family keeps to the table's constellation too.
_CROWDED_RATE = 0.5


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
    any_constellation: bool = False,
    harq: str = "resend",
) -> Callable[..., ClosedLoop]:
    """Designs the codes once. The result takes a slot of `length` symbols, and the delays.

    A family chooses each payload's constellation. With `any_constellation`, so may fixed codes.
    """
    name, entries = loop_scheme(name), entries_of(mcs_table)
    decoding: dict[str, Any] = {
        "list_size": list_size,
        "adaptive": adaptive,
        "arithmetic": arithmetic,
    }
    if harq == "repair" and name not in (*_FAMILIES, "ldpc-crc"):
        raise ValueError(f"scheme must be rf2, rf1, shaped or ldpc-crc for repairs, got {name!r}")
    versions = 1 if harq == "repair" else min(max_transmissions, checks.MAX_RVS)
    loop = partial(ClosedLoop, max_transmissions=max_transmissions, harq=harq)
    names = list(dict.fromkeys(entry.constellation for entry in entries))
    if name in _FAMILIES:
        family = CodeFamily(length, names, crc_degree=crc_degree, **_FAMILIES[name])
        payloads = [entry.payload(length) for entry in entries]
        return partial(loop, family, payloads=payloads, **decoding)
    design: dict[str, Any] = {"crc_degree": crc_degree, "channel": _FADES_WITHIN_A_SLOT}
    if not name.endswith("shaped") and versions > 1:  # shaped codes repeat their symbols
        design |= {"num_rvs": versions, "harq": "extension"}
    ldpc: dict[str, Any] = {"ldpc_decoder": ldpc_decoder, "ldpc_iterations": ldpc_iterations}
    sizes = [(entry.payload(length), entry.constellation) for entry in entries]
    if any_constellation:
        higher = dict(pairwise(names))
        sizes += [
            (entry.payload(length), higher[entry.constellation])
            for entry in entries
            if entry.constellation in higher and entry.coderate > _CROWDED_RATE
        ]
    links = [
        scheme_link(
            "ldpc-crc" if name == "ldpc-shaped" and constellation == "qpsk" else name,
            k,
            length,
            constellation,
            channel=_FADES_WITHIN_A_SLOT,
            design=design,
            **decoding,
            **ldpc,
        )
        for k, constellation in sizes
    ]
    return partial(loop, links)
