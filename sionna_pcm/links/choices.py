"""Says what `.best` and `--best` chose."""

from ..inputs.user_text import one_line
from .base import Link
from .description import facts_of

_SHOWN = {
    "scheme": "scheme",
    "shaped": "shaping",
    "crc_degree": "crc_degree",
    "list_size": "list_size",
    "adaptive": "adaptive",
    "num_iter": "num_iter",
}


def choices_of(link: Link) -> str:
    """As the arguments that would give them, and the outcome of a trial if there was one."""
    facts = facts_of(link)
    reason = link.about().get("reason")
    if facts["scheme"] not in ("mlc", "bicm"):
        facts["scheme"] = None
    if facts["crc_degree"] == "none":
        facts["crc_degree"] = None
    shown = [
        f"{argument}={facts[name]!r}"
        for name, argument in _SHOWN.items()
        if facts.get(name) is not None or name == "crc_degree"
    ]
    text = f"Best settings for {link.label} on {link.channel}: {', '.join(shown)}"
    return one_line(text) + (f"\nChosen: {reason}" if reason else "")
