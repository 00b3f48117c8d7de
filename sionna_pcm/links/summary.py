"""A link's description in one set of columns, for a live link or one that a file recorded."""

import math
import re
from typing import Any

import numpy as np

from .base import Link
from .counts import Counts

COLUMNS = (
    *("scheme", "k", "num_symbols", "constellation", "crc_degree", "method", "shaped"),
    *("channel", "design_channel", "list_size", "adaptive", "harq", "seed"),
)


class RecordedLink(Link):
    """What a file says of a link. It cannot be simulated."""

    def __init__(self, settings: dict[str, Any], about: dict[str, Any]) -> None:
        self._settings, self._about = settings, about
        summary = summary_of(self)
        self.channel = summary["channel"] or "an unrecorded channel"
        self.num_symbols = summary["num_symbols"] or math.nan  # type: ignore[assignment]
        known = summary["scheme"] or "link", summary["constellation"], f"k={summary['k']}"
        self.label = about.get("label") or " ".join(filter(None, known)).removesuffix(" k=None")

    def settings(self) -> dict[str, Any]:
        return self._settings

    def about(self) -> dict[str, Any]:
        return self._about

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        raise TypeError(f"link must be made anew to simulate it, got the loaded {self.label!r}")


def summary_of(link: Link) -> dict[str, Any]:
    settings = link.settings()
    facts = settings.get("binary", {}) | {"num_symbols": _num_symbols(settings)}
    facts |= {"scheme": settings.get("link")} | settings | link.about()
    if facts["scheme"] == "adaptation":
        facts["channel"] = "block rayleigh"
    if isinstance(facts.get("harq"), list):
        facts["harq"] = " ".join(map(str, facts["harq"]))
    if "crc_degree" in facts:
        facts["crc_degree"] = facts["crc_degree"] or "none"
    return {name: facts.get(name) for name in COLUMNS}


def _num_symbols(settings: dict[str, Any]) -> int | None:
    """Release 0.1 recorded only the coded bits of its baselines."""
    if settings.get("links"):
        return _num_symbols(settings["links"][0])
    name = str(settings.get("constellation"))
    order = re.match(r"\d+", {"bpsk": "2", "qpsk": "4"}.get(name, name))
    if order and "n" in settings:
        return settings["n"] // (int(order[0]).bit_length() - 1)
    return settings.get("num_symbols")
