"""Up to release 0.6, a loop held its keywords as `Options`, and had no parts."""

from typing import NamedTuple

from ..inputs.json_values import JsonDict

_REBUILT = ("_options", "_source", "_repairs")


class Options:
    """This and the next classes only take the pickled attributes of those with their names."""


class FamilySource:
    pass


class LinkList:
    pass


class FamilyRepairs:
    pass


class LinkRepairs:
    pass


class _Need(NamedTuple):
    flat_db: float
    faded_db: float
    unevenness: float


def released_arguments(state: JsonDict) -> tuple[JsonDict, object, JsonDict]:
    """What stays of a pickled loop's attributes, and the source and keywords that rebuild it."""
    kept = {name: value for name, value in state.items() if name not in _REBUILT}
    keywords = vars(state.get("_options", Options())) | {"max_transmissions": state["_turns"]}
    source = vars(state["_source"])
    if "_links" in source:
        return kept, source["_links"], keywords
    decoding = {x: getattr(source["_codec"], x) for x in ("list_size", "adaptive", "arithmetic")}
    return kept, source["_family"], keywords | decoding | {"payloads": source["_payloads"]}


def as_released(state: JsonDict) -> JsonDict:
    """A loop's attributes under their old names, which the store keys of subclasses hold."""
    parts = state["_parts"]
    added = "_parts", "_feedback", "_feedback_errors", "_blocks_per_user", "_ready"
    released = {name: value for name, value in state.items() if name not in added}
    released |= {"_options": Options(), "_source": parts.codes}
    if repairs := getattr(parts.retransmission, "repairs", None):
        released["_repairs"] = repairs
    return released
