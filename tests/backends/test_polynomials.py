"""The kernels' stored polynomials are these fits, rounded to single precision."""

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial

from sionna_pcm.backends.native import complex_math, llr_math
from sionna_pcm.channels import noise_kernel

POWER = 2**llr_math._SQUARINGS


def interpolant(function, limit, degree):
    return Chebyshev.interpolate(function, degree, domain=[0, limit])


def softplus_root():
    """Reweighting the least squares evens out the error that remains after the squarings."""
    x = np.linspace(0, llr_math.SATURATION, 1001)
    exact = np.log1p(np.exp(-x))
    root = exact ** (1 / POWER)
    weights = exact / root
    for _ in range(20):
        fit = Chebyshev.fit(x, root, 9, w=weights)
        error = np.abs(fit(x) ** POWER - exact)
        weights = weights * np.sqrt(0.3 + error / error.max())
    return fit


@pytest.mark.parametrize(
    ("stored", "fit"),
    [
        (llr_math._DECAY_ROOT, interpolant(lambda x: np.exp(-x / POWER), llr_math.SATURATION, 6)),
        (llr_math._SOFTPLUS_ROOT, softplus_root()),
        (llr_math._LOG1P_RATIO, interpolant(lambda x: np.log1p(x) / x, 1, 7)),
        (complex_math._COSINE, interpolant(lambda u: np.cos(2 * np.pi * u**0.5), 0.25, 6)),
        (complex_math._SINE_RATIO, interpolant(lambda u: 2 * np.pi * np.sinc(2 * u**0.5), 0.25, 6)),
        (noise_kernel._QUARTER_COSINE, interpolant(lambda t: np.cos(np.pi / 2 * t), 1, 7)),
    ],
)
def test_stored_coefficients_are_the_fit(stored, fit):
    # Another BLAS may round a coefficient to the neighbouring float32.
    fitted = fit.convert(kind=Polynomial).coef.astype(np.float32)
    np.testing.assert_array_max_ulp(np.float32(stored), fitted, maxulp=1)
