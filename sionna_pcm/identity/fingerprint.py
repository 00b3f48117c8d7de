"""What a user's function or class consists of, for the edits that running it would not show."""

import functools
import hashlib
import inspect
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from .bytecode import instructions

PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, PurePath, np.generic)
_LIBRARIES = {
    *("sionna", "sionna_pcm", "tensorflow", "keras", "torch"),
    *("numpy", "scipy", "numba", "matplotlib", "pandas", "tqdm"),
}
_BOOKKEEPING = {"__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "_abc_impl"}
DEEPEST = 40
# What a holder of users' code keeps while it runs.
RUNNING_STATE = {"_generators", "_findings", "_probed", "_paths", "_blocks", "_receiver"}


class Fingerprint:
    """Digests of the code and the data that `roots` reach, and the NumPy generators among them.

    Objects of libraries count by their type only, since their insides change as they run.
    """

    def __init__(self, **roots: object) -> None:
        self.parts: dict[str, str] = {}
        self.generators: list[Any] = []
        self._seen: dict[int, Any] = {}
        self._names: set[str] = set()
        for name, root in roots.items():
            self._add(name, root, 0)

    @property
    def imports_sionna(self) -> bool:
        return any(name.startswith("sionna.phy") for name in self._names)

    def without(self, paths: tuple[str, ...]) -> dict[str, str]:
        """The `parts` but for those at or under `paths`."""
        under = tuple(path + mark for path in paths for mark in ".[")
        return {path: text for path, text in self.parts.items() if not f"{path}.".startswith(under)}

    def _add(self, path: str, value: Any, depth: int) -> None:
        if path not in self.parts:
            self.parts[path] = ""
            self.parts[path] = hashlib.sha256(self._text(path, value, depth).encode()).hexdigest()

    def _text(self, path: str, value: Any, depth: int) -> str:
        if isinstance(value, PLAIN):
            return repr(value)
        if isinstance(value, np.ndarray) and value.dtype.kind != "O":
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, set | frozenset):
            return repr(sorted(self._text(path, item, depth + 1) for item in value))
        if isinstance(value, CodeType):
            constants = self._text(path, value.co_consts, depth + 1)
            return repr((value.co_code, value.co_names, value.co_freevars, constants))
        if depth > DEEPEST:
            return ""
        if isinstance(value, list | tuple):
            return repr([self._text(f"{path}[{i}]", x, depth + 1) for i, x in enumerate(value)])
        if id(value) not in self._seen:
            self._seen[id(value)] = value
            if isinstance(value, np.random.Generator | np.random.RandomState):
                self.generators.append(value)
            for name, member in self._members(value):
                self._add(f"{path}.{name}", member, depth + 1)
        if inspect.isroutine(value) or isinstance(value, type | ModuleType | np.ufunc):
            return "" if is_users(value) else getattr(value, "__name__", "")
        return type(value).__name__

    def _members(self, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            yield from ((repr(k), item) for k, item in value.items() if isinstance(k, PLAIN))
        elif isinstance(value, MethodType):
            yield from (("function", value.__func__), ("self", value.__self__))
        elif isinstance(value, functools.partial):
            yield from (("func", value.func), ("args", value.args), ("keywords", value.keywords))
        elif isinstance(value, property | functools.cached_property):
            yield "getter", getattr(value, "fget", None) or getattr(value, "func", None)
        elif isinstance(value, SimpleNamespace | Namespace):
            yield from vars(value).items()
        elif not is_users(value):
            # Decorators, such as tf.function, torch.compile and numba.njit, keep the original.
            if (inner := inspect.getattr_static(value, "__wrapped__", None)) is not None:
                yield "wrapped", value.__wrapped__ if inspect.isdatadescriptor(inner) else inner
        elif isinstance(value, FunctionType):
            yield from self._function_members(value)
        elif isinstance(value, ModuleType):
            yield from ((n, vars(value)[n]) for n in sorted(self._names & vars(value).keys()))
        elif isinstance(value, type):
            yield "bases", value.__bases__
            yield from ((n, x) for n, x in vars(value).items() if n not in _BOOKKEEPING)
        else:
            yield "class", type(value)
            running = RUNNING_STATE if hasattr(type(value), "needs_replay") else ()  # a channel
            yield from (x for x in getattr(value, "__dict__", {}).items() if x[0] not in running)

    def _function_members(self, function: FunctionType) -> Iterator[tuple[str, Any]]:
        yield "code", function.__code__
        yield "defaults", (function.__defaults__, function.__kwdefaults__)
        used = list(instructions(function.__code__))
        self._names.update(step.argval for step in used if isinstance(step.argval, str))
        for name in dict.fromkeys(step.argval for step in used if step.opname == "LOAD_GLOBAL"):
            value = function.__globals__.get(name)
            if isinstance(value, ModuleType):  # this function may use other names of it
                self._seen.pop(id(value), None)
            yield name, value
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for name, cell in cells:
            with suppress(ValueError):  # not assigned yet
                yield name, cell.cell_contents


class NamedFingerprint(Fingerprint):
    """Leaves out a dictionary's entries under numbers, shapes and the like, as in a cache."""

    def _members(self, value: Any) -> Iterator[tuple[str, Any]]:
        for name, member in super()._members(value):
            if name.strip("'").isidentifier():
                yield name, member


def is_users(value: Any) -> bool:
    """Whether `value`, or its class, is defined outside Python and the numerical libraries."""
    if isinstance(value, ModuleType):
        name = value.__name__
    elif isinstance(value, FunctionType):
        name = value.__globals__.get("__name__", "")
    else:
        name = (value if isinstance(value, type) else type(value)).__module__
    return is_users_module(name)


def is_users_module(name: str) -> bool:
    top = name.partition(".")[0]
    return top not in _LIBRARIES and top not in sys.stdlib_module_names
