"""What encoders and decoders know of a family: which code a row of level sizes names."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..inputs import checks
from .crc import crc_length
from .rate_matching import RateMatching

# Smaller levels keep the rate matching of this share of the symbols. A shorter mother code would
# gain nothing, and would split a batch into more groups.
_LOWEST_MATCHED_RATE = 1 / 16
ENERGY_TOLERANCE = 0.002
FITTING_RULE = "fitting must lie between 0 and sizes on every level"


def level_matching(unfrozen: int, length: int) -> RateMatching:
    return RateMatching.for_level(max(unfrozen, int(_LOWEST_MATCHED_RATE * length) + 1), length)


def block_lengths(num_symbols: int, longest: int = checks.MAX_BLOCK_SYMBOLS) -> list[int]:
    """As few blocks as can be, nearly equal, the longer ones first."""
    count = -(-num_symbols // longest)
    return [num_symbols // count + (block < num_symbols % count) for block in range(count)]


class Band(NamedTuple):
    """The points and the shaping of the payloads up to `largest_k`, from the band before on.

    In a segmented family, the sizes are those of one block.
    """

    largest_k: int
    points: np.ndarray
    nu: float
    shaping_sizes: tuple[int, ...]  # for each level of these points


class Family(ABC):
    num_symbols: int
    crc_degree: str | None
    target_bler: float
    bands: tuple[Band, ...]

    @abstractmethod
    def ranking(self, matching: RateMatching) -> np.ndarray:
        """A level's usable positions, the most reliable first."""

    @abstractmethod
    def faults(self, sizes: np.ndarray, sinr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether a level is overloaded while others have room, and whether all should decode."""

    @property
    def num_blocks(self) -> int:
        """How many blocks, each with its own CRC, share the symbols."""
        return len(block_lengths(self.num_symbols))

    @property
    def max_k(self) -> int:
        """The largest payload."""
        return self.num_blocks * self.bands[-1].largest_k

    @property
    def num_bits_per_symbol(self) -> int:
        """m of the largest constellation: the length of a row of sizes."""
        return max(len(band.shaping_sizes) for band in self.bands)

    @property
    def n(self) -> int:
        """Coded bits of the largest constellation."""
        return self.num_bits_per_symbol * self.num_symbols

    def band_numbers(self, k: np.ndarray) -> np.ndarray:
        return np.searchsorted([self.num_blocks * band.largest_k for band in self.bands[:-1]], k)

    @cached_property
    def crc_bits(self) -> int:
        """Of all blocks."""
        return self.num_blocks * crc_length(self.crc_degree)

    def payloads(self, sizes: np.ndarray) -> np.ndarray:
        """Of checked sizes."""
        return np.maximum(sizes.sum(axis=-1, dtype=np.int32) - self.crc_bits, 0)

    @cached_property
    def room(self) -> np.ndarray:
        """[bands, m]: the largest size of each level, which is 0 where a band lacks it."""
        table = np.zeros((len(self.bands), self.num_bits_per_symbol), np.int32)
        count = self.num_blocks
        for row, band in zip(table, self.bands, strict=True):
            row[: len(band.shaping_sizes)] = self.num_symbols // count - np.array(
                band.shaping_sizes
            )
        return count * table

    def check_sizes(self, sizes: Any) -> np.ndarray:
        """int32 [..., m], each row of which names a code or is all zeros."""
        given = checks.as_array(sizes)
        m = self.num_bits_per_symbol
        if given.dtype.kind not in "iu":
            raise TypeError(f"sizes must be integers, as from fill, got {checks.show(sizes)}")
        self.check_sizes_shape(given.shape, given.shape[:-1])
        rows = given.reshape(-1, m)
        if (wrong := ((rows < 0) | (rows > self.num_symbols)).any(axis=1)).any():
            raise ValueError(
                f"sizes must lie between 0 and num_symbols={self.num_symbols}, "
                f"got {rows[wrong][0].tolist()}"
            )
        rows = rows.astype(np.int32)
        k = self.payloads(rows)
        if (wrong := (k < self.num_blocks) & rows.any(axis=1)).any():
            raise ValueError(
                f"sizes must add up to more than the CRC's {crc_length(self.crc_degree)} bits in "
                f"every block, or all be 0, got {rows[wrong][0].tolist()}"
            )
        room = self.room[self.band_numbers(k)]
        if (wrong := (rows > room).any(axis=1)).any():
            raise ValueError(
                f"sizes must be at most {room[wrong][0].tolist()}, the room on the constellation "
                f"that a payload of {k[wrong][0]} bits is sent on, got {rows[wrong][0].tolist()}"
            )
        return rows.reshape(given.shape)

    def sizes_per_block(self, sizes: Any, batch: tuple[int, ...]) -> np.ndarray:
        """Checked sizes [B, m] for blocks of the leading dimensions `batch`."""
        return self._per_block("sizes", self.check_sizes(sizes), batch)

    def fitting_per_block(self, fitting: Any, sizes: np.ndarray, batch: Any) -> np.ndarray:
        """The same for what is left of checked `sizes` [B, m] after a repair."""
        if (given := checks.as_array(fitting)).dtype.kind not in "iu":
            raise TypeError(f"fitting must be integers, as sizes are, got {checks.show(fitting)}")
        rows = self._per_block("fitting", given, batch)
        if (wrong := ((rows < 0) | (rows > sizes)).any(axis=1)).any():
            raise ValueError(
                f"{FITTING_RULE}, here {sizes[wrong][0].tolist()}, got {rows[wrong][0].tolist()}"
            )
        return rows.astype(np.int32)

    def _per_block(self, name: str, rows: np.ndarray, batch: tuple[int, ...]) -> np.ndarray:
        self.check_sizes_shape(rows.shape, batch, name)
        shape = rows.shape[:-1] + (1,) * (len(batch) + 1 - rows.ndim) + rows.shape[-1:]
        return np.broadcast_to(rows.reshape(shape), (*batch, shape[-1])).reshape(-1, shape[-1])

    def check_sizes_shape(self, shape: Any, batch: Any, name: str = "sizes") -> None:
        """As with `no`, the rows line up with the leading dimensions of the blocks."""
        m = self.num_bits_per_symbol
        pairs = zip(shape[:-1], batch, strict=False)
        if not shape or checks.differ(shape[-1], m):
            raise ValueError(f"{name} must have shape [..., m={m}], got shape {list(shape)}")
        if len(shape) > len(batch) + 1 or any(checks.differ(a, b) and a != 1 for a, b in pairs):
            raise ValueError(
                f"{name} must be one row, or match the leading dimensions {list(batch)} of the "
                f"blocks, got shape {list(shape)}"
            )

    def check_repair_shape(self, shape: Any, batch: Any) -> None:
        wanted = [*batch, self.max_k + self.crc_bits]
        if len(shape) != len(wanted) or any(map(checks.differ, shape, wanted)):
            raise ValueError(
                f"repair must have shape {wanted}, as from repair_bits, got shape {list(shape)}"
            )
