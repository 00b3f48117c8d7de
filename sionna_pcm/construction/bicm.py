"""BICM codes: one polar code over all coded bits, with its mapping and positions designed.

A class is the label bits of one reliability, such as the two signs of QAM. Each class takes one
stretch of the codeword, which lets the transform start from channels that already differ.

A fixed permutation spreads each class over the symbols. The order of the classes and the rate
matching are those with the least error bound under the Gaussian approximation. Positions are ranked
by that approximation, with each bit's own channel. Sampled fades are first made deeper, because the
slots that fail are those with the deepest.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import combinations

import numpy as np

from ..code.mlc_code import MLCPolarCode
from ..code.rate_matching import RateMatching, next_power_of_two
from ..code.scrambling import shuffler
from ..code.shaping import ENCODER_LIST_SIZE, Shaping
from .block_design import BlockDesign
from .theory.channel_moments import FadingChannel
from .theory.gaussian_approximation import (
    bit_channel_means,
    log_error_bound,
    sent_means,
    surrogate_means,
)
from .theory.ranking import ranking_from
from .theory.rate_filling import backoff

# A list decoder does best on a design for about this far above the finite-length limit.
_MARGIN_DB = 0.35
# Added to the logarithm of a position's mean LLR for each doubling of its row's weight.
_HEAVY_ROW_BONUS = 0.08
_OUTAGE_SPREAD = 1.5
_TIE_DIGITS = 7  # of a logarithm, within which two figures count as equal
# Mappings are compared on a model of the code that is at most this long.
_LONGEST_MODEL = 2048
_RATING_GRID_DB = np.array([-1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0])


class BitInterleavedDesign(BlockDesign):
    # The log-odds of the inner half of an axis against the outer half.
    shaping_steps = (0.4, 0.7, 1.0, 1.3, 1.6, 2.0, 2.4, 2.9, 3.5)
    first_step, step_cost_db = 3, 0.03  # more than for MLC: deep fades favour less shaping

    def code(self, k: int, nu: float, effort: float = 1.0) -> MLCPolarCode | None:
        settings = self.settings
        reserved = self._shaping_size(nu, effort)
        total = k + self.crc_bits + self.parity_count(k) + reserved
        length = settings.num_levels * self.num_symbols
        if total > length:
            return None
        esno_db, means = self.bit_means(k, nu)
        matching, classes = self._mapping(means, total / length, nu)
        interleaver = self.interleaver(matching, classes)
        if settings.sequence is None:
            score = self._scores(means, matching, interleaver)
            ranking = np.flatnonzero(matching.usable())
            ranking = ranking[np.argsort(score[ranking], kind="stable")]
        else:
            ranking = ranking_from(settings.sequence, matching)
        unfrozen = ranking[len(ranking) - total :]
        if nu:  # the shaping bits are those that the prior alone nearly decides
            prior = surrogate_means(np.where(self.alphabet(nu).prior_signs(), _entropy(nu), 1.0))
            decided = self._scores(prior, matching, interleaver)[unfrozen]
            unfrozen = unfrozen[np.argsort(decided, kind="stable")]
        return self._assemble(
            k,
            [unfrozen[: total - reserved]],
            nu,
            interleaver=interleaver,
            rate_matching=[matching],
            shaping=Shaping(nu, (unfrozen[total - reserved :],), ENCODER_LIST_SIZE) if nu else None,
            method="ga" if settings.sequence is None else None,
            design_esno_db=esno_db,
        )

    def needed_esno_db(self, k: int, nu: float) -> float:
        """Where the code's own error bound falls low enough.

        A limit would miss what many shaping bits cost a code of low rate.
        """
        code = self.code(k, nu)
        profile = self.profile(nu)
        assert code is not None
        (matching,), (frozen,) = code.rate_matching, code.frozen_positions
        grid = self._limit_esno_db(k, nu) + _RATING_GRID_DB
        bounds = []
        for means in surrogate_means(profile.at(grid)[0][:, :-1]):
            channels = bit_channel_means(sent_means(means, code.interleaver, code.n), matching)
            bounds.append(log_error_bound(np.delete(channels, frozen)))
        return float(np.interp(0, np.negative(bounds), grid))

    def _limit_esno_db(self, k: int, nu: float, rounds: int = 1) -> float:
        """By the normal approximation for the sum of the bits' informations, at BLER 0.1."""
        m = self.settings.num_levels
        length = rounds * self.num_symbols
        margin = backoff(0.1, 1, length)
        bits = min(k + self.crc_bits + self._shaping_size(nu), m * length - 0.5)

        def rate(loss: np.ndarray, variance: np.ndarray) -> np.ndarray:
            return m - loss[..., :-1].sum(axis=-1) - margin * np.sqrt(variance[..., -1])

        return float(self.profile(nu).solve(rate, np.array([bits / length]))[0])

    def weakness(self, code: MLCPolarCode, k: int) -> np.ndarray:
        (positions,), (matching,) = code.info_positions, code.rate_matching
        assert code.interleaver is not None
        _, means = self.bit_means(k, code.shaping.nu if code.shaping else 0.0)
        return -self._scores(means, matching, code.interleaver)[positions[: code.k]]

    def bit_means(
        self, k: int, nu: float, rounds: int = 1, margin_db: float = _MARGIN_DB
    ) -> tuple[float, np.ndarray]:
        """The design Es/N0, and there the mean LLR of a surrogate channel for each label bit."""
        limit_db = self._limit_esno_db(k, nu, rounds)
        given_db = self.settings.design_esno_db
        esno_db = limit_db + margin_db if given_db is None else given_db
        worst = self._worst_slots
        worst_db = worst._limit_esno_db(k, nu, rounds) + esno_db - limit_db
        loss = worst.profile(nu).at(worst_db)[0][:-1]
        for bits in self.classes():
            loss[bits] = loss[bits].mean()
        return esno_db, surrogate_means(loss)

    @cached_property
    def _worst_slots(self) -> "BitInterleavedDesign":
        """The slots that fail have deeper fades than the pooled gains show."""
        channel = self.settings.channel
        if not isinstance(channel, FadingChannel) or channel.is_memoryless:
            return self
        settings = self.settings.but(channel=channel.widened(_OUTAGE_SPREAD))
        return BitInterleavedDesign(settings, self.num_symbols, self._slot_symbols)

    def classes(self) -> list[list[int]]:
        rules = self.alphabet(0).rules
        depths = range(rules[-1].depth + 1)
        return [[j for j, rule in enumerate(rules) if rule.depth == depth] for depth in depths]

    def _mapping(
        self, means: np.ndarray, rate: float, nu: float
    ) -> tuple[RateMatching, list[list[int]]]:
        """The rate matching and the order of the classes with the least error bound under SC."""
        length = self.settings.num_levels * self.num_symbols
        classes = self.classes()
        shrink = max(next_power_of_two(length) // _LONGEST_MODEL, 1)
        # The shaped class comes last, where the shaping bits do not depend on later ones.
        last = [bits for bits in classes if nu and self.alphabet(nu).prior_signs()[bits[0]]]
        free = [bits for bits in classes if bits not in last]
        # Symmetric label bits tie, and must keep their order whatever a machine's rounding.
        free.sort(key=lambda bits: -np.log(means[bits[0]]).round(_TIE_DIGITS))
        options = []
        for matching in RateMatching.choices(length):
            if min(matching.usable().sum(), length) < round(rate * length):
                continue
            model = _shrunk(matching, shrink)

            def bound(order: list[list[int]], model: RateMatching = model) -> float:
                stretches = means[[bits[0] for bits in order + last]]
                place = np.argsort(np.argsort(model.sent(), kind="stable"))
                channels = bit_channel_means(stretches[place * len(stretches) // len(place)], model)
                best = np.sort(channels[model.usable()])[-max(round(rate * len(place)), 1) :]
                return round(log_error_bound(best), 6)

            for start in (free[:1] + free[:0:-1], free[::-1]):
                cost, order = descend(bound, start)
                options.append((cost, matching, order + last))
        return min(options, key=lambda option: option[0])[1:]

    def interleaver(
        self, matching: RateMatching, classes: list[list[int]], rv: int = 0
    ) -> np.ndarray:
        """Each class's stretch of the codeword, spread over the symbols at random."""
        by_symbol = np.arange(matching.num_symbols).reshape(self.num_symbols, -1)
        rng = shuffler(rv)
        interleaver = np.empty(matching.num_symbols, np.int64)
        places = np.concatenate([rng.permutation(by_symbol[:, bits].ravel()) for bits in classes])
        interleaver[places] = np.argsort(matching.sent(), kind="stable")
        return interleaver

    def _scores(
        self, means: np.ndarray, matching: RateMatching, interleaver: np.ndarray
    ) -> np.ndarray:
        return scores(
            bit_channel_means(sent_means(means, interleaver, matching.num_symbols), matching)
        )

    def _shaping_size(self, nu: float, effort: float = 1.0) -> int:
        axes = len(self.alphabet(0).leaves)
        return round(effort * axes * self.num_symbols * (1 - _entropy(nu)))


def scores(means: np.ndarray) -> np.ndarray:
    """How good each input is for a list decoder, from its mean LLR under SC."""
    positions = np.arange(len(means))
    weights = (positions[:, None] >> np.arange(len(means).bit_length()) & 1).sum(axis=1)
    # Rounded, so that near ties fall alike on every machine.
    return (np.log(means) + _HEAVY_ROW_BONUS * weights).round(_TIE_DIGITS)


def _entropy(log_odds: float) -> float:
    return float((np.logaddexp(0, -log_odds) + log_odds / (1 + np.exp(log_odds))) / np.log(2))


def _shrunk(matching: RateMatching, factor: int) -> RateMatching:
    length = (
        matching.num_symbols // factor
        if matching.mode != "repeat"
        else -(-matching.num_symbols // factor)
    )
    return RateMatching(length, matching.mother_length // factor, matching.mode)


def descend(cost: Callable[[list], float], order: list) -> tuple[float, list]:
    """Swap two entries for as long as that lowers the cost."""
    lowest = cost(order)
    improved = True
    while improved:
        improved = False
        for i, j in combinations(range(len(order)), 2):
            swapped = [*order[:i], order[j], *order[i + 1 : j], order[i], *order[j + 1 :]]
            if (value := cost(swapped)) < lowest:
                lowest = value
                order = swapped
                improved = True
    return lowest, order
