"""Enumerative sphere shaping: bits number the amplitude sequences of least energy."""

import math
from typing import NamedTuple

import numpy as np

from ..simd.jit import kernel, kernel_input, subroutine

_SHARE_BITS = 24
# Energies are rounded so that they spread over at most so many steps, which bounds the table.
_STEPS_A_DEVIATION = 5
# The energy spent so far may stray this many standard deviations from its even course.
_BAND_DEVIATIONS = 1.5


class _Trellis(NamedTuple):
    """A state is the number of amplitudes to come, and the energy that they may still have.

    About `counts[left, state, 0] << counts[left, state, 1]` sequences lead on from it. Counts are
    only ever rounded down, so every number below one has a sequence of its own.
    """

    counts: np.ndarray
    lowest: np.ndarray  # [length + 1]: the energy that state 0 stands for
    costs: np.ndarray  # of each amplitude


@subroutine
def _following(trellis: _Trellis, left: int, state: int, amplitude: int) -> int:
    """Negative if the amplitude costs too much. Energy saved beyond the band is given up."""
    budget = trellis.lowest[left] + state - trellis.costs[amplitude]
    return min(budget - trellis.lowest[left - 1], trellis.counts.shape[1] - 1)


@subroutine
def _share(trellis: _Trellis, left: int, state: int, amplitude: int, scale: int) -> int:
    """How many sequences start with `amplitude`, in units of 2^scale."""
    following = _following(trellis, left, state, amplitude)
    if following < 0:
        return 0
    shift = scale - trellis.counts[left - 1, following, 1]
    return trellis.counts[left - 1, following, 0] >> min(shift, 31)


@kernel
def _count_sequences(trellis: _Trellis) -> None:
    counts = trellis.counts
    for left in range(1, len(counts)):
        for state in range(counts.shape[1]):
            scale = total = 0
            for amplitude in range(len(trellis.costs)):
                following = _following(trellis, left, state, amplitude)
                if following >= 0:
                    scale = max(scale, counts[left - 1, following, 1])
                    while _share(trellis, left, state, amplitude, scale) >> _SHARE_BITS:
                        scale += 1
            for amplitude in range(len(trellis.costs)):
                total += _share(trellis, left, state, amplitude, scale)
            counts[left, state, 0], counts[left, state, 1] = total, scale


@kernel
def _match(trellis: _Trellis, start: int, bits: np.ndarray, amplitudes: np.ndarray) -> None:
    """`number` holds the bits from the current scale up, less the sequences passed over."""
    for block in range(len(bits)):
        state = start
        number = 0
        unread = bits.shape[1]
        for left in range(amplitudes.shape[1], 0, -1):
            scale = trellis.counts[left, state, 1]
            while unread > scale:
                unread -= 1
                number = 2 * number + bits[block, unread]
            for amplitude in range(len(trellis.costs)):
                share = _share(trellis, left, state, amplitude, scale)
                if number < share:
                    break
                number -= share
            amplitudes[block, left - 1] = amplitude
            state = _following(trellis, left, state, amplitude)


@kernel
def _unmatch(
    trellis: _Trellis,
    start: int,
    amplitudes: np.ndarray,
    sums: np.ndarray,
    bits: np.ndarray,
    is_valid: np.ndarray,
) -> None:
    """Adds up the sequences passed over, each scale in its own one of `sums`, and then carries."""
    for block in range(len(bits)):
        state = start
        carry = 0
        for left in range(amplitudes.shape[1], 0, -1):
            scale = trellis.counts[left, state, 1]
            amplitude = amplitudes[block, left - 1]
            if _share(trellis, left, state, amplitude, scale) == 0:
                is_valid[block] = False
                break
            for smaller in range(amplitude):
                sums[scale] += _share(trellis, left, state, smaller, scale)
            state = _following(trellis, left, state, amplitude)
        for place in range(bits.shape[1]):
            carry += sums[place]
            bits[block, place], carry, sums[place] = carry & 1, carry >> 1, 0
        is_valid[block] &= carry == 0


class SphereMatcher:
    """Maps `num_bits` to `length` of the amplitudes 1, 3, 5, ..., given as their ranks, and back.

    There are `order` amplitudes, and `num_bits` must be below `length` times log2(order).
    """

    def __init__(self, num_bits: int, length: int, order: int) -> None:
        self.num_bits = num_bits
        self.length = length
        self.order = order
        energies = np.arange(order).cumsum()
        # A sphere holds fewer sequences than its entropy says, by about the root of the length.
        entropy = (num_bits + math.log2(length) / 2 + 1) / length
        prior = _prior_of_entropy(energies, entropy)
        deviation = math.sqrt(prior @ (energies - prior @ energies) ** 2)
        step = math.ceil(deviation / _STEPS_A_DEVIATION)
        costs = np.round(energies / step).astype(np.int64)
        reach = math.ceil(_BAND_DEVIATIONS * deviation / step * math.sqrt(length)) + costs[-1] // 2
        course = np.round(np.arange(length + 1) * (prior @ costs)).astype(np.int64)
        counts = np.zeros((length + 1, 2 * reach + 1, 2), np.int32)
        counts[0, :, 0] = 1
        self._trellis = _Trellis(counts, np.maximum(course - reach, 0), costs)
        _count_sequences(self._trellis)
        sizes = [total << scale for total, scale in counts[-1].tolist()]
        self._start = next(state for state, size in enumerate(sizes) if size >> num_bits)

    def match(self, bits: np.ndarray) -> np.ndarray:
        """Bits [B, num_bits] to ranks [B, length]."""
        ranks = np.empty((len(bits), self.length), np.uint8)
        _match(self._trellis, self._start, kernel_input(bits, np.uint8), ranks)
        return ranks

    def unmatch(self, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bits, and whether each sequence lies in the part of the sphere that is used."""
        bits = np.empty((len(ranks), self.num_bits), np.uint8)
        is_valid = np.ones(len(ranks), bool)
        sums = np.zeros(self.num_bits, np.int64)
        _unmatch(self._trellis, self._start, kernel_input(ranks, np.uint8), sums, bits, is_valid)
        return bits, is_valid

    def __reduce__(self) -> tuple[type, tuple[int, ...]]:
        return type(self), (self.num_bits, self.length, self.order)  # the table takes megabytes


def boltzmann(energies: np.ndarray, nu: float) -> np.ndarray:
    weights = np.exp(-nu * (energies - energies.min()))
    return weights / weights.sum()


def _prior_of_entropy(energies: np.ndarray, bits: float) -> np.ndarray:
    from scipy.optimize import brentq
    from scipy.special import entr

    def excess(nu: float) -> float:
        return entr(boltzmann(energies, nu)).sum() / math.log(2) - bits

    return boltzmann(energies, brentq(excess, 0, 50) if excess(0) > 0 else 0)
