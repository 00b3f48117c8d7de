"""Two machines make the same codes."""

import os
import platform

import pytest
from helpers import run_python

SWEEP = """
import numpy as np, warnings
import sionna_pcm as pcm
warnings.simplefilter("ignore")
names = ["bpsk", "4pam", "8pam", "8psk", "16psk", *(f"{1 << m}qam" for m in range(2, 11))]
for name in names:
    for scheme in ("mlc", "bicm"):
        m = pcm.construct(1, 128, name).num_bits_per_symbol
        print(name, pcm.construct(51 * m, 128, name, scheme=scheme).fingerprint)
print(pcm.construct(256, 128, "32qam", scheme="bicm", channel="rayleigh").fingerprint)
h = np.random.default_rng(0).normal(size=(64, 24, 2, 2, 2)).view(complex)[..., 0]
print(pcm.construct_streams(100, 24, 2, channel=h, scheme="bicm").fingerprint)
"""


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names a core of OpenBLAS for x86")
def test_another_blas_core_gives_the_same_codes():
    own, other = (
        run_python("-c", SWEEP, env=os.environ | core)
        for core in ({}, {"OPENBLAS_CORETYPE": "Nehalem"})
    )
    assert len(own.stdout.splitlines()) == 30, own.stderr
    assert own.stdout.splitlines() == other.stdout.splitlines()
