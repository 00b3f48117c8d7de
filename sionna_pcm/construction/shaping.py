"""Sign-bit shaping: how many bits to spend on it, and what energy they buy."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..code.alphabet import Alphabet, alphabet_of
from ..code.constellations import describe
from ..code.mlc_code import MLCPolarCode

# The values of nu that are tried, for exp(-nu |x|^2) on the unit-energy grid of QAM.
_CANDIDATES = (0.3, 0.5, 0.75, 1.05, 1.4, 1.8, 2.3, 3.0, 4.0, 5.2, 6.8, 9.0)
_FIRST_CANDIDATE = 4
# The optimum is flat, and a larger nu raises the peak power, so each step up must earn this.
_STEP_COST_DB = 0.01
ENCODER_LIST_SIZE = 32
# A predicted gain below this is too uncertain to be worth the slower encoder.
_SMALLEST_GAIN_DB = 0.15
# Enough to measure a candidate's energy to about 0.2%.
_MEASURED_SYMBOLS = 1 << 18
_SEED = 2018


def check_shapeable(points: np.ndarray) -> None:
    name, labeling = describe(points)
    is_square = name.endswith("qam") and len(points).bit_length() % 2 == 1
    if labeling != "sp" or not (is_square or name.endswith("pam") or name in ("bpsk", "qpsk")):
        raise ValueError(
            "shaping=True needs square QAM or PAM with labeling='sp', "
            f"got {name} with labeling={labeling!r}"
        )


def best_shaped_code(
    plain: MLCPolarCode,
    design: Callable[[Alphabet, float], MLCPolarCode | None],
    needed_esno_db: Callable[[Alphabet, int], float],
) -> MLCPolarCode:
    """The candidate that needs the least Es/N0, counting the energy that it really sends.

    `design(alphabet, nu)` makes a candidate, and `needed_esno_db(alphabet, bits)` rates it.
    """
    uniform = alphabet_of(plain.points)
    trees, leaves = uniform.leaves.shape
    if leaves == 2:  # all points have the same energy
        return plain

    @cache
    def candidate(index: int) -> tuple[float, MLCPolarCode | None]:
        if not 0 <= index < len(_CANDIDATES):
            return np.inf, None
        nu = _CANDIDATES[index] * trees / 2  # PAM has all its energy on one axis
        alphabet = target_alphabet(plain.points, nu)
        code = design(alphabet, nu)
        if code is None or not any(code.shaping_sizes):
            return np.inf, None
        ideal_db = needed_esno_db(alphabet, sum(code.level_sizes + code.shaping_sizes))
        energy = _measure_energy(code)
        return ideal_db + 10 * np.log10(energy), _scaled(code, 1 / np.sqrt(energy))

    best = _FIRST_CANDIDATE
    while best > 0 and candidate(best)[1] is None:  # high rates leave little room
        best -= 1
    for direction in (1, -1):
        while candidate(best + direction)[0] + direction * _STEP_COST_DB < candidate(best)[0]:
            best += direction
    cost_db, code = candidate(best)
    if (
        code is None
        or cost_db > needed_esno_db(uniform, sum(plain.level_sizes)) - _SMALLEST_GAIN_DB
    ):
        return plain
    return code


def _scaled(code: MLCPolarCode, factor: float) -> MLCPolarCode:
    return MLCPolarCode(
        code.info_positions,
        code.num_symbols,
        code.points * factor,
        crc_degree=code.crc_degree,
        interleaver=code.interleaver,
        rate_matching=code.rate_matching,
        shaping=code.shaping,
        method=code.method,
        channel=code.channel,
        design_esno_db=code.design_esno_db,
    )


def target_alphabet(points: np.ndarray, nu: float) -> Alphabet:
    """The shaped alphabet, scaled to unit energy under its own prior."""
    energy = alphabet_of(points, nu).label_probabilities() @ np.abs(points) ** 2
    return alphabet_of(points / np.sqrt(energy), nu)


def shaping_sizes(alphabet: Alphabet, num_symbols: int) -> np.ndarray:
    """N (1 - H(bit | lower levels)) for each level; only the top few are not zero."""
    prior = alphabet.label_probabilities()
    marginals = (prior.reshape(1 << j, -1).sum(axis=1) for j in range(alphabet.num_levels + 1))
    entropies = np.diff([-p @ np.log2(p) for p in marginals])
    return np.round(num_symbols * (1 - entropies)).astype(np.int64)


def _measure_energy(code: MLCPolarCode) -> float:
    """The mean energy of the symbols really sent, for seeded random payloads."""
    from ..kernels.encoder import LabelEncoder  # Numba is slow to import

    shape = -(-_MEASURED_SYMBOLS // code.num_symbols), code.k
    labels = LabelEncoder(code)(
        np.random.default_rng(_SEED).integers(2, size=shape, dtype=np.uint8)
    )
    counts = np.bincount(labels.ravel(), minlength=len(code.points))
    return float(counts @ np.abs(code.points) ** 2 / labels.size)
