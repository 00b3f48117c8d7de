"""The schemes that comparisons name, all at one payload and symbol count."""

from typing import Any

from ..code import checks
from ..construction.construct import construct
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
    name, size = checks.choice("scheme", name, SCHEMES), (k, num_symbols, constellation)
    keywords = {"channel": channel, **(design or {})}
    crc_degree = keywords.get("crc_degree", "CRC16")

    def multilevel(**changes: Any) -> Link:
        code = construct(*size, **(changes | keywords))
        return MLCLink(code, list_size=list_size, adaptive=adaptive, channel=channel)

    if name == "bicm-polar":
        return BICMPolarLink(*size, crc_degree=crc_degree, list_size=list_size, channel=channel)
    if name.startswith("ldpc"):
        crc_degree = crc_degree if name == "ldpc-crc" else None
        return LDPCLink(*size, crc_degree=crc_degree, decoder=ldpc_decoder, channel=channel)
    if name == "ga":
        return lambda esno_db: multilevel(method="ga", design_esno_db=esno_db)
    return multilevel(shaping=True) if name == "shaped" else multilevel(method=name)
