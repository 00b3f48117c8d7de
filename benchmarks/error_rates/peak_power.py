"""The peak power of shaped and unshaped codes after OFDM, with and without DFT spreading."""

from itertools import product

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, rounded

SUBCARRIERS = 288  # 24 resource blocks
OFDM_SYMBOLS = 12
OVERSAMPLING = 4
SLOTS = 1000


def peaks(x: np.ndarray, is_spread: bool) -> Record:
    """Of symbols `x` [OFDM symbols, subcarriers], in dB over the mean power."""
    spectrum = np.fft.fft(x) if is_spread else x
    power = np.abs(np.fft.ifft(spectrum, OVERSAMPLING * SUBCARRIERS)) ** 2
    figures = {
        "samples_999_db": np.quantile(power, 0.999),
        "symbol_peaks_99_db": np.quantile(power.max(axis=1), 0.99),
    }
    return {name: rounded(10 * np.log10(x / power.mean()), 1) for name, x in figures.items()}


def main() -> None:
    study = Study(__doc__)
    length = SUBCARRIERS * (1 if study.quick else OFDM_SYMBOLS)
    records = []
    for m, shaping in study.cases(product((4, 6, 8), (False, True)), 2):
        code = pcm.construct(m * length // 2, length, f"{1 << m}qam", shaping=shaping)
        bits = np.random.default_rng(0).integers(2, size=(4 if study.quick else SLOTS, code.k))
        x = pcm.Codec(code).encode(bits).reshape(-1, SUBCARRIERS)
        case = {"constellation": f"{1 << m}qam", "is_shaped": bool(code.shaping)}
        records += [case | {"is_spread": spread} | peaks(x, spread) for spread in (False, True)]
    study.table("peak_power", records)


if __name__ == "__main__":
    main()
