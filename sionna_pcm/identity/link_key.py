"""Everything that a link's counts depend on, also where users have changed the link."""

from typing import Any

from ..compat.link_state import released_state
from ..inputs.digests import digest
from .fingerprint import Fingerprint, is_users
from .reach import ThoroughFingerprint

Link = Any  # links are built on this module
_HARMLESS = {"label", "about", "_abc_impl"}


def settings_of(link: Link) -> dict[str, Any]:
    settings = link.settings()
    if _has_unlisted_changes(link):
        changes = digest(Fingerprint(**_roots(link)).parts)
        settings = settings | {"subclass": type(link).__name__, "subclass_digest": changes}
    return settings | link.medium.settings()


def unkeyed_places(link: Link, *outer: Link) -> list[str]:
    """What a user's changes to `link`, or to a link inside it, reach and its key does not hold."""
    places: list[str] = []
    if _has_unlisted_changes(link):
        reach = ThoroughFingerprint(**_roots(link)).beyond(Fingerprint(**_roots(link)))
        places += reach.added + reach.unread
    for value in vars(link).values():
        for inner in value if isinstance(value, tuple) else [value]:
            if hasattr(type(inner), "medium") and inner not in (link, *outer):
                places += unkeyed_places(inner, link, *outer)
    return places


def _roots(link: Link) -> dict[str, Any]:
    state = {name: x for name, x in released_state(link).items() if name not in _HARMLESS}
    return {"kind": type(link), "state": state}


def _has_unlisted_changes(link: Link) -> bool:
    """Whether a user has replaced a method of one of our links, on the object or in a subclass."""
    ours = next(kind for kind in type(link).__mro__ if not is_users(kind))
    if "settings" in ours.__abstractmethods__:  # type: ignore[attr-defined]
        return False  # a link of the user's own, whose `settings` must tell
    replaced = {name for name, value in vars(link).items() if callable(value)}
    for kind in filter(is_users, type(link).__mro__):
        replaced |= vars(kind).keys()
    return any(
        callable(getattr(ours, name, None)) and not name.startswith("__")
        for name in replaced - _HARMLESS
    )
