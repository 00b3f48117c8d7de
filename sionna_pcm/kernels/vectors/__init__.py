"""SIMD vectors for Numba, and how kernels are compiled. Knows nothing of codes."""

from collections.abc import Callable

# Called before a kernel that is in no cache gets compiled.
on_compile: list[Callable[[], None]] = []
