"""Sionna's 5G LDPC code as plain matrices, and Sionna's decoder. Works with Sionna 1.2 and 2."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..inputs.checks import as_array
from ..sionna_line import layer_package

SHORTEST, HIGHEST_RATE = 12, 0.95
LONGEST = {1: 8448, 2: 3840}  # for each base graph
CORE_BLOCKS = 4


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
    encoder = LDPC5GEncoder(k, (5 if graph == 2 else 3) * k, bg=f"bg{graph}")
    z, k_ldpc = int(encoder.z), int(encoder.k_ldpc)
    columns = np.r_[:k, k_ldpc : encoder.n_ldpc]
    buffer, core_end = columns[2 * z :][:n], k_ldpc + CORE_BLOCKS * z
    width = max(-(-(buffer[-1] + 1) // z) * z, core_end)
    checks = encoder.pcm.tocsr()[: width - k_ldpc, :width].astype(np.uint8)
    # The code is quasi-cyclic, so every z-th row of its generator gives the others.
    rows = np.eye(k, width, dtype=np.uint8)[::z]
    sent = as_array(encoder(rows[:, :k].astype(np.float32)))
    rows[:, k_ldpc:core_end] = sent[:, k - 2 * z :][:, : CORE_BLOCKS * z]
    # Each parity bit beyond the core is the only unknown of its own check.
    rows[:, core_end:] = (checks[CORE_BLOCKS * z :] @ rows.T).T % 2
    blocks = rows.reshape(len(rows), -1, z)
    generator = np.stack([np.roll(blocks, shift, axis=2) for shift in range(z)], axis=1)
    return MotherCode(checks, generator.reshape(-1, width)[:k], buffer, slice(k, k_ldpc), z)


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
