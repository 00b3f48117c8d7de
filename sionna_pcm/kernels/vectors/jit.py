"""How kernels are compiled and cached."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.registry import cpu_target

from .pipelines import KernelCompiler, lowered
from .tracing import register
from .vector import Lanes

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_CACHE_LINE = 64


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """An entry point: called from Python, releases the GIL, cached on disk where possible."""

    def run(first: Any, *others: Any) -> Any:
        return _compiled(function, first if isinstance(first, Lanes) else None)(first, *others)

    return run


@cache
def _compiled(function: Callable[..., Any], lanes: Lanes | None) -> Any:
    # Numba's cache misses edits to other files, and processes that add different variants to
    # one cache entry at the same moment can mix them up. So every variant has its own name.
    sources = _source_digest(function.__code__.co_filename)
    variant = repr((sources, lanes, cpu_target.target_context.codegen().magic_tuple()))
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{hashlib.sha256(variant.encode()).hexdigest()[:12]}"
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(copy)
    with contextlib.suppress(RuntimeError):  # no writable folder: compile in every process
        compiled.enable_caching()
    return compiled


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
        return lowered(choose(*kinds), kinds).signature.return_type

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = lowered(choose(*signature.args), signature.args)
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
    package = Path(__file__).parents[2]
    patterns = "kernels/**/*.py", "code/alphabet.py", "runtime/signals.py", "*/noise_kernel.py"
    shared = sorted(path for pattern in patterns for path in package.glob(pattern))
    return hashlib.sha256(b"".join(map(Path.read_bytes, [*shared, Path(own_file)]))).hexdigest()
