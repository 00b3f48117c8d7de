"""A few vectors of many slots, from which a design learns its streams' SINRs."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...channels.vectors import VectorChannel
from ...code.placement import Placement
from ...code.scrambling import shuffler
from ...inputs import checks
from ...seeding import DESIGN_SEED
from ...streams.kernel import factorise
from ...streams.vectors import Vectors

_MOST_SLOTS = 1024
_FEWEST_SLOTS = 64
_VECTORS = 1 << 17  # in all
_FEWEST_VECTORS_A_SLOT = 120  # most numbers of streams divide it
_MOST_GAINS = 1 << 23  # that are kept, beyond the fewest slots
_MOST_DRAWN_GAINS = 1 << 26
# A slot this much weaker than the median one has no path, and no code can serve it.
_DEAD_SHARE = 1e-9
_CLEAN_DB = 200.0  # where estimates are exact, even behind a path loss
_REDRAW_DB = 4  # a slot is drawn at multiples of this Es/N0, and its noise scaled between them


class ChannelSamples:
    """Of an `OFDMSlot`, as its receiver estimates it, or of matrices [slots, samples, R, S].

    The channel may also have the streams of all `users`. All but the first user are then noise.
    """

    def __init__(self, channel: Any, num_symbols: int, num_streams: int, users: int = 1) -> None:
        self.num_streams = num_streams
        self._columns = num_streams, users * num_streams
        self._num_symbols = num_symbols
        if isinstance(channel, VectorChannel):
            self.name = channel.name
            self._slot: VectorChannel | None = channel
            own_streams = channel._vector_dimensions().num_streams
            if own_streams not in self._columns:
                raise ValueError(
                    f"num_streams must be the {own_streams} of the channel {self.name!r}, got "
                    f"{num_streams}"
                )
            self._drawn = lru_cache(maxsize=4)(self._draw)
        else:
            self.name = "matrices"
            self._slot = None
            matrices = _checked_matrices(channel, self._columns)
            count, samples, antennas, _ = matrices.shape
            slots = _spread(count, min(count, self._slots_within(_MOST_GAINS, antennas)))
            vectors = self._vectors(len(slots), samples)
            self._matrices = _alive(matrices[slots[:, None], vectors].astype(np.complex64))

    @cached_property
    def antenna_gains(self) -> np.ndarray:
        """[S]: the mean power gain from each transmit antenna."""
        first_user = self.at(_CLEAN_DB)[0][..., : self.num_streams]
        return np.mean(np.abs(first_user) ** 2, axis=(0, 1, 2), dtype=float)

    @property
    def mean_gain_db(self) -> float:
        return float(10 * np.log10(self.antenna_gains.mean()))

    def at(self, esno_db: float) -> tuple[np.ndarray, np.ndarray]:
        """The channel [slots, vectors, R, S] and the noise's variances [vectors]."""
        if self._slot is None:
            return self._matrices, np.full(self._matrices.shape[1], 10 ** (-esno_db / 10))
        drawn_db = _REDRAW_DB * round(esno_db / _REDRAW_DB)
        h, no = self._drawn(drawn_db)
        return h, no * 10 ** ((drawn_db - esno_db) / 10)

    def sinr(self, active: tuple[int, ...], cycling: bool, esno_db: float) -> np.ndarray:
        """[active streams, slots, vectors], if each stream is cancelled without error."""
        h, no = self.at(esno_db)
        placement = Placement(self.num_streams, active, h.shape[1], cycling)
        silence = np.zeros(h.shape[:-1], np.complex64)
        stages = factorise(placement, Vectors(silence, h, no[None, :, None]))
        return np.stack([1 / stage.no for stage in stages])

    def _draw(self, esno_db: int) -> tuple[np.ndarray, np.ndarray]:
        assert self._slot is not None
        length, antennas, streams = self._slot._vector_dimensions()
        drawable = max(_MOST_DRAWN_GAINS // (length * antennas * streams), _FEWEST_SLOTS)
        slots = min(self._slots_within(_MOST_GAINS, antennas), drawable)
        vectors = self._vectors(slots, length)
        silence = np.broadcast_to(np.complex64(0), (slots, streams, length))
        parts = []
        for observed in self._slot._observations(silence, 10 ** (-esno_db / 10), DESIGN_SEED):
            parts.append(observed.h[:, vectors])
        return _alive(np.concatenate(parts)), observed.no[vectors]

    def _slots_within(self, gains: int, antennas: int) -> int:
        slots = gains // (_FEWEST_VECTORS_A_SLOT * antennas * self._columns[1])
        return int(np.clip(slots, _FEWEST_SLOTS, _MOST_SLOTS))

    def _vectors(self, slots: int, samples: int) -> np.ndarray:
        """Which of a slot's `samples` to keep. Too few are repeated, so that streams can cycle."""
        wanted = max(_VECTORS // max(slots, _FEWEST_SLOTS), _FEWEST_VECTORS_A_SLOT)
        return _spread(samples, min(wanted, self._num_symbols))


def _spread(total: int, count: int) -> np.ndarray:
    """One index from each of `count` stretches. An even stride could meet only one subcarrier."""
    return ((np.arange(count) + shuffler().random_sample(count)) * total / count).astype(int)


def _checked_matrices(channel: Any, columns: tuple[int, int]) -> np.ndarray:
    matrices = checks.as_array(channel) if not callable(channel) else np.empty(0, object)
    if matrices.dtype.kind not in "iufc":
        raise TypeError(
            "channel must be an OFDMSlot, or matrices [slots, samples, R, S], got "
            f"{checks.show(channel)}"
        )
    is_shaped = matrices.ndim == 4 and matrices.shape[3] in columns and matrices.size
    if not is_shaped or matrices.shape[2] > checks.MAX_ANTENNAS:
        raise ValueError(
            f"channel must have shape [slots, samples, R, num_streams={columns[0]}] with R up "
            f"to {checks.MAX_ANTENNAS}, got shape {list(matrices.shape)}"
        )
    if not np.isfinite(matrices).all():
        raise ValueError(f"channel must be finite, got {matrices[~np.isfinite(matrices)][0]}")
    return matrices


def _alive(h: np.ndarray) -> np.ndarray:
    gains = np.mean(np.abs(h) ** 2, axis=(1, 2, 3), dtype=float)
    if not gains.any():
        raise ValueError("channel must have some gain, got only zeros")
    return h[gains > _DEAD_SHARE * np.median(gains[gains > 0])]
