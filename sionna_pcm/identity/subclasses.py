"""Our objects whose methods a user has replaced, in a subclass or on the object itself."""

from collections.abc import Mapping
from functools import cached_property

from ..inputs.digests import digest
from ..inputs.json_values import JsonDict
from .fingerprint import Fingerprint, is_users
from .reach import Reach, ThoroughFingerprint
from .user_code import Key

# These change no result.
_HARMLESS = {"label", "about", "_abc_impl"}


class Changes:
    """What a user has made of `subject`, whose attributes are `state`."""

    def __init__(self, subject: object, state: Mapping[str, object]) -> None:
        self._kind = type(subject)
        self._state = {name: x for name, x in state.items() if name not in _HARMLESS}

    def settings(self) -> JsonDict:
        """For the store's key."""
        return {"subclass": self._kind.__name__, "subclass_digest": digest(self._known().parts)}

    def unkeyed_places(self) -> tuple[str, ...]:
        """What the changes reach, and `settings` does not hold."""
        reach = self._reach()
        return reach.added + reach.unread

    def key(self) -> Key:
        """Of all that can be read."""
        return Key(digest([self.settings(), self._reach().digest]), is_users=True)

    def _known(self) -> Fingerprint:
        return Fingerprint(kind=self._kind, state=self._state)

    def _reach(self) -> Reach:
        return ThoroughFingerprint(kind=self._kind, state=self._state).beyond(self._known())


def our_class(subject: object) -> type:
    """The nearest one that is not a user's."""
    return next(kind for kind in type(subject).__mro__ if not is_users(kind))


def is_changed(subject: object) -> bool:
    """Whether a user has replaced one of its methods or properties."""
    ours = our_class(subject)
    replaced = {name for name, value in vars(subject).items() if callable(value)}
    for kind in filter(is_users, type(subject).__mro__):
        replaced |= vars(kind).keys()
    return any(
        _is_code(getattr(ours, name, None)) and not name.startswith("__")
        for name in replaced - _HARMLESS
    )


def _is_code(member: object) -> bool:
    return callable(member) or isinstance(member, property | cached_property)
