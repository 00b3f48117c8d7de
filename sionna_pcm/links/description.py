"""A link's description as flat settings, for a live link or one that a file recorded.

Whatever a link gives in `settings` or `about` is part of it, and so reaches every report.
"""

import math
import re

import numpy as np

from ..compat.store_keys import implied_num_symbols
from ..compat.wrong_counts import MARKS
from ..inputs.digests import digest
from ..inputs.json_values import JsonDict
from .base import Link
from .counts import Counts

COLUMNS = (
    *("scheme", "k", "num_symbols", "constellation", "crc_degree", "method", "shaped"),
    *("channel", "design_channel", "list_size", "adaptive", "harq", "seed"),
)
# What a loop's tuner sets anew for each point of a curve.
TUNED = ("margin_db", "deadline_margins_db", "repair_margin_db", "harq_margins_db")
_NO_SETTINGS = ("label", "link", "reason", "binary", *MARKS)
# These mostly follow from other settings, and would only repeat a difference.
_DERIVED = ("design_esno_db", "num_blocks", "ladder", "n", "warm_up", "needs")
_LONGEST_LIST = 64


class RecordedLink(Link):
    """What a file says of a link. It cannot be simulated."""

    def __init__(self, settings: JsonDict, about: JsonDict) -> None:
        self._settings = settings
        self._about = about
        columns = facts_of(self)
        self.channel = columns["channel"] or "an unrecorded channel"
        self.num_symbols = columns["num_symbols"] or math.nan  # type: ignore[assignment]
        known = columns["scheme"] or "link", columns["constellation"], f"k={columns['k']}"
        self.label = about.get("label") or " ".join(filter(None, known)).removesuffix(" k=None")

    def settings(self) -> JsonDict:
        return self._settings

    def about(self) -> JsonDict:
        return self._about

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        raise TypeError(f"link must be made anew to simulate it, got the loaded {self.label!r}")


def facts_of(link: Link, recorded: JsonDict | None = None) -> JsonDict:
    """`COLUMNS`, then all else that the link says of itself or that the simulator `recorded`."""
    settings = link.settings()
    facts = settings.get("binary", {}) | {"num_symbols": implied_num_symbols(settings)}
    facts |= {"scheme": settings.get("link")} | settings | (recorded or {}) | link.about()
    if facts["scheme"] == "adaptation":
        facts.setdefault("channel", "block rayleigh")
    if "crc_degree" in facts:
        facts["crc_degree"] = facts["crc_degree"] or "none"
    settings = {name: value for name, value in facts.items() if name not in _NO_SETTINGS}
    return dict.fromkeys(COLUMNS) | _flattened(settings)


def with_links_own(facts: JsonDict) -> JsonDict:
    """Those that are set. What a loop holds for its links stands under the links' own names."""
    return {name.removeprefix("links."): x for name, x in facts.items() if x is not None}


def is_loop(link: Link) -> bool:
    return link.settings().get("link") == "loop"


def streams_of(link: Link) -> int:
    """How many streams of equal Es/N0 carry one block."""
    settings = link.settings()
    return settings["num_streams"] if settings.get("link") in ("streams", "ldpc streams") else 1


def is_digest(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch("[0-9a-f]{32,}", value) is not None


def is_minor(name: str, value: object) -> bool:
    """Whether a setting is worth reading only where no other tells two links apart."""
    return name.rpartition(".")[2] in _DERIVED or name.endswith("revision") or is_digest(value)


def _flattened(facts: JsonDict, prefix: str = "") -> JsonDict:
    """One number or text for each name.

    >>> _flattened({"loop": {"delay": 2}, "links": [{"k": 8, "L": 4}, {"k": 16, "L": 4}]})
    {'loop.delay': 2, 'links.k': '8 16', 'links.L': 4}
    """
    flat: JsonDict = {}
    for name, value in facts.items():
        is_list = isinstance(value, list | tuple)
        if is_list and value and all(isinstance(item, dict) for item in value):
            keys = dict.fromkeys(key for item in value for key in item)
            columns = {key: [item.get(key) for item in value] for key in keys}
            value = {key: x[0] if x.count(x[0]) == len(x) else x for key, x in columns.items()}
        if isinstance(value, dict):
            flat |= _flattened(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = _as_text(value) if is_list else value
    return flat


def _as_text(items: list[object]) -> str:
    is_readable = not any(isinstance(x, list | tuple | dict) or is_digest(x) for x in items)
    if is_readable and len(items) <= _LONGEST_LIST:
        return " ".join(map(str, items))
    return digest(items)
