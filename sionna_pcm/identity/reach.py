"""What a user's code reaches beyond its `Fingerprint`, and what of that cannot be read at all.

Store keys hold the fingerprint, so it must stay as it is. This walk goes further, and takes
nothing on trust: whatever it neither reads nor knows to hold no setting is listed as unread.
"""

import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import BuiltinMethodType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..inputs.checks import as_array
from ..inputs.digests import digest
from . import bytecode
from .fingerprint import DEEPEST, PLAIN, Fingerprint, is_users, is_users_module

# Blocks and layers act on every symbol, so a replay shows their settings. The rest hold none.
_HARMLESS_PACKAGES = {
    *("sionna", "sionna_pcm", "tensorflow", "keras", "torch", "matplotlib", "tqdm"),
    *("_thread", "threading", "logging", "typing", "weakref", "_weakrefset", "re", "random"),
}
_HARMLESS_KINDS = (
    *(type, ModuleType, np.ufunc, np.dtype, np.finfo, type(...)),
    *(np.random.Generator, np.random.RandomState),
)


class Reach(NamedTuple):
    """The places that are `added` to a fingerprint, their `digest`, and those left `unread`."""

    added: tuple[str, ...] = ()
    digest: str = ""
    unread: tuple[str, ...] = ()


class ThoroughFingerprint(Fingerprint):
    """Also reads slots, tensors, tables under any key, and modules that a function imports."""

    def __init__(self, **roots: Any) -> None:
        self._unread: dict[str, str] = {}
        self._tables: list[str] = []
        self._filled: set[str] = set()
        super().__init__(**roots)

    def changes_since(self, earlier: "ThoroughFingerprint") -> tuple[str, ...]:
        """The paths that differ. A table counts as a whole, since it may go on growing."""
        paths = {path for path, _ in earlier.parts.items() ^ self.parts.items()}
        grown = self.parts.keys() ^ earlier.parts.keys()
        return (*paths, *(t for t in self._tables if any(p.startswith(f"{t}.") for p in grown)))

    def beyond(self, known: Fingerprint, working_state: tuple[str, ...] = ()) -> Reach:
        """What `known` lacks, but for caches and `working_state`."""
        caches = (path for path in self._tables if _last_name(path) in self._filled)
        lasting = self.without((*working_state, *caches))
        added = {path: text for path, text in lasting.items() if known.parts.get(path) != text}
        unread = [text for path, text in self._unread.items() if path in lasting]
        return Reach(tuple(map(_shown, added)), digest(added), tuple(dict.fromkeys(unread)))

    def _text(self, path: str, value: Any, depth: int) -> str:
        if isinstance(value, FunctionType) and is_users(value):
            self._note_function(path, value)
        elif isinstance(value, dict) and not all(map(_is_name, value)):
            self._tables.append(path)
        elif (numbers := _numbers_in(value)) is not None:
            value = numbers
        is_unread = (depth > DEEPEST and not isinstance(value, PLAIN)) or not _is_known(value)
        # Under a name such as __dataclass_fields__ lie Python's own records of a class.
        if is_unread and ".__" not in path:
            self._unread[path.partition("[")[0]] = f"{_shown(path)} ({type(value).__name__})"
        return super()._text(path, value, depth)

    def _note_function(self, path: str, function: FunctionType) -> None:
        self._names.update(function.__code__.co_names)  # its defaults may be modules
        self._filled.update(bytecode.filled_names(function))
        missing = (f"import {name}" for name in _users_imports(function) if name not in sys.modules)
        if sources := dict.fromkeys([*bytecode.outside_sources(function), *missing]):
            self._unread[path.partition("[")[0]] = f"{', '.join(sources)} in {function.__name__}"

    def _members(self, value: Any) -> Iterator[tuple[str, Any]]:
        yield from super()._members(value)
        if isinstance(value, dict):
            others = [entry for entry in value.items() if not isinstance(entry[0], PLAIN)]
            yield from ((f"entry {index}", entry) for index, entry in enumerate(others))
        elif isinstance(value, BuiltinMethodType) and isinstance(value.__self__, dict | list):
            yield "self", value.__self__
        if isinstance(value, FunctionType) and is_users(value):
            yield from vars(value).items()
            for name in filter(sys.modules.__contains__, _users_imports(value)):
                self._seen.pop(id(sys.modules[name]), None)  # it may use other names of it
                yield f"import {name}", sys.modules[name]
        elif is_users(value) and not isinstance(value, type | ModuleType):
            yield from getattr(value, "__dict__", {}).items() if isinstance(value, dict) else ()
            for slot in _slots(type(value)):
                with suppress(AttributeError):  # not assigned yet
                    yield slot.__name__, slot.__get__(value)


def _is_known(value: Any) -> bool:
    """Whether the walk reads `value`, or knows it to hold no setting."""
    if isinstance(value, (*PLAIN, *_HARMLESS_KINDS, list, tuple, set, frozenset, dict, np.ndarray)):
        return True
    if isinstance(value, BuiltinMethodType):
        return not is_users_module(value.__module__ or "builtins")
    if inspect.isroutine(value) or inspect.isdatadescriptor(value) or inspect.iscode(value):
        return True
    if is_users(value):  # unless it is an extension's object
        return hasattr(value, "__dict__") or hasattr(value, "__slots__")
    kind = type(value)
    return (
        kind.__module__.partition(".")[0] in _HARMLESS_PACKAGES
        or kind.__name__ in ("object", "partial", "SimpleNamespace", "Namespace", "count")
        or inspect.getattr_static(value, "__wrapped__", None) is not None
    )


def _numbers_in(value: Any) -> Any:
    """The content of a tensor, a data frame or an array of objects; else None."""
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind == "O" else None
    if hasattr(type(value), "__array__") and not isinstance(value, PLAIN) and not is_users(value):
        with suppress(Exception):  # such as a layer's parameter that is not built yet
            array = as_array(value)
            return array.tolist() if array.dtype.kind == "O" else array
    return None


def _slots(kind: type) -> Iterator[MemberDescriptorType]:
    for base in filter(is_users, kind.__mro__):
        yield from (slot for slot in vars(base).values() if isinstance(slot, MemberDescriptorType))


def _users_imports(function: FunctionType) -> list[str]:
    return list(filter(is_users_module, bytecode.imported_modules(function)))


def _is_name(key: Any) -> bool:
    return isinstance(key, str) and key.isidentifier()


def _last_name(path: str) -> str:
    return path.rpartition(".")[2].strip("'")


def _shown(path: str) -> str:
    return path.partition(".")[2].replace("'", "") or path
