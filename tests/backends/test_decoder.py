"""The native decoder against the oracle, and the oracle against brute force."""

import itertools
import os
import platform

import numpy as np
import oracle
import pytest
from helpers import (
    ROOT,
    add_noise,
    count_agreement_with_oracle,
    payloads,
    random_code,
    repeated_level_code,
    run_python,
    transmit,
)

import sionna_pcm as pcm
from sionna_pcm.backends.native import scratch
from sionna_pcm.simd.permute import instruction_set
from sionna_pcm.simd.target import cpu_identity


def in_floats(code, list_size):
    return pcm.Codec(code, list_size, arithmetic="float32").decode


@pytest.mark.parametrize("seed", range(32))
def test_encoder_equals_oracle(seed):
    code = random_code(seed)
    bits = payloads(code, 5)
    expected = code.points[[oracle.encode(code, row) for row in bits]]
    np.testing.assert_allclose(pcm.Codec(code).encode(bits), expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("list_size", "seeds"),
    [(1, range(48)), (2, range(16)), (3, range(16, 32)), (8, range(32)), (12, range(8)),
     (32, range(32, 40)), (50, range(3, 6)), (256, (2, 9)), (1000, (1,))],
)  # fmt: skip
def test_decides_as_oracle(list_size, seeds):
    codes = list(map(random_code, seeds))
    agreed = sum(count_agreement_with_oracle(in_floats(c, list_size), c, list_size) for c in codes)
    assert agreed >= 0.9 * 4 * len(codes)


def test_hand_made_repetition_decides_as_oracle():
    code = repeated_level_code()
    assert count_agreement_with_oracle(in_floats(code, 3), code, 3, blocks=12) == 12


@pytest.mark.slow
def test_decides_as_oracle_on_long_levels():
    code = pcm.construct(260, 150, "16qam", crc_degree="CRC6")
    assert count_agreement_with_oracle(in_floats(code, 3), code, 3) == 4


@pytest.mark.slow
@pytest.mark.parametrize("size", [(90, 32, "64qam"), (50, 40, "8pam")])
def test_shaped_code_decides_as_oracle(size):
    code = pcm.construct(*size, crc_degree="CRC6", shaping=True)
    assert code.shaping
    assert count_agreement_with_oracle(in_floats(code, 3), code, 3, blocks=12) >= 11


@pytest.mark.parametrize("constellation", ["4pam", "8psk", "16qam"])
def test_oracle_with_full_list_is_maximum_likelihood(constellation):
    m = pcm.construct(1, 32, constellation).num_bits_per_symbol
    sets = [[3], *[[]] * (m - 2), [0, 1, 2, 3]]
    code = pcm.MLCPolarCode(sets, 4, constellation, crc_degree=None)
    messages = np.array(list(itertools.product((0, 1), repeat=code.k)))
    codebook = code.points[[oracle.encode(code, message) for message in messages]]
    for y in add_noise(codebook[::2], 1.0):
        nearest = messages[np.argmin((np.abs(y - codebook) ** 2).sum(axis=1))]
        assert np.array_equal(oracle.decode(code, y, 1.0, len(messages), exact=True)[0], nearest)


@pytest.mark.parametrize("list_size", [33, 64, 1024])
def test_long_lists_survive_ties_and_beat_short_ones(list_size):
    code = pcm.construct(100, 64, "16qam")
    bits, y = transmit(code, 150, no=0.33)
    for samples in (y, y.round(0), y * (np.arange(64) % 3 > 0)):
        (short, _), (long, passed) = (
            pcm.Codec(code, n).decode(samples, 0.33) for n in (8, list_size)
        )
        right = (long == bits).all(axis=1)
        assert right.sum() >= (short == bits).all(axis=1).sum()
        assert (passed != right).sum() <= 5


def test_recomputed_demapper_tables_change_nothing(monkeypatch):
    code = pcm.construct(300, 100, "64qam")
    _, y = transmit(code, 40, no=0.1)
    expected = pcm.Codec(code, 8).decode(y, 0.1)
    monkeypatch.setattr(scratch, "_LARGEST_TABLES_BYTES", 0)
    np.testing.assert_equal(pcm.Codec(code, 8).decode(y, 0.1), expected)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the CPU targets are x86's")
@pytest.mark.parametrize(
    ("form", "cpu", "features"),
    [("avx2", "haswell", "+avx,+avx2,+fma"), ("portable", "generic", "")],
)
def test_other_instruction_sets(form, cpu, features):
    if form == instruction_set():
        pytest.skip("all other tests run this form")
    script = (
        "import sionna_pcm as pcm, helpers as h\n"
        "from sionna_pcm.simd.permute import instruction_set\n"
        "print(instruction_set(), sum(h.count_agreement_with_oracle(\n"
        "    pcm.Codec(c, size, arithmetic='float32').decode, c, size, blocks=2)\n"
        "    for size in (3, 32, 40) for c in map(h.random_code, range(5))))"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
    # Unoptimised, they compile in half the time. Numba's cache cannot tell, so they get their own.
    quickly = {"NUMBA_OPT": "0", "NUMBA_CACHE_DIR": str(ROOT / "out" / "unoptimised-kernels")}
    result = run_python("-c", script, env=environment | quickly, cwd=ROOT / "tests")
    assert result.returncode == 0, result.stderr
    assert result.stdout.split()[0] == form
    assert int(result.stdout.split()[1]) >= 28
    if form == "avx2":  # where "auto" takes integers
        arguments = ROOT / "tests" / "seeded_bits.py", "--decoders", 1
        own, other = (run_python(*arguments, env=x).stdout for x in (os.environ, environment))
        assert own == other != ""


@pytest.mark.slow
@pytest.mark.skipif(instruction_set() != "avx512", reason="needs AVX-512 to take a part out")
def test_avx512_without_its_foundation_is_avx2(tmp_path):
    script = (
        "import numpy as np\n"
        "from sionna_pcm.backends.native.soft_cancellation import LANES\n"
        "from sionna_pcm.simd.jit import kernel\n"
        "from sionna_pcm.simd.permute import instruction_set, smaller_magnitude\n"
        "from sionna_pcm.simd.tracing import rows\n"
        "@kernel\n"
        "def least(lanes, x):\n"
        "    rows(lanes, x)[0] = smaller_magnitude(rows(lanes, x)[0], rows(lanes, x)[1])\n"
        "least(LANES, x := -np.arange(1, 33, dtype=np.float32))\n"
        "print(instruction_set(), x[2])"
    )
    features = cpu_identity()[2].replace("+avx512f,", "-avx512f,")
    (path := tmp_path / "script.py").write_text(script)
    result = run_python(path, env=os.environ | {"NUMBA_CPU_FEATURES": features})
    assert result.stdout.split() == ["avx2", "3.0"], result.stderr
