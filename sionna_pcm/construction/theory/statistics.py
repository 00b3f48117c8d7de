"""Capacity and dispersion per level, tabulated once for each constellation and channel."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...channels.understated_noise import cure_for, excess_db
from ...constellations.alphabet import Alphabet, alphabet_of
from ...constellations.points import labeled_points, repeated_points
from ...inputs import checks
from .channel_moments import DesignChannel, MeasuredChannel, resolve_channel
from .interpolation import cubic_weights

_LOWEST_DB = -60
_HIGHEST_DB = 120
_STEPS_PER_DB = 32
_STRIDE_DB = 3
_SMALLEST_MOMENT = 1e-14
_PROBE_BLOCKS = 48
_PROBE_DB = 40
PATH_LOSS_CURE = (
    "If its gains hold a path loss, scale them to unit mean, as OFDMSlot does with normalize=True"
)


class RateNotCarried(ValueError):
    """No Es/N0 gives the rate."""


class LevelStatistics(NamedTuple):
    """Capacity in bits and dispersion in bits squared, of shape [..., m], level 1 first."""

    capacity: np.ndarray
    dispersion: np.ndarray


def shannon_limit_db(rate: float) -> float:
    """Where the capacity of AWGN reaches `rate` bits a symbol."""
    return 10 * np.log10(2**rate - 1)


class Profile:
    """The mean and variance of each level's loss, and last the symbol's, at any Es/N0.

    Whole decibels are computed when first needed; the rest is interpolated in the logarithm.
    """

    def __init__(self, alphabet: Alphabet, channel: DesignChannel) -> None:
        self.alphabet = alphabet
        self.channel = channel
        self._nodes: dict[int, np.ndarray] = {}

    def at(self, esno_db: Any) -> tuple[np.ndarray, np.ndarray]:
        nodes, weights = cubic_weights(np.asarray(esno_db, float))
        needed, index = np.unique(nodes, return_inverse=True)
        table = np.array([self._node(node) for node in needed.tolist()])
        moments = np.exp(
            np.einsum("...i,...ijk->j...k", weights, table[index.reshape(nodes.shape)])
        )
        return moments[0], moments[1]

    def levels(self, esno_db: Any) -> LevelStatistics:
        loss, variance = self.at(esno_db)
        return LevelStatistics(np.maximum(1 - loss[..., :-1], 0), variance[..., :-1])

    def solve(self, rate: Callable[..., np.ndarray], targets: np.ndarray) -> np.ndarray:
        """The lowest Es/N0 in dB at which `rate(loss, variance)` reaches each of `targets`."""
        low = self._last_node_below(rate, targets.min())
        high = low if targets.size == 1 else self._last_node_below(rate, targets.max())
        grid = np.arange(low * _STEPS_PER_DB, (high + 1) * _STEPS_PER_DB + 1) / _STEPS_PER_DB
        reached = np.maximum.accumulate(rate(*self.at(grid)))
        return np.interp(targets, reached, grid)

    def _last_node_below(self, rate: Callable[..., np.ndarray], target: float) -> int:
        def reaches(node: int) -> bool:
            return bool(rate(*np.exp(self._node(node))) >= target)

        # Walk from below: a measured channel's rate may fall again at high SNR.
        spare_bits = self.alphabet.num_levels - _entropy(self.alphabet)
        node = int(shannon_limit_db(max(target - spare_bits, 1e-6)))
        while node > _LOWEST_DB and reaches(node):
            node -= _STRIDE_DB
        for stride in (_STRIDE_DB, 1):
            while not reaches(node + stride):
                node += stride
                if node > _HIGHEST_DB:
                    raise RateNotCarried(self._shortfall(target))
        return node

    def _shortfall(self, target: float) -> str:
        if repeated := len(repeated_points(self.alphabet.points)):
            return (
                f"constellation must carry {target:.4g} bits per symbol on {self.channel.name!r}, "
                f"got one whose {repeated} repeated points keep it below that; lower k"
            )
        if isinstance(channel := self.channel, MeasuredChannel):
            shape = _PROBE_BLOCKS, channel.num_symbols
            x = np.random.default_rng(0).choice(self.alphabet.points, shape).astype(np.complex64)
            if found_db := excess_db(channel.function, x, _PROBE_DB):
                return (
                    f"channel must give a true no_eff to design MLC for {target:.4g} bits per "
                    f"symbol, got {channel.name!r}, whose real errors are {found_db:.0f} dB above "
                    f"it at {_PROBE_DB} dB. {cure_for(channel.function)}. Or pass scheme='auto' or "
                    "'bicm', which design from no_eff alone"
                )
        return (
            f"channel must carry {target:.4g} bits per symbol at some Es/N0, got "
            f"{self.channel.name!r}, which does not up to {_HIGHEST_DB} dB; lower k. "
            + PATH_LOSS_CURE
        )

    def _node(self, esno_db: int) -> np.ndarray:
        if esno_db not in self._nodes:
            mean, square = self.channel.moments(self.alphabet, esno_db)
            self._nodes[esno_db] = np.log(np.maximum([mean, square - mean**2], _SMALLEST_MOMENT))
        return self._nodes[esno_db]


@lru_cache(maxsize=128)
def profile_of(alphabet: Alphabet, channel: DesignChannel) -> Profile:
    return Profile(alphabet, channel)


@lru_cache(maxsize=128)
def _entropy(alphabet: Alphabet) -> float:
    return float(-(np.exp(alphabet.log_prior) * alphabet.log_prior).sum() / np.log(2))


def check_esno_db(esno_db: Any, name: str = "esno_db") -> np.ndarray:
    """A scalar or an array of Es/N0 values."""
    values = checks.as_array(esno_db)
    if values.size == 0:
        raise ValueError(f"{name} must hold at least one value, got none")
    checked = [checks.decibels(name, value) for value in values.ravel().tolist()]
    return np.reshape(checked, values.shape)


def level_statistics(
    constellation: Any,
    esno_db: Any,
    *,
    labeling: str = "sp",
    channel: Any = "awgn",
    num_symbols: int = 256,
) -> LevelStatistics:
    """Each level's capacity and dispersion, given the levels below it.

    Parameters
    ----------
    constellation, labeling, channel : as for `construct`
    esno_db : float or array [...]
    num_symbols : int
        Only the block length that a callable channel is given.

    Returns
    -------
    capacity, dispersion : [..., m], in bits and in bits squared

    Examples
    --------
    >>> level_statistics("qpsk", 0.0).capacity.round(2)
    array([0.25, 0.72])
    """
    values = check_esno_db(esno_db)
    num_symbols = checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS)
    num_symbols = getattr(channel, "num_symbols", None) or num_symbols
    alphabet = alphabet_of(labeled_points(constellation, labeling))
    return profile_of(alphabet, resolve_channel(channel, num_symbols)).levels(values)
