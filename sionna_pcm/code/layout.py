"""A code spelled out as index tables, which is all that encoders and decoders read."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from .alphabet import Alphabet, alphabet_of, energy_steps
from .crc import check_matrix
from .mlc_code import MLCPolarCode

# A prior this sharp rounds every log-sum to its largest term in single precision. The shaping
# search then minimises energy in whole numbers, so every back end picks the same bits.
_SHARP_PRIOR = 2.0**26


@dataclass(frozen=True, eq=False)
class Layout:
    """All levels on one mother length; a shorter polar code sits at the end of its level.

    Input positions are flat: level * mother_length + position.
    """

    alphabet: Alphabet
    sent: np.ndarray  # [m, N]: the codeword position that each symbol carries
    shortened: np.ndarray  # [m, mother_length]: codeword bits known to be zero
    unfrozen: np.ndarray  # [m, mother_length]
    message: np.ndarray  # [k + r]: the flat positions of the payload, then of the CRC
    check_matrix: np.ndarray  # [k + r, r]

    @property
    def k(self) -> int:
        return self.check_matrix.shape[0] - self.check_matrix.shape[1]

    @property
    def num_symbols(self) -> int:
        return self.sent.shape[1]

    @property
    def mother_length(self) -> int:
        return self.unfrozen.shape[1]

    @property
    def first_level(self) -> int:
        """Empty levels below this one add the same to every path, so decoders skip them."""
        return int(self.unfrozen.any(axis=1).argmax())

    @property
    def symbols_needed(self) -> int:
        """How many symbols must be heard before the CRC means anything.

        Without information, ties decide for the all-zero word, which every CRC accepts.
        """
        return -(-self.k // len(self.sent)) if self.check_matrix.size else 0

    @cached_property
    def carriers(self) -> np.ndarray:
        """[m, mother_length, laps]: the symbols that carry each codeword bit, padded with N."""
        laps = max(np.bincount(sent).max() for sent in self.sent)
        carriers = np.full((*self.unfrozen.shape, laps), self.num_symbols)
        for level, sent in enumerate(self.sent):
            symbols = np.argsort(sent, kind="stable")
            lap = np.arange(self.num_symbols) - np.searchsorted(sent[symbols], sent[symbols])
            carriers[level, sent[symbols], lap] = symbols
        return carriers


@lru_cache(maxsize=256)
def layout_of(code: MLCPolarCode) -> Layout:
    mother = max(level.mother_length for level in code.rate_matching)
    sent = np.empty((code.num_bits_per_symbol, code.num_symbols), np.int32)
    shortened = np.zeros((code.num_bits_per_symbol, mother), bool)
    order = slice(None) if code.interleaver is None else code.interleaver
    for j, level in enumerate(code.rate_matching):
        sent[j] = level.sent()[order] + mother - level.mother_length
        shortened[j, level.shortened() + mother - level.mother_length] = True
    message = _flat_positions(code, code.info_positions)
    unfrozen = np.zeros_like(shortened)
    unfrozen.flat[message] = True
    if code.shaping:
        unfrozen.flat[_flat_positions(code, code.shaping.positions)] = True
    alphabet = alphabet_of(code.points, code.shaping.nu if code.shaping else 0.0)
    return Layout(
        alphabet, sent, shortened, unfrozen, message, check_matrix(code.crc_degree, code.k)
    )


@lru_cache(maxsize=256)
def shaping_layout_of(code: MLCPolarCode) -> Layout:
    """The code whose message is the shaping bits: decoding it from the prior alone picks them."""
    assert code.shaping is not None
    layout = layout_of(code)
    message = _flat_positions(code, code.shaping.positions)
    unfrozen = np.zeros_like(layout.unfrozen)
    unfrozen.flat[message] = True
    return replace(
        layout,
        alphabet=replace(layout.alphabet, log_prior=-_SHARP_PRIOR * energy_steps(layout.alphabet)),
        unfrozen=unfrozen,
        message=message,
        check_matrix=check_matrix(None, len(message)),
    )


def _flat_positions(code: MLCPolarCode, positions: tuple[np.ndarray, ...]) -> np.ndarray:
    lengths = [level.mother_length for level in code.rate_matching]
    starts = [(j + 1) * max(lengths) - length for j, length in enumerate(lengths)]
    return np.concatenate([start + level for start, level in zip(starts, positions, strict=True)])
