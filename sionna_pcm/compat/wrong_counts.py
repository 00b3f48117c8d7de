"""Counts that earlier releases got wrong on some channels, under keys that also hold sound ones.

Each fault has a mark. In a description, it says that the key's counts are free of the fault. In a
key, it starts new counts beside the wrong ones.
"""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..backends.native.arithmetic import may_take_integers
from ..code.stream_code import StreamCode
from ..inputs.json_values import JsonDict

if TYPE_CHECKING:
    from ..links.base import Link

# Release 0.4.0 rounded weak LLRs away beside strong ones. That did no harm on AWGN.
_ROUNDING = "rounding_checked"
_SINCE_0_4 = "harq_method"  # which earlier releases did not describe
# Up to release 0.6, LDPC accepted the word of all zeros for a block of which nothing had arrived.
_SILENCE = "silence_checked"
MARKS = _ROUNDING, _SILENCE
ROUNDING_DOUBT = (
    "gets stored counts that release 0.4.0 may have made on 16-bit integers. That lost too many "
    "blocks where some symbols were far stronger than the rest. To be sure, use a new store"
)


class History(Protocol):
    """A result store."""

    @property
    def has_seen_0_3(self) -> bool: ...
    def noted(self, key: str) -> JsonDict | None: ...
    def has_undetected_errors(self, key: str) -> bool: ...


class Verdict(NamedTuple):
    for_key: JsonDict
    for_description: JsonDict
    is_doubtful: bool = False


def verdict(link: "Link", settings: JsonDict, store: History, key: str) -> Verdict:
    """On the counts of `link` under `key`, which is the digest of `settings`."""
    noted = store.noted(key)
    if _may_have_passed_on_silence(link, settings):
        # Such a block was counted as an undetected error.
        if noted is not None and not noted.get(_SILENCE) and store.has_undetected_errors(key):
            return Verdict({_SILENCE: True}, {})
        return Verdict({}, {_SILENCE: True})
    if not _may_have_rounded(link):
        return Verdict({}, {})
    is_before_0_4 = noted is not None and _SINCE_0_4 in link.about() and _SINCE_0_4 not in noted
    if noted is None or noted.get(_ROUNDING) or is_before_0_4:
        return Verdict({}, {_ROUNDING: True})
    if _SINCE_0_4 not in link.about() or store.has_seen_0_3:
        return Verdict({}, {}, is_doubtful=True)
    return Verdict({_ROUNDING: True}, {})


def _may_have_passed_on_silence(link: "Link", settings: JsonDict) -> bool:
    """Only a user's channel can erase a block, and only version 0 is sure to reach its payload."""
    is_ldpc = any(code.get("link") == "ldpc" for code in (settings, *settings.get("links", ())))
    return is_ldpc and (link.medium.needs_replay or settings.get("harq", [0])[0] != 0)


def _may_have_rounded(link: Any) -> bool:
    if hasattr(link, "links"):  # link adaptation scales all of a block's symbols alike
        return any(map(_may_have_rounded, link.links))
    codec = getattr(getattr(link, "link", link), "_codec", None)
    return (
        codec is not None
        and not isinstance(codec.code, StreamCode)
        and link.channel != "awgn"
        and codec.arithmetic == "auto"
        and may_take_integers(len(codec.code.level_sizes), codec.list_size)
    )
