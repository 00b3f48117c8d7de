"""The simulator's noise, against exact Gaussian probabilities."""

import numpy as np
import pytest
from scipy import stats

import sionna_pcm as pcm
from sionna_pcm.channels.noise_kernel import _normal_pair, complex_normals
from sionna_pcm.simd.jit import kernel
from sionna_pcm.simd.tracing import rows
from sionna_pcm.simd.vector import Lanes


def test_tails_of_2_to_the_28_samples():
    rng, edges = np.random.default_rng(0), np.array([3, 3.5, 4, 4.5, 5, 5.5, np.inf])
    counts = np.zeros((2, 6))
    for _ in range(1024):
        x = complex_normals((64, 2048), rng).view(np.float32)
        far = x[np.abs(x) > 3 / 2**0.5] * 2**0.5
        counts += [np.histogram(sign * far, edges)[0] for sign in (1, -1)]
    expected = -np.diff(stats.norm.sf(edges)) * 2**28
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected)).all()


def test_body_and_independence():
    z = complex_normals((2000, 100), np.random.default_rng(1)) * 2**0.5
    x = z.view(np.float32)
    assert stats.kstest(x.ravel(), "norm").pvalue > 0.01
    for power in (1, 2):
        correlations = np.corrcoef((x**power).T) - np.eye(200)
        assert np.abs(correlations).max() < 5.5 / np.sqrt(2000)


@kernel
def transform(lanes, bits, normals):
    values = rows(lanes, normals)
    values[0], values[1] = _normal_pair(rows(lanes, bits)[0], rows(lanes, bits)[1])


def test_radius_is_exact_beyond_what_sampling_reaches():
    uniform = np.unique(np.geomspace(1, 2**39, 40).astype(np.int64) - 1)[:32]
    bits = np.array([uniform >> 9, (uniform & 511) << 22 | 1234567], np.int32)
    normals = np.empty((2, 32), np.float32)
    transform(Lanes(32, 1), bits, normals)
    tail = stats.rayleigh.sf(np.hypot(*normals.astype(float)))
    assert tail == pytest.approx((uniform + 0.5) / 2**40, rel=2e-4)


def test_curve_equals_that_of_numpys_generator(simulator):
    code, rng, no = pcm.construct(100, 64, "16qam"), np.random.default_rng(0), 10**-0.7
    codec, bits = pcm.Codec(code, 1), rng.integers(2, size=(100_000, 100), dtype=np.uint8)
    noise = rng.standard_normal((100_000, 128), np.float32).view(np.complex64) * (no / 2) ** 0.5
    expected = (codec.decode(codec.encode(bits) + noise, no)[0] != bits).any(axis=1).mean()
    point = simulator.point(pcm.MLCLink(code, list_size=1), 7, target_errors=10_000)
    assert point.bler == pytest.approx(expected, rel=0.05)


def test_warning_near_the_floor_of_adaptive_decoding(simulator):
    link = pcm.MLCLink(pcm.construct(100, 64, "16qam", crc_degree="CRC6"), adaptive=True)
    with pytest.warns(UserWarning, match="floor of adaptive decoding"):
        simulator.point(link, 7)
