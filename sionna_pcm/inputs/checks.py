"""Argument checks whose errors name the argument, the rule and the value."""

import math
import numbers
import reprlib
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np

MAX_NUM_SYMBOLS = 1 << 20
# One block holds at most this many symbols, and under BICM this many coded bits.
MAX_BLOCK_SYMBOLS = 16_384
MAX_BLOCK_BITS = 32_768
MAX_LIST_SIZE = 1024
MAX_RVS = 4
MAX_STREAMS = 12
MAX_ANTENNAS = 64
MAX_ROUNDS = 64  # of one block in a list of redundancy versions

Function = TypeVar("Function", bound=Callable[..., object])


def show(value: object) -> str:
    """A repr short enough for an error message."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def as_array(value: Any) -> np.ndarray:
    """A NumPy view of an array or of either framework's tensor."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().resolve_conj().numpy()
    return np.asarray(value)


def _unwrap_scalar(value: Any) -> Any:
    return as_array(value).item() if getattr(value, "shape", None) == () else value


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    value = _unwrap_scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {show(value)}")
    if int(value) < low or (high is not None and int(value) > high):
        rule = f"at least {low}" if high is None else f"between {low} and {high}"
        raise ValueError(f"{name} must be {rule}, got {value}")
    return int(value)


def integers(name: str, values: Any) -> np.ndarray:
    """An int64 vector, also from a row, a column or whole floats, as file readers return them."""
    array = as_array(sorted(values) if isinstance(values, set | frozenset) else values)
    is_vector = (array.ndim or isinstance(values, np.ndarray)) and array.squeeze().ndim <= 1
    if array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and (array % 1 == 0).all():
        array = array.astype(np.int64)
    if array.size and not (is_vector and array.dtype.kind in "iu"):
        raise TypeError(f"{name} must be a sequence of integers, got {show(values)}")
    return array.astype(np.int64).ravel()


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    value = _unwrap_scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {show(value)}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, got {value}")
    return float(value)


def decibels(name: str, value: object) -> float:
    return real(name, value, -100, 100)


def probability(name: str, value: object) -> float:
    number = real(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {number}")
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {show(value)}")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """The option that `value` spells, in any letter case and with or without hyphens."""
    if isinstance(value, str):
        for option in options:
            if option.lower().replace("-", "") == value.strip().lower().replace("-", ""):
                return option
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {show(value)}")


def function(name: str, value: Function, form: str) -> Function:
    if not callable(value):
        raise TypeError(f"{name} must be a callable {form}, got {show(value)}")
    return value


def differ(size: int | None, other: int | None) -> bool:
    """Whether two dimensions are known and unequal."""
    # Not `in`, which `torch.compile` gets wrong for symbolic sizes.
    return size is not None and other is not None and size != other


def no_keywords(owner: str, unknown: Collection[str]) -> None:
    if unknown:
        raise TypeError(f"{owner} got an unknown keyword argument {sorted(unknown)[0]!r}")


def read_only(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array
