"""Rate matching of one level, by TS 38.212 sections 5.3.1 and 5.4.1."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..inputs import checks

# TS 38.212 table 5.4.1.1-1
_SUB_BLOCK_ORDER = np.array([
    0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19,
    12, 20, 13, 21, 14, 22, 15, 23, 24, 25, 26, 28, 27, 29, 30, 31,
])  # fmt: skip
_SHORTEST_MOTHER = len(_SUB_BLOCK_ORDER)


def next_power_of_two(value: int) -> int:
    return 1 << max(value - 1, 0).bit_length()


def circular_buffer(mother_length: int) -> np.ndarray:
    """The codeword's positions after the sub-block interleaver."""
    return np.arange(mother_length).reshape(_SHORTEST_MOTHER, -1)[_SUB_BLOCK_ORDER].ravel()


@dataclass(frozen=True)
class RateMatching:
    """How a polar codeword of `mother_length` bits is fitted to `num_symbols` symbols."""

    num_symbols: int
    mother_length: int
    mode: str

    def __post_init__(self) -> None:
        sent = checks.integer("num_symbols", self.num_symbols, 1, checks.MAX_BLOCK_BITS)
        mother = checks.integer("mother_length", self.mother_length, 1, checks.MAX_BLOCK_BITS)
        fits = {
            "plain": mother == sent,
            "repeat": _SHORTEST_MOTHER <= mother < sent,
            "puncture": mother > sent and mother >= _SHORTEST_MOTHER,
            "shorten": mother > sent and mother >= _SHORTEST_MOTHER,
        }
        if mother != next_power_of_two(mother) or not fits.get(self.mode):
            raise ValueError(f"rate_matching must fit a power of two to the symbols, got {self}")

    @staticmethod
    @lru_cache(maxsize=4096)
    def for_level(size: int, num_symbols: int) -> "RateMatching":
        """The standard's choice for a level with `size` unfrozen bits, without its cap of 1024.

        >>> RateMatching.for_level(200, 300)
        RateMatching(num_symbols=300, mother_length=512, mode='shorten')
        """
        if next_power_of_two(num_symbols) == num_symbols:
            return RateMatching(num_symbols, num_symbols, "plain")
        return RateMatching.by_standard(size, num_symbols, checks.MAX_BLOCK_BITS)

    @staticmethod
    def by_standard(size: int, num_symbols: int, longest_mother: int) -> "RateMatching":
        """Unlike `for_level`, this repeats a code of low rate even to fill a power of two."""
        mother = next_power_of_two(num_symbols)
        if 16 * num_symbols <= 9 * mother and 16 * size < 9 * num_symbols:
            mother //= 2
        mother = max(min(mother, next_power_of_two(8 * size), longest_mother), _SHORTEST_MOTHER)
        if mother <= num_symbols:
            return RateMatching(num_symbols, mother, "repeat" if mother < num_symbols else "plain")
        mode = "puncture" if 16 * size <= 7 * num_symbols else "shorten"
        return RateMatching(num_symbols, mother, mode)

    @staticmethod
    def choices(num_symbols: int) -> list["RateMatching"]:
        """Every way to fit one of the two nearest mother lengths."""
        mother = next_power_of_two(num_symbols)
        if mother == num_symbols:
            return [RateMatching(num_symbols, mother, "plain")]
        longer = max(mother, _SHORTEST_MOTHER)
        fitted = [RateMatching(num_symbols, longer, mode) for mode in ("shorten", "puncture")]
        if mother > _SHORTEST_MOTHER:
            fitted.append(RateMatching(num_symbols, mother // 2, "repeat"))
        return fitted

    def sent(self) -> np.ndarray:
        """The codeword position that each symbol carries."""
        if self.mode == "plain":
            return np.arange(self.num_symbols)
        first = self.mother_length - self.num_symbols if self.mode == "puncture" else 0
        places = (first + np.arange(self.num_symbols)) % self.mother_length
        return circular_buffer(self.mother_length)[places]

    def shortened(self) -> np.ndarray:
        """The codeword positions that are left out because they are always zero."""
        if self.mode != "shorten":
            return np.empty(0, np.int64)
        return circular_buffer(self.mother_length)[self.num_symbols :]

    def usable(self) -> np.ndarray:
        """A mask of the input positions that rate matching leaves free to carry bits."""
        mother, sent = self.mother_length, self.num_symbols
        usable = np.ones(mother, bool)
        usable[self.shortened()] = False
        if self.mode == "puncture":
            usable[circular_buffer(mother)[: mother - sent]] = False
            light = 4 * sent >= 3 * mother
            weakened = 3 * mother / 4 - sent / 2 if light else 9 * mother / 16 - sent / 4
            usable[: math.ceil(weakened)] = False
        return usable
