"""The schemes that comparisons name, all at one payload and symbol count."""

from functools import partial
from typing import Any

from ..code import checks
from ..construction.construct import construct
from ..construction.designer import method_for
from .base import Link, LinkSource
from .bicm import BICMPolarLink
from .ldpc import LDPCLink
from .mlc import MLCLink

SCHEMES = ("rf1", "rf2", "ga", "shaped", "bicm-polar", "ldpc", "ldpc-crc")


def scheme_link(
    name: str,
    k: int,
    num_symbols: int,
    constellation: Any,
    *,
    channel: Any = "awgn",
    list_size: int = 32,
    adaptive: bool = False,
    ldpc_decoder: str = "compiled",
    design: dict[str, Any] | None = None,
) -> LinkSource:
    """`design` holds keywords for `construct`. GA is redesigned at each SNR unless it fixes one."""
    name, size = checks.choice("scheme", method_for(name), SCHEMES), (k, num_symbols, constellation)
    keywords = {"channel": channel, **(design or {})}
    crc_degree = keywords.get("crc_degree", "CRC16")

    running = {"list_size": list_size, "adaptive": adaptive, "channel": channel}
    if name == "bicm-polar":
        return BICMPolarLink(*size, crc_degree=crc_degree, list_size=list_size, channel=channel)
    if name.startswith("ldpc"):
        crc_degree = crc_degree if name == "ldpc-crc" else None
        return LDPCLink(*size, crc_degree=crc_degree, decoder=ldpc_decoder, channel=channel)
    if name == "ga":
        return partial(_own_link, size, {"method": "ga"} | keywords, running)
    changes: dict[str, Any] = {"shaping": True} if name == "shaped" else {"method": name}
    return _own_link(size, changes | keywords, running)


def _own_link(
    size: Any, design: dict[str, Any], running: dict[str, Any], esno_db: float | None = None
) -> Link:
    keywords: dict[str, Any] = {"design_esno_db": esno_db, **design}
    return MLCLink(construct(*size, **keywords), **running)
