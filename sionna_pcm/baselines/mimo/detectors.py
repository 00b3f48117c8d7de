"""Sionna's MIMO detectors, on NumPy arrays."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ...inputs.checks import as_array
from ...sionna_line import line_module
from ...transport.ops import Tensor
from ..gray_modem import qam_modem

DETECTORS = {"lmmse": "LMMSE", "ep": "EP", "kbest": "K-best"}
_PATHS = 64  # of K-best
# K-best gives this to a bit whose other value is in none of its paths. The link clips it lower.
_UNOPPOSED_LLR = 100.0
_VECTORS_AT_ONCE = 2048
_BRANCHES_AT_ONCE = 1 << 19  # of K-best, so that they stay in the cache
_LEAST_NO = 1e-7  # Sionna's detectors work in single precision


def detect(name: str, m: int, y: np.ndarray, h: np.ndarray, no: np.ndarray) -> np.ndarray:
    """log P(1)/P(0) [V, streams, m], from `y` [V, R], `h` [V, R, streams] and variances [V]."""
    _, antennas, streams = h.shape
    detector = _detector(name, m, streams)
    llr = np.empty((len(y), streams, m), np.float32)
    step = _BRANCHES_AT_ONCE // (_PATHS << m) if name == "kbest" else _VECTORS_AT_ONCE
    for start in range(0, len(y), step):
        rows = slice(start, start + step)
        s = no[rows, None, None].clip(_LEAST_NO) * np.eye(antennas, dtype=np.complex64)
        llr[rows] = detector(y[rows], h[rows], s).reshape(-1, streams, m)
    return np.nan_to_num(llr, copy=False)


def as_tensor(values: np.ndarray) -> Tensor:
    """For the installed Sionna, in single precision."""
    from sionna.phy import Object

    return line_module("ops", "LDPCStreamLink").constant(values, Object(precision="single"))


@cache
def _detector(name: str, m: int, streams: int) -> Callable[..., np.ndarray]:
    from sionna.phy import mimo

    ops = line_module("ops", "LDPCStreamLink")
    if name == "lmmse":
        function = ops.without_gradients(_equalizer)
    elif name == "ep":
        function = ops.without_gradients(mimo.EPDetector("bit", m, precision="single"))
    else:
        # On the real-valued tree, the same number of paths would carry a bit a vector less.
        lists = mimo.List2LLRSimple(m, _UNOPPOSED_LLR, precision="single")
        paths = min(_PATHS, 1 << m * streams)
        tree = mimo.KBestDetector(
            "bit", streams, paths, "qam", m, list2llr=lists, precision="single"
        )
        function = ops.without_gradients(tree)
    modem = qam_modem(m)

    def llrs(*inputs: np.ndarray) -> np.ndarray:
        result = function(*map(as_tensor, inputs))
        if name != "lmmse":
            return as_array(result)
        x_hat, no_eff = map(as_array, result)
        is_heard = np.isfinite(x_hat) & np.isfinite(no_eff)
        return modem.demap(np.where(is_heard, x_hat, 0), np.where(is_heard, no_eff, np.inf))

    return llrs


def _equalizer(y: Tensor, h: Tensor, s: Tensor) -> Tensor:
    """Our APP demapper follows. It gives the LLRs of Sionna's, and is far faster on large QAM."""
    from sionna.phy.mimo import lmmse_equalizer

    return lmmse_equalizer(y, h, s, precision="single")
