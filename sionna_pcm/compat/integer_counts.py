"""Release 0.4.0 rounded weak LLRs away beside strong ones, and kept those counts with the floats'.

They are right on AWGN. Elsewhere they may hold too many errors.
"""

from typing import Any

from ..backends.native.arithmetic import may_take_integers

CHECKED = "rounding_checked"  # marks a description, or a key, whose counts are free of that
_SINCE_0_4 = "harq_method"  # which earlier releases did not describe


def is_exposed(link: Any) -> bool:
    """Whether release 0.4.0 may have lost blocks of this link that floats decode."""
    if hasattr(link, "links"):  # link adaptation scales all of a block's symbols alike
        return any(map(is_exposed, link.links))
    codec = getattr(getattr(link, "link", link), "_codec", None)
    return (
        link.channel != "awgn"
        and getattr(codec, "arithmetic", None) == "auto"
        and may_take_integers(len(codec.code.level_sizes), codec.list_size)  # type: ignore[union-attr]
    )


def verdict(link: Any, noted: dict[str, Any] | None, has_seen_0_3: bool) -> str:
    """On the counts that a store has `noted` so: "sound", "doubtful" or "wrong"."""
    if noted is None or noted.get(CHECKED) or not is_exposed(link):
        return "sound"
    if _SINCE_0_4 not in link.about():
        return "doubtful"
    return "sound" if _SINCE_0_4 not in noted else "doubtful" if has_seen_0_3 else "wrong"
