"""What a decoder for one of Sionna's binary encoders receives."""

from typing import Any

import numpy as np


def transmit(encoder: Any, blocks: int, esno_db: float, seed: int = 0) -> tuple[np.ndarray, ...]:
    """Payloads, and their LLRs after QPSK on AWGN."""
    rng, snr = np.random.default_rng(seed), 10 ** (esno_db / 10)
    bits = rng.integers(2, size=(blocks, encoder.k)).astype(np.float32)
    noise = rng.standard_normal((blocks, encoder.n), np.float32)
    return bits, 2 * snr * (2 * np.asarray(encoder(bits)) - 1) + 2 * snr**0.5 * noise
