"""What the two schemes have in common when they design one block."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..code.crc import crc_length
from ..code.mlc_code import MLCPolarCode
from ..constellations.alphabet import Alphabet, alphabet_of
from .parities import automatic_count, choose_parities
from .settings import Settings
from .theory.statistics import Profile


class NoRoom(Exception):
    """The shaping bits do not fit into one of the blocks."""


class BlockDesign(ABC):
    """Designs blocks of `num_symbols` in slots of `slot_symbols`. `nu` = 0 is unshaped."""

    # The values of nu that shaping tries, and the index of the first.
    shaping_steps: tuple[float, ...]
    first_step: int
    # The optimum is flat, and a larger nu raises the peak power, so each step up must earn this.
    step_cost_db: float

    def __init__(self, settings: Settings, num_symbols: int, slot_symbols: int) -> None:
        self.settings = settings
        self.num_symbols = num_symbols
        self._slot_symbols = slot_symbols
        self.crc_bits = crc_length(settings.crc_degree)

    @abstractmethod
    def code(self, k: int, nu: float, effort: float = 1.0) -> MLCPolarCode | None:
        """With `effort` times the shaping bits that theory asks for; None if they do not fit."""

    @abstractmethod
    def needed_esno_db(self, k: int, nu: float) -> float:
        """An estimate for ideal shaping, by which to compare values of `nu`."""

    @abstractmethod
    def weakness(self, code: MLCPolarCode, k: int) -> np.ndarray:
        """For each payload bit of `code`: those with the least make a good code of `k` bits."""

    def alphabet(self, nu: float) -> Alphabet:
        """Scaled to unit energy under its own prior."""
        points, scheme = self.settings.points, self.settings.scheme
        if nu:
            # Not by NumPy's exp or by BLAS, whose last bit depends on the processor.
            prior = list(map(math.exp, alphabet_of(points, nu, scheme).label_log_prior()))
            energy = math.fsum(prior * np.abs(points) ** 2)
            points = points / np.sqrt(energy)
        return alphabet_of(points, nu, scheme)

    def profile(self, nu: float) -> Profile:
        return self.settings.profile(self.alphabet(nu), self._slot_symbols)

    def parity_count(self, k: int) -> int:
        """The positions that a payload of `k` bits takes beyond its own and the CRC's."""
        wanted = self.settings.parity_bits
        n = self.settings.num_levels * self.num_symbols
        return automatic_count(k, n, self.crc_bits) if wanted == "auto" else int(wanted)

    def _assemble(self, k: int, info: Any, nu: float, **parts: Any) -> MLCPolarCode:
        """`info` has room for the parity bits too."""
        settings = self.settings
        if settings.parity_bits:
            shaping = parts["shaping"].positions if nu else [level[:0] for level in info]
            info, parts["parities"] = choose_parities(
                info, shaping, parts["rate_matching"], settings.points, self.parity_count(k)
            )
        return MLCPolarCode(
            info,
            self.num_symbols,
            self.alphabet(nu).points,
            crc_degree=settings.crc_degree,
            scheme=settings.scheme,
            channel=settings.channel.name,
            **parts,
        )
