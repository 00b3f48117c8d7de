"""Everything that a link's counts depend on, also where a user's code takes part."""

from collections.abc import Iterator

from ..compat.link_state import released_state
from ..identity.fingerprint import is_users
from ..identity.subclasses import Changes, is_changed, our_class
from ..identity.user_code import Key, Version
from ..inputs.json_values import JsonDict
from .base import Link


def settings_of(link: Link) -> JsonDict:
    """For the store's key, which adds the versions of the channel and of `user_versions`."""
    changes = _changes_of(link)
    return link.settings() | (changes.settings() if changes else {}) | link.medium.settings()


def user_versions(link: Link) -> list[Version]:
    """Of the users' functions in `link`, and in the links inside it."""
    return [version for inner in _links_within(link) for version in inner._user_versions()]


def unkeyed_places(link: Link) -> list[str]:
    """What a user's subclasses in `link` reach, and its key does not hold."""
    every_change = (x for inner in _links_within(link) for x in _all_changes(inner))
    return [place for changes in every_change for place in changes.unkeyed_places()]


def is_all_ours(link: Link) -> bool:
    """Whether none of a user's code takes part, which may keep state and is replayed for keys."""
    return not any(
        is_users(type(inner))
        or _all_changes(inner)
        or inner._calls_users_functions
        or inner.medium.needs_replay
        or is_changed(inner.medium)
        for inner in _links_within(link)
    )


def key_of(link: Link) -> Key:
    """For what is measured of the link's code. It leaves out the version of the channel."""
    keys = [Key(version.digest, is_users=True) for version in user_versions(link)]
    if is_users(type(link)) or is_changed(link):  # also a link whose `settings` should tell all
        keys.append(Changes(link, released_state(link)).key())
    return Key.joining(settings_of(link), *keys)


def _changes_of(link: Link) -> Changes | None:
    if "settings" in getattr(our_class(link), "__abstractmethods__", ()):
        return None  # a link of the user's own, whose `settings` must tell
    return Changes(link, released_state(link)) if is_changed(link) else None


def _all_changes(link: Link) -> list[Changes]:
    return [changes for changes in (_changes_of(link), *link._changed_parts()) if changes]


def _links_within(link: Link, *outer: Link) -> Iterator[Link]:
    yield link
    for inner in link._inner_links():
        if not any(inner is seen for seen in (link, *outer)):
            yield from _links_within(inner, link, *outer)
