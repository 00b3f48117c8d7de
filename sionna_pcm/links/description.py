"""A link's description in one set of columns, for a live link or one that a file recorded."""

import math
from typing import Any

import numpy as np

from ..compat.store_keys import implied_num_symbols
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
        columns = columns_of(self)
        self.channel = columns["channel"] or "an unrecorded channel"
        self.num_symbols = columns["num_symbols"] or math.nan  # type: ignore[assignment]
        known = columns["scheme"] or "link", columns["constellation"], f"k={columns['k']}"
        self.label = about.get("label") or " ".join(filter(None, known)).removesuffix(" k=None")

    def settings(self) -> dict[str, Any]:
        return self._settings

    def about(self) -> dict[str, Any]:
        return self._about

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        raise TypeError(f"link must be made anew to simulate it, got the loaded {self.label!r}")


def columns_of(link: Link) -> dict[str, Any]:
    settings = link.settings()
    facts = settings.get("binary", {}) | {"num_symbols": implied_num_symbols(settings)}
    facts |= {"scheme": settings.get("link")} | settings | link.about()
    if facts["scheme"] == "adaptation":
        facts["channel"] = "block rayleigh"
    if isinstance(facts.get("harq"), list):
        facts["harq"] = " ".join(map(str, facts["harq"]))
    if "crc_degree" in facts:
        facts["crc_degree"] = facts["crc_degree"] or "none"
    return {name: facts.get(name) for name in COLUMNS}
