"""Designs the versions of HARQ by extension: the copied bits, and where the label classes go.

Both follow from the Gaussian approximation on the doubled code, over all rounds at once.

The method is that of Ma et al. in a form without dynamic frozen bits; v has a CRC6 of its own. Each
later version assigns the label classes to the stretches of the codeword anew. The error bound that
picks them includes two rounds that differ by 9 dB, so that a faded round still helps.

The receiver adds the LLRs of like versions, which is why MLC and shaped codes cannot be extended.
It decodes v from the box-plus of the two sums, and then c from both, with the copied bits known. If
that fails it decodes each sum alone, since c + v is a word of the same code with a CRC of its own.
That rescues a block after a deep fade. An adaptive decoder makes these attempts with each list size
in turn.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...code.crc import crc_length
from ...code.mlc_code import MLCPolarCode, changed
from ...code.retransmission import RETRANSMISSION_CRC, Extension, adds_copies, check_extension
from ..bicm import BitInterleavedDesign, descend, scores
from ..settings import Settings
from ..theory.gaussian_approximation import codeword_means, log_error_bound, polarized, sent_means

Order = tuple[int, ...]  # the class of each stretch of the codeword


class _Reception(NamedTuple):
    """Versions that a receiver may have."""

    versions: tuple[int, ...]
    margin_db: float  # how far above their limit they are designed for
    rise_db: float = 0.0  # from each round to the next


_RECEPTIONS = (
    _Reception((0, 1), 1.0),
    _Reception((0, 1, 2), 1.25),
    _Reception((0, 1, 2, 3), 1.3),
    # NR's order yields to the natural one.
    _Reception((0, 2), 2.3),
    _Reception((0, 2, 3), 2.2),
    # The copies must still decode when one round has faded, or that round adds nothing.
    _Reception((0, 1), 1.8, 9.0),
    _Reception((0, 1), 1.8, -9.0),
)
_LONGEST_MODEL = 1024  # the classes are placed on a model of the code


def with_extension(code: MLCPolarCode, settings: Settings, slot_symbols: int) -> MLCPolarCode:
    settings = settings.but(scheme="bicm", design_esno_db=None)
    rounds = _Rounds(code, BitInterleavedDesign(settings, code.num_symbols, slot_symbols))
    (info,), (matching,) = code.info_positions, code.rate_matching
    orders = rounds.best_orders(max(matching.mother_length // _LONGEST_MODEL, 1))
    added, plain = rounds.bit_channels(orders, 1)
    sources, targets = _copies(added, plain, info, code.k, crc_length(RETRANSMISSION_CRC))
    interleavers = tuple(rounds.interleaver(order, rv) for rv, order in enumerate(orders, 1))
    extension = Extension(sources, info[targets], interleavers)
    return changed(code, extension=check_extension(extension, [info], code.k, code.n))


def _copies(
    added: np.ndarray, plain: np.ndarray, info: np.ndarray, k: int, crc_bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """Copy the weakest payload bits for as long as the added word has better places for them."""
    new, old = scores(added)[info], scores(plain)[info]
    weakest = np.argsort(old[:k], kind="stable")[: k // 2]
    best = np.argsort(-new, kind="stable")
    best = best[~np.isin(best, weakest)]
    pairs = min(len(weakest), max(len(best) - crc_bits, 0))
    count = int(np.sum(new[best[crc_bits:][:pairs]] > old[weakest[:pairs]]))
    return np.sort(weakest[:count]), np.sort(best[: count and count + crc_bits])


class _Rounds:
    def __init__(self, code: MLCPolarCode, design: BitInterleavedDesign) -> None:
        self._code = code
        self._design = design
        self._classes = design.classes()
        self._means = {
            reception: _means_by_round(design, code.k, reception)
            for reception in _RECEPTIONS
            if max(reception.versions) < design.settings.num_rvs
        }
        self._word, self._halves = cache(self._word_means), cache(self._half_means)

    def interleaver(self, order: Order, rv: int) -> np.ndarray:
        classes = [self._classes[i] for i in order]
        return self._design.interleaver(self._code.rate_matching[0], classes, rv)

    def best_orders(self, shrink: int) -> list[Order]:
        """Improves one version after another, from several rotations of the classes."""
        first = scores(polarized(self._word(None, _RECEPTIONS[0], 0)[::shrink]))
        first[~self._code.rate_matching[0].usable()[shrink - 1 :: shrink]] = -np.inf
        size = -(-self._code.level_sizes[0] // shrink)
        info = np.sort(np.argsort(first, kind="stable")[-size:])

        def bound(orders: list[Order]) -> float:
            added, plain = self.bit_channels(orders, shrink)
            sources, targets = _copies(added, plain, info, size, 0)
            means = np.r_[added[info[targets]], plain[np.delete(info, sources)]]
            return round(log_error_bound(means), 6)

        def improved(orders: list[Order]) -> list[Order]:
            for i in [*reversed(range(len(orders)))] * 2:

                def cost(order: list[int], i: int = i) -> float:
                    return bound([*orders[:i], tuple(order), *orders[i + 1 :]])

                orders[i] = tuple(descend(cost, list(orders[i]))[1])
            return orders

        classes = np.arange(len(self._classes))
        later = range(1, self._design.settings.num_rvs)
        starts = (
            [tuple(np.roll(classes[::direction], turn + rv).tolist()) for rv in later]
            for turn in range(min(len(classes), 2))
            for direction in (1, -1)
        )
        return min(map(improved, starts), key=bound)

    def bit_channels(self, orders: list[Order], shrink: int) -> list[np.ndarray]:
        """For the added and the first word: mean LLRs that give the rounds' mean error rate."""
        means = [
            self._halves(reception, tuple(orders[rv - 1] for rv in reception.versions[1:]), shrink)
            for reception in self._means
        ]
        mixed = -4 * (np.logaddexp.reduce(np.array(means) / -4) - np.log(len(means)))
        return np.split(np.maximum(mixed, np.min(means, axis=0)), 2)

    def _half_means(
        self, reception: _Reception, orders: tuple[Order, ...], shrink: int
    ) -> np.ndarray:
        sums = np.zeros((2, self._code.rate_matching[0].mother_length // shrink))
        for turn, (rv, order) in enumerate(zip(reception.versions, (None, *orders), strict=True)):
            sums[int(not adds_copies(rv))] += self._word(order, reception, turn)[::shrink]
        return polarized(sums.ravel())

    def _word_means(self, order: Order | None, reception: _Reception, turn: int) -> np.ndarray:
        interleaver = self._code.interleaver if order is None else self.interleaver(order, 1)
        sent = sent_means(self._means[reception][turn], interleaver, self._code.n)
        return codeword_means(sent, self._code.rate_matching[0])


def _means_by_round(
    design: BitInterleavedDesign, k: int, reception: _Reception
) -> list[np.ndarray]:
    """Each label bit's mean LLR. Unequal rounds together carry as much as equal ones would."""
    rounds = len(reception.versions)
    esno_db, _ = design.bit_means(k, 0.0, rounds, reception.margin_db)
    rises = reception.rise_db * np.arange(rounds)
    candidates = rises - np.linspace(rises.max(), rises.min(), 33)[:, None]

    def information(offsets_db: np.ndarray) -> float:
        return -design.profile(0.0).at(esno_db + offsets_db)[0][:, :-1].sum()

    needed = information(0 * rises)
    offsets = min(candidates, key=lambda row: abs(round(information(row) - needed, 9)))
    return [design.bit_means(k, 0.0, rounds, reception.margin_db + x)[1] for x in offsets]
