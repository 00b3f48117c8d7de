"""How kernels are compiled and cached."""

import hashlib
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np

from ..warning_kinds import PCMWarning
from .target import cpu_identity
from .tracing import register
from .vector import Lanes

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_CACHE_LINE = 64
# Until `pipelines.py` fails on a kernel that Numba's public pipeline compiles.
_is_lean = True


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """An entry point: called from Python, releases the GIL, cached on disk where possible."""

    def run(first: Any, *others: Any) -> Any:
        def call(is_lean: bool) -> Any:
            lanes = first if isinstance(first, Lanes) else None
            return _compiled(function, lanes, is_lean)(first, *others)

        if not _is_lean:
            return call(False)
        try:
            return call(True)
        except Exception as error:  # from the compiler, since a running kernel raises nothing
            failure = error
        return _fall_back(lambda: call(False), failure)

    return run


def _fall_back(call: Callable[[], Any], failure: Exception) -> Any:
    global _is_lean
    was_lean = _is_lean
    _is_lean = False
    try:
        result = call()
    except Exception:  # so the lean compiler was not at fault
        _is_lean = _is_lean or was_lean
        raise
    if was_lean:
        warnings.warn(
            f"Numba {numba.__version__} does not suit sionna-pcm's lean compiler, so kernels use "
            "Numba's public one: they give the same results, but compile more slowly. Upgrade "
            f"sionna-pcm, or install an earlier Numba. The cause: {failure!r:.200}",
            PCMWarning,
            stacklevel=3,
        )
    return result


@cache
def _compiled(function: Callable[..., Any], lanes: Lanes | None, is_lean: bool) -> Any:
    if numba.config.DISABLE_JIT:
        raise ValueError(
            "NUMBA_DISABLE_JIT must be unset or 0, since sionna-pcm's kernels exist only as "
            f"machine code, got {numba.config.DISABLE_JIT}"
        )
    # Numba's cache misses edits to other files, and processes that add different variants to
    # one cache entry at the same moment can mix them up. So every variant has its own name.
    sources = _source_digest(function.__code__.co_filename)
    variant = repr((sources, lanes, cpu_identity()))
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{hashlib.sha256(variant.encode()).hexdigest()[:12]}"
    if is_lean:
        from .pipelines import jitted
    else:
        jitted = numba.njit
    try:
        return jitted(copy, cache=True, **_OPTIONS)
    except RuntimeError:  # no writable folder: compile in every process
        return jitted(copy, **_OPTIONS)


def _lowered(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """`function` for arguments of these types, as code for a kernel to link."""
    if not _is_lean:
        return _publicly_lowered(function, kinds)
    from .pipelines import lowered

    return lowered(function, kinds)


@cache
def _publicly_lowered(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    return numba.njit([kinds], forceinline=True, **_OPTIONS)(function).overloads[kinds]


def subroutine(function: Callable[..., Any]) -> Any:
    """A function that only kernels call, with all arguments by position. LLVM inlines it."""
    return _callable_as(function, lambda *_: function)


def by_list_length(if_long: Any, if_short: Any) -> Any:
    """One name for two subroutines of one signature. Only that for the given lanes compiles."""

    def placeholder(*_: Any) -> None:
        raise NotImplementedError

    return _callable_as(placeholder, lambda kind, *_: if_long if kind.lanes.chained else if_short)


def _callable_as(name: Callable[..., Any], choose: Callable[..., Any]) -> Any:
    """In kernels, `name` stands for the function that `choose` gives for the arguments' types."""

    def typer(*kinds: Any) -> Any:
        return _lowered(choose(*kinds), kinds).signature.return_type

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = _lowered(choose(*signature.args), signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, callee.signature, values)

    register(name, typer, lowering, numba.types.VarArg(numba.types.Any))
    return name


def kernel_input(array: np.ndarray, dtype: type | None = None) -> np.ndarray:
    """Contiguous and writable, since Numba would compile again for any other kind of array."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.behaved else array.copy()


def aligned_rows(count: int, width: int, dtype: type) -> np.ndarray:
    """Scratch memory of shape [count, width] that starts on a cache line."""
    size = count * width * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(count, width)


@cache
def _source_digest(own_file: str) -> str:
    """Of a kernel's own file, and of those whose subroutines and constants it may use."""
    package = Path(__file__).parents[1]
    patterns: tuple[str, ...] = "simd/*.py", "backends/native/*.py", "*/alphabet.py", "*/signals.py"
    patterns += "*/noise_kernel.py", "*/slots/response.py"
    patterns += "ldpc/layers.py", "ldpc/mother_code.py"
    shared = sorted(path for pattern in patterns for path in package.glob(pattern))
    return hashlib.sha256(b"".join(map(Path.read_bytes, [*shared, Path(own_file)]))).hexdigest()
