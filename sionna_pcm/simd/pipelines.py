"""Numba's compiler, without the work that kernels do not need.

This rests on private parts of Numba. Where they have changed, `jit.py` does without it.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
from numba.core import compiler, errors, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from ..progress import announce_compiling

# Kernels have no closures, array expressions, exceptions or loops over mixed tuples.
_NEEDLESS_PASSES = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables"),
    *("RewriteDynamicRaises", "FindLiterallyCalls", "LiteralUnroll", "InlineOverloads"),
    *("LiteralPropagationSubPipelinePass", "NopythonRewrites"),
}


class _LeanCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class _OptimizedOnce(JITCodeLibrary):
    """Numba's earlier rounds serve its reference counts, which kernels do without."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        manager = self._codegen._module_pass_manager()
        if isinstance(manager, tuple):  # from Numba 0.62 on, with its builder
            manager[0].run(self._final_module, manager[1])
        else:
            super()._optimize_final_module()


class _KernelCompiler(_LeanCompiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        announce_compiling()
        self.state.library = _OptimizedOnce(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _no_collection(), _operators_typed_once():
            return super().compile_extra(function)


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and frees few."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def _operators_typed_once() -> Iterator[None]:
    """For each `+` or `[]`, Numba tries all its overloads, and does so again in every pass.

    Its compiler's lock is held meanwhile, so nobody else's functions meet the replacement.
    """
    search = types.Function.get_call_type
    found: dict[tuple[object, ...], object] = {}

    def remembered(function: Any, context: object, kinds: Any, keywords: Any) -> object:
        if getattr(function.typing_key, "__module__", None) != "_operator":
            return search(function, context, kinds, keywords)
        key = function, context, *kinds
        if key not in found:
            try:
                found[key] = search(function, context, kinds, keywords)
            except errors.TypingError as mismatch:
                found[key] = mismatch
        if isinstance(result := found[key], Exception):
            raise result.with_traceback(None)
        return result

    types.Function.get_call_type = remembered  # type: ignore[assignment, method-assign]
    try:
        yield
    finally:
        types.Function.get_call_type = search  # type: ignore[method-assign]


def jitted(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit(**options)(function)`."""
    lean = {"pipeline_class": _KernelCompiler, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(**lean, **options)(function)


class _LinkedOnly(_OptimizedOnce):
    """Numba would optimize a function and make machine code of it, and again in every caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def lowered(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """`function` for arguments of these types, as LLVM code for a kernel to inline."""
    flags = compiler.Flags()
    target = cpu_target.target_context
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
    flags.error_model = "numpy"
    flags.nrt = False
    library = _LinkedOnly(target.codegen(), function.__name__)
    pipeline = _LeanCompiler(cpu_target.typing_context, target, library, kinds, None, flags, {})
    return pipeline.compile_extra(function)
