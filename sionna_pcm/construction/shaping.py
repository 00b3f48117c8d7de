"""Sign-bit shaping: how many bits to spend on it, and what energy they buy."""

import numpy as np

from ..code.alphabet import CHECK, DIRECT, Alphabet, alphabet_of
from ..code.constellations import describe
from ..code.mlc_code import MLCPolarCode
from .quadrature import level_loss

# The values of nu that are tried, for exp(-nu |x|^2) on the unit-energy grid of QAM.
CANDIDATES = (0.4, 0.7, 1.0, 1.4, 1.8, 2.3, 3.0, 4.0)
ENCODER_LIST_SIZE = 8
# A predicted gain below this is too uncertain to be worth the slower encoder.
SMALLEST_GAIN_DB = 0.15
_SEED = 2018


def check_shapeable(points: np.ndarray) -> None:
    name, labeling = describe(points)
    is_square = name.endswith("qam") and len(points).bit_length() % 2 == 1
    if labeling != "sp" or not (is_square or name.endswith("pam") or name in ("bpsk", "qpsk")):
        raise ValueError(
            "shaping=True needs square QAM or PAM with labeling='sp', "
            f"got {name} with labeling={labeling!r}"
        )


def candidate_nus(points: np.ndarray) -> list[float]:
    trees, leaves = alphabet_of(points).leaves.shape
    # One axis holds all of PAM's energy, and two points per axis leave nothing to shape.
    return [nu * trees / 2 for nu in CANDIDATES] if leaves > 2 else []


def target_alphabet(points: np.ndarray, nu: float) -> Alphabet:
    """The shaped alphabet, scaled to unit energy under its own prior."""
    energy = alphabet_of(points, nu).label_probabilities() @ np.abs(points) ** 2
    return alphabet_of(points / np.sqrt(energy), nu)


def shaping_sizes(alphabet: Alphabet, num_symbols: int) -> np.ndarray:
    """N (1 - H(bit | lower levels)) for each level: zero for all but the top one or two."""
    top = alphabet.log_prior[0].reshape(2, -1)
    llr, weights = (top - top[::-1]).ravel(), np.exp(top).ravel()
    entropy = np.ones(alphabet.num_levels)
    entropy[-1] = weights @ level_loss(DIRECT, llr)
    if len(alphabet.leaves) == 2:
        entropy[-2] = weights @ level_loss(CHECK, llr[:, None], llr) @ weights
        entropy[-1] = 2 * entropy[-1] - entropy[-2]
    return np.round(num_symbols * (1 - entropy)).astype(np.int64)


def measure_energy(code: MLCPolarCode, symbols: int) -> float:
    """The mean energy of about that many symbols really sent, for seeded random payloads."""
    from ..kernels.encoder import LabelEncoder  # Numba is slow to import

    shape = -(-symbols // code.num_symbols), code.k
    labels = LabelEncoder(code)(np.random.default_rng(_SEED).integers(2, size=shape, dtype=np.uint8))
    counts = np.bincount(labels.ravel(), minlength=len(code.points))
    return float(counts @ np.abs(code.points) ** 2 / labels.size)
