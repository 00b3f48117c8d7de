"""Probabilistic amplitude shaping: matched amplitudes, whose signs carry the parity bits.

Some bits of payload and CRC stay uniform, and the matcher turns the rest into the amplitudes of
both axes of all symbols. The code's message is the uniform bits and then the amplitudes' Gray bits,
so the first 2Z bits, which NR does not send, are uniform as far as there are any. The signs carry
the other uniform bits and the parity bits. The demapper knows the amplitudes' distribution. The
matcher's rate loss and its errors are part of every result.
"""

from typing import NamedTuple

import numpy as np

from ..constellations.shapes import label_bits
from ..ldpc.block import LDPCBlock, Version
from ..ldpc.mother_code import PUNCTURED_COLUMNS, mother_code
from .sphere_matcher import SphereMatcher, boltzmann

_MEASURED_AMPLITUDES = 1 << 18
_SEED = 2015
_STEEPEST_NU = 1000


class Split(NamedTuple):
    """What can be chosen of a shaped block."""

    uniform_bits: int  # of the message, which bypass the matcher
    base_graph: int


class AmplitudeShaper:
    """Turns a message into the code's systematic bits: its uniform bits, then amplitudes' labels.

    The labels' least reliable bits come first, where the code protects best. `points` are those of
    `grid`, Gray square QAM, scaled to unit energy under their prior exp(-nu |grid|^2).
    """

    def __init__(self, message_bits: int, num_symbols: int, grid: np.ndarray, split: Split) -> None:
        from scipy.optimize import brentq

        self.split = split
        labels = label_bits(len(grid).bit_length() - 1)
        # The first two bits of a label are the signs, and the others take turns between the axes.
        on_one_axis = ~labels[:, 1::2].any(axis=1) & (labels[:, 0] == 0)
        magnitudes = np.abs(grid[on_one_axis].real)
        self._labels = magnitudes.argsort().astype(np.uint8)
        self._shifts = np.arange(labels.shape[1] // 2 - 1, dtype=np.uint8)[:, None]
        self._matcher = SphereMatcher(
            message_bits - split.uniform_bits, 2 * num_symbols, len(magnitudes)
        )
        shape = -(-_MEASURED_AMPLITUDES // self._matcher.length), self._matcher.num_bits
        ranks = self._matcher.match(
            np.random.default_rng(_SEED).integers(2, size=shape, dtype="u1")
        )
        energies = np.sort(magnitudes) ** 2
        energy = energies[ranks].mean()

        def excess(nu: float) -> float:
            return boltzmann(energies, nu) @ energies - energy

        self.points = grid / np.sqrt(2 * energy)
        self.nu = _STEEPEST_NU if excess(_STEEPEST_NU) > 0 else brentq(excess, 0, _STEEPEST_NU)

    def shape(self, message: np.ndarray) -> np.ndarray:
        uniform, matched = np.hsplit(message, [self.split.uniform_bits])
        # Inverted, or the least amplitudes, which heavy noise decodes to, would pass the CRC.
        levels = self._labels[self._matcher.match(matched ^ 1)][:, None] >> self._shifts & 1
        return np.hstack([uniform, levels.reshape(len(message), -1)])

    def unshape(self, systematic: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The message, and whether the matcher could have sent these amplitudes."""
        uniform, levels = np.hsplit(systematic, [self.split.uniform_bits])
        levels = levels.reshape(len(levels), len(self._shifts), self._matcher.length)
        labels = np.bitwise_or.reduce(levels << self._shifts, axis=1)
        matched, is_valid = self._matcher.unmatch(self._labels.argsort().astype(np.uint8)[labels])
        return np.hstack([uniform, matched ^ 1]), is_valid


def shaped_block(num_symbols: int, m: int, split: Split) -> LDPCBlock:
    """The uniform bits come first, so that they are the ones which NR leaves unsent."""
    n = m * num_symbols
    num_signs = 2 * num_symbols
    size = split.uniform_bits + n - num_signs
    mother = mother_code(size, split.base_graph)
    punctured_amplitudes = max(PUNCTURED_COLUMNS * mother.lifting - split.uniform_bits, 0)
    from_buffer = mother.buffer[: n - punctured_amplitudes]
    amplitudes = np.arange(split.uniform_bits, size).reshape(-1, num_signs)[::-1].ravel()
    bits = np.r_[np.setdiff1d(from_buffer, amplitudes), amplitudes]
    by_symbol = bits.reshape(m // 2, num_symbols, 2).swapaxes(0, 1).ravel()
    return LDPCBlock(mother, [Version.of(by_symbol)])
