"""What a user sees of the compiler."""

import gc
import sys

import numba
import pytest

from sionna_pcm import progress
from sionna_pcm.kernels.vectors.jit import kernel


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
