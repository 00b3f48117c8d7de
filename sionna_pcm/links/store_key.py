"""Everything that a link's counts depend on, also where users have changed the link."""

from typing import Any

from ..channels.fingerprint import Fingerprint, is_users
from ..compat.link_state import released_state
from ..inputs.digests import digest
from .base import Link

_HARMLESS = {"label", "about", "_abc_impl"}


def settings_of(link: Link) -> dict[str, Any]:
    settings = link.settings()
    if _has_unlisted_changes(link):
        state = {name: x for name, x in released_state(link).items() if name not in _HARMLESS}
        changes = digest(Fingerprint(kind=type(link), state=state).parts)
        settings = settings | {"subclass": type(link).__name__, "subclass_digest": changes}
    return settings | link.medium.settings()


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
