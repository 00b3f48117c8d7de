"""Sionna's 5G LDPC code as plain matrices, and Sionna's decoder. Works with either line."""

import contextlib
import io
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..inputs.checks import as_array
from ..sionna_line import layer_package

_ROWS_AT_ONCE = 256
_CORE_BLOCKS = 4


class MotherCode(NamedTuple):
    """The columns of Sionna's parity-check matrix that a transmission reaches."""

    checks: Any  # CSR
    generator: np.ndarray  # [k, columns]
    buffer: np.ndarray  # the columns of NR's circular buffer, in order
    filler: slice
    lifting: int


def base_graph(payload: int, n: int) -> int:
    """TS 38.212 section 7.2.2, which counts the payload without its CRC.

    >>> base_graph(1365, 2048), base_graph(1365 + 16, 2048)
    (2, 1)
    """
    rate = payload / n
    return 2 if payload <= 292 or (payload <= 3824 and rate <= 0.67) or rate <= 0.25 else 1


@lru_cache(maxsize=4)
def mother_code(k: int, n: int, graph: int) -> MotherCode:
    layer_package("The LDPC baseline")
    from sionna.phy.fec.ldpc import LDPC5GEncoder

    # Sionna stops at the base graph's nominal rate; NR's buffer goes a little further, then wraps.
    encoded = min(n, (5 if graph == 2 else 3) * k)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the top MCS with a CRC is just above rate 948/1024
        encoder = LDPC5GEncoder(k, encoded, bg=f"bg{graph}")
    z, k_ldpc = int(encoder.z), int(encoder.k_ldpc)
    columns = np.r_[:k, k_ldpc : encoder.n_ldpc]
    buffer = columns[2 * z :][:n]
    width = max(-(-(buffer[-1] + 1) // z) * z, k_ldpc + _CORE_BLOCKS * z)
    checks = encoder.pcm.tocsr()[: width - k_ldpc, :width].astype(np.uint8)
    generator = np.eye(k, width, dtype=np.uint8)
    for first in range(0, k, _ROWS_AT_ONCE):
        rows = generator[first : first + _ROWS_AT_ONCE]
        rows[:, buffer[:encoded]] = as_array(encoder(rows[:, :k].astype(np.float32)))
    # Each parity bit beyond the core is the only unknown of its own check.
    beyond = buffer[encoded:]
    generator[:, beyond] = (checks[beyond - k_ldpc] @ generator.T).T % 2
    return MotherCode(checks, generator, buffer, slice(k, k_ldpc), z)


def sionna_decoder(checks: Any, lifting: int, num_iter: int) -> Callable[[np.ndarray], np.ndarray]:
    """Sionna's layered sum-product decoder, from log P(0)/P(1) to hard decisions."""
    line = layer_package("decoder='sionna'")
    from sionna.phy.fec.ldpc import LDPCBPDecoder

    layers = np.arange(checks.shape[0], dtype=np.int32).reshape(-1, lifting)
    decoder = LDPCBPDecoder(checks.astype(np.float64), cn_schedule=layers, num_iter=num_iter)
    if line == "tf":
        import tensorflow as tf

        decoder = tf.function(decoder, input_signature=[tf.TensorSpec([None, checks.shape[1]])])
    return lambda llr: as_array(decoder(-llr)).astype(np.uint8)
