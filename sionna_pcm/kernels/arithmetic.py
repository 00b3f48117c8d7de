"""Whether the list decoder computes in floats or in 16-bit integers."""

from typing import Any

from ..inputs import checks
from ..runtime.layout import Layout
from .vectors.permute import instruction_set

# From these list sizes on, integers are clearly faster. Below them, the demapper's floats take
# most of the time, the more so with several levels.
_SHORTEST_LIST, _SHORTEST_MULTILEVEL_LIST = 3, 17


def check_arithmetic(arithmetic: Any) -> str:
    return checks.choice("arithmetic", arithmetic, ("auto", "float32", "int16"))


def takes_narrow_lanes(arithmetic: str, layout: Layout, list_size: int) -> bool:
    if layout.is_search:  # it decides what is sent, which must be the same everywhere
        return False
    if arithmetic != "auto":
        return arithmetic == "int16"
    shortest = _SHORTEST_LIST if len(layout.sent) == 1 else _SHORTEST_MULTILEVEL_LIST
    return list_size >= shortest and instruction_set() != "portable"


def arithmetic_settings(arithmetic: str) -> dict[str, str]:
    """For a link's counts. Floats and "auto" make equally valid ones, so they share them."""
    return {"arithmetic": arithmetic} if arithmetic == "int16" else {}
