"""The schemes that comparisons name, all at one payload and symbol count."""

from functools import partial
from typing import Any

from ..construction.designer import construct
from ..construction.settings import method_for
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..links.base import Link, LinkSource
from ..links.harq import HARQLink
from ..links.mlc import MLCLink
from .bicm import BICMPolarLink
from .ldpc import LDPCLink, shaped_if_possible

_DESIGNS: dict[str, JsonDict] = {
    "rf1": {"method": "rf1"},
    "rf2": {"method": "rf2"},
    "ga": {"method": "ga"},
    "shaped": {"shaping": True},
    "bicm": {"scheme": "bicm"},
    "bicm-shaped": {"scheme": "bicm", "shaping": True},
    "auto": {"scheme": "auto"},
    "auto-shaped": {"scheme": "auto", "shaping": True},
}
SCHEMES = (*_DESIGNS, "bicm-polar", "ldpc", "ldpc-crc", "ldpc-shaped")


def scheme_link(
    name: str,
    k: int,
    num_symbols: int,
    constellation: Any,
    *,
    channel: Any = "awgn",
    list_size: int = 32,
    adaptive: bool = False,
    arithmetic: str = "auto",
    ldpc_decoder: str = "compiled",
    ldpc_iterations: int = 20,
    design: JsonDict | None = None,
    harq: JsonDict | None = None,
    may_stay_unshaped: bool = False,
) -> LinkSource:
    """`design` holds keywords for `construct`, and `harq` those for `HARQLink`.

    GA is redesigned at each SNR unless `design` fixes one. With `may_stay_unshaped`, a size at
    which LDPC cannot be shaped is no error.
    """
    name = checks.choice("scheme", method_for(name), SCHEMES)
    size = (k, num_symbols, constellation)
    keywords = {"channel": channel, **(design or {})}
    crc_degree = keywords.get("crc_degree", "CRC16")
    # An order that is kept for MLC's sake must not cost a baseline its Gray labels.
    is_gray = str(keywords.get("labeling")).strip().lower() == "gray"
    common: JsonDict = {"channel": channel, "labeling": "gray" if is_gray else "sp"}
    link: Any
    if name == "bicm-polar":
        link = BICMPolarLink(
            *size, crc_degree=crc_degree, list_size=list_size, arithmetic=arithmetic, **common
        )
    elif name.startswith("ldpc"):
        common |= {"num_iter": ldpc_iterations, "decoder": ldpc_decoder}
        common |= {"crc_degree": None if name == "ldpc" else crc_degree}
        common |= {key: keywords[key] for key in ("num_rvs", "target_bler") if key in keywords}
        if name == "ldpc-shaped" and may_stay_unshaped:
            link = shaped_if_possible(LDPCLink, size, common)
        else:
            link = LDPCLink(*size, **common, shaping=name == "ldpc-shaped")
    else:
        running = {
            "list_size": list_size,
            "adaptive": adaptive,
            "channel": channel,
            "arithmetic": arithmetic,
        }
        our_link = partial(_own_link, size, _DESIGNS[name] | keywords, running, harq)
        return our_link if name == "ga" and harq is None else our_link()
    return with_harq(link, harq)


def with_harq(link: Any, harq: JsonDict | None) -> Link:
    return link if harq is None else HARQLink(link, **harq)


def _own_link(
    size: Any,
    design: JsonDict,
    running: JsonDict,
    harq: Any,
    esno_db: float | None = None,
) -> Link:
    keywords: JsonDict = {"design_esno_db": esno_db, **design}
    return with_harq(MLCLink(construct(*size, **keywords), **running), harq)
