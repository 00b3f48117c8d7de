"""What the settings of release 0.1 left unsaid."""

import re

from ..inputs.json_values import JsonDict


def implied_base_graph(message_bits: int, n: int) -> int:
    """That of LDPC settings which name none: it was chosen by the message with its CRC."""
    is_small = message_bits <= 292 or (message_bits <= 3824 and message_bits / n <= 0.67)
    return 2 if is_small else 1


def implied_num_symbols(settings: JsonDict) -> int | None:
    """Baselines recorded only their coded bits."""
    if settings.get("links"):
        return implied_num_symbols(settings["links"][0])
    name = str(settings.get("constellation"))
    order = re.match(r"\d+", {"bpsk": "2", "qpsk": "4"}.get(name, name))
    if order and "n" in settings:
        return settings["n"] // (int(order[0]).bit_length() - 1)
    return settings.get("num_symbols")
