"""What a user sees of the compiler."""

import gc
import sys
from functools import cache
from types import FunctionType

import numba
import numpy as np
import pytest
from numba.core import codegen

import sionna_pcm as pcm
from sionna_pcm import progress
from sionna_pcm.simd import jit, target
from sionna_pcm.simd.jit import kernel


def run_two_kernels():
    @kernel
    def double(x):
        return 2 * x

    @kernel
    def square(x):
        return x * x

    assert (double(3), square(3)) == (6, 9)


@pytest.mark.parametrize(("is_terminal", "quiet", "lines"), [(1, 0, 1), (1, 1, 0), (0, 0, 0)])
def test_compiling_is_announced_once_on_a_terminal(
    capsys, monkeypatch, tmp_path, is_terminal, quiet, lines
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    for expected in (lines, 0):  # the second round finds them in the cache
        progress.announce_compiling.cache_clear()
        with progress.silenced(quiet):
            run_two_kernels()
        assert capsys.readouterr().err.count("compiling") == expected
    assert gc.isenabled()


def rename_a_method(monkeypatch):
    """As a release of Numba would: in its class, and wherever Numba calls it."""
    old, new = "_module_pass_manager", "_renamed"
    for kind in (codegen.CPUCodegen, codegen.CPUCodeLibrary):
        for method in vars(kind).values():
            if isinstance(method, FunctionType):
                names = tuple(new if name == old else name for name in method.__code__.co_names)
                monkeypatch.setattr(method, "__code__", method.__code__.replace(co_names=names))
    monkeypatch.setattr(codegen.CPUCodegen, new, vars(codegen.CPUCodegen)[old], raising=False)
    monkeypatch.delattr(codegen.CPUCodegen, old)


@pytest.fixture
def compile_anew(monkeypatch, tmp_path):
    def forget():
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
        monkeypatch.setattr(jit, "_compiled", cache(jit._compiled.__wrapped__))
        monkeypatch.setattr(jit, "_is_lean", True)

    return forget


@pytest.mark.slow
def test_a_renamed_method_of_numba_changes_no_symbol(compile_anew, monkeypatch):
    codec = pcm.Codec(pcm.construct(100, 64, "16qam"))
    bits = np.random.default_rng(0).integers(2, size=(40, 100))
    expected = codec.encode(bits)
    compile_anew()
    rename_a_method(monkeypatch)
    with pytest.warns(UserWarning, match="public one.*Upgrade.*_module_pass_manager"):
        np.testing.assert_array_equal(codec.encode(bits), expected)


def test_a_failed_import_from_numba_warns_once(compile_anew, monkeypatch):
    compile_anew()
    monkeypatch.setitem(sys.modules, "sionna_pcm.simd.pipelines", None)
    with pytest.warns(UserWarning, match="public one") as caught:
        run_two_kernels()
    assert len(caught) == 1


def test_a_faulty_kernel_keeps_the_lean_compiler(compile_anew):
    compile_anew()
    typing = numba.types.Function.get_call_type
    for faulty in (lambda x: x.missing, lambda x: x[0]):
        with pytest.raises(numba.TypingError):
            kernel(faulty)(3)
    assert jit._is_lean and numba.types.Function.get_call_type is typing


def test_the_target_is_known_without_numbas_private_parts(monkeypatch):
    expected = target.cpu_identity()
    monkeypatch.delattr(codegen.CPUCodegen, "magic_tuple")
    assert target.cpu_identity()[1:] == expected[1:]


def test_disabled_jit_is_named(compile_anew, monkeypatch):
    compile_anew()
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(ValueError, match=r"NUMBA_DISABLE_JIT must be unset or 0.*got 1"):
        run_two_kernels()
