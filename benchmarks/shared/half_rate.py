"""The paper's block, 512 symbols at rate 1/2: its payloads, and the limit for any symbols."""

import numpy as np
from scipy.special import ndtr

NUM_SYMBOLS = 512
SIZES = {"16qam": 1024, "64qam": 1536, "256qam": 2048}


def title(constellation: str) -> str:
    return f"{constellation.replace('qam', '-QAM')}, rate 1/2, {NUM_SYMBOLS} symbols"


def gaussian_limit(esno_db: np.ndarray, k: int) -> np.ndarray:
    """The normal approximation for the complex AWGN channel, with no limit on the symbols."""
    snr = 10 ** (esno_db / 10)
    deviation = np.sqrt(NUM_SYMBOLS * (1 - (1 + snr) ** -2)) / np.log(2)
    return ndtr((k - NUM_SYMBOLS * np.log2(1 + snr) - np.log2(NUM_SYMBOLS) / 2) / deviation)
