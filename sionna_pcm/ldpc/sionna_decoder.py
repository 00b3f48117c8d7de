"""Sionna's own layered decoder, on NumPy arrays. Works with Sionna 1.2 and 2."""

from collections.abc import Callable

import numpy as np

from ..inputs.checks import as_array
from ..sionna_line import layer_package
from .layers import Layers


def sionna_decoder(layers: Layers, num_iter: int) -> Callable[[np.ndarray], np.ndarray]:
    """From log P(0)/P(1) [B, n] to the same after sum-product decoding."""
    line = layer_package("decoder='sionna'")
    from sionna.phy.fec.ldpc import LDPCBPDecoder

    checks = layers.matrix().astype(np.float64)
    schedule = np.arange(checks.shape[0], dtype=np.int32).reshape(-1, layers.lifting)
    decoder = LDPCBPDecoder(checks, cn_schedule=schedule, num_iter=num_iter, hard_out=False)
    if line == "tf":
        import tensorflow as tf

        decoder = tf.function(decoder, input_signature=[tf.TensorSpec([None, checks.shape[1]])])
    return lambda llr: -as_array(decoder(-llr))
