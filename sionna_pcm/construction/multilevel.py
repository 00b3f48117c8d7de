"""Multilevel codes: one polar code for each bit of the label.

A level's size picks its mother length, and puncturing, shortening or repetition. GA keeps the rate
matching and by default the Es/N0 of RF-II, and models each level as a binary AWGN channel of equal
capacity.
"""

import numpy as np

from ..code.mlc_code import MLCPolarCode
from ..code.rate_matching import RateMatching
from ..code.scrambling import shuffler
from ..code.shaping import ENCODER_LIST_SIZE, Shaping
from .block_design import BlockDesign
from .nested import nested_positions
from .theory.gaussian_approximation import rank_all_levels
from .theory.ranking import ranking_from
from .theory.rate_filling import backoff, fill_rates

# For exp(-nu |x|^2) on the unit-energy grid of QAM. PAM has all its energy on one axis.
_QAM_STEPS = (0.3, 0.5, 0.75, 1.05, 1.4, 1.8, 2.3, 3.0, 4.0, 5.2, 6.8, 9.0)


class MultilevelDesign(BlockDesign):
    first_step, step_cost_db = 4, 0.01

    @property
    def shaping_steps(self) -> tuple[float, ...]:  # type: ignore[override]
        dimensions = int(self.alphabet(0).axes.sum())
        return tuple(nu * dimensions / 2 for nu in _QAM_STEPS)

    def code(self, k: int, nu: float, effort: float = 1.0) -> MLCPolarCode | None:
        settings = self.settings
        length = self.num_symbols
        reserved = self.shaping_sizes(nu, effort)
        total = k + self.crc_bits + self.parity_count(k) + int(reserved.sum())
        if total > settings.num_levels * length:
            return None
        (sizes,), (esno_db,) = self.fill(np.array([total]), nu)
        matchings = [RateMatching.for_level(size, length) for size in sizes.tolist()]
        if settings.method == "ga":
            ranked = rank_all_levels(self.profile(nu).at(esno_db)[0][:-1], matchings, total)
            sizes = np.array(list(map(len, ranked)))
        else:
            ranked = [ranking_from(settings.sequence, matching) for matching in matchings]
        if (sizes < reserved).any():
            return None
        info, top = nested_positions((x[::-1] for x in ranked), sizes - reserved, reserved)
        return self._assemble(
            k,
            info,
            nu,
            interleaver=shuffler().permutation(length) if settings.interleave else None,
            rate_matching=matchings,
            shaping=Shaping(nu, top, ENCODER_LIST_SIZE) if nu else None,
            method=settings.method,
            design_esno_db=esno_db,
        )

    def fill(self, totals: np.ndarray, nu: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        margin = self._backoff * (self.settings.method != "rf1")
        esno_db = self.settings.design_esno_db
        return fill_rates(self.profile(nu), totals, self.num_symbols, margin, esno_db)

    def needed_esno_db(self, k: int, nu: float) -> float:
        totals = np.array([k + self.crc_bits + self.shaping_sizes(nu).sum()])
        return float(fill_rates(self.profile(nu), totals, self.num_symbols, self._backoff)[1][0])

    def weakness(self, code: MLCPolarCode, k: int) -> np.ndarray:
        """Rate filling is nested: a bit's rank in its level, over that level's size at `k`."""
        reserved = np.array(code.shaping_sizes)
        totals = np.array([k + self.crc_bits + reserved.sum()])
        sizes = self.fill(totals, code.shaping.nu if code.shaping else 0.0)[0][0] - reserved
        scores = []
        for level, (positions, matching) in enumerate(
            zip(code.info_positions, code.rate_matching, strict=True)
        ):
            best_first = ranking_from(self.settings.sequence, matching)[::-1]
            ranks = np.argsort(best_first[np.isin(best_first, positions)])
            scores.append((ranks + 0.5) / max(sizes[level], 1e-3 * (level + 1)))
        return np.concatenate(scores)[: code.k]

    @property
    def _backoff(self) -> float:
        return backoff(self.settings.target_bler, self.settings.num_levels, self.num_symbols)

    def shaping_sizes(self, nu: float, effort: float = 1.0) -> np.ndarray:
        """N (1 - H(bit | lower levels)) for each level; only the top few are not zero."""
        if not nu:
            return np.zeros(self.settings.num_levels, np.int64)
        prior = self.alphabet(nu).label_probabilities()
        marginals = (
            prior.reshape(1 << j, -1).sum(axis=1) for j in range(self.settings.num_levels + 1)
        )
        entropies = np.diff([-p @ np.log2(p) for p in marginals])
        return np.round(effort * self.num_symbols * (1 - entropies)).astype(np.int64)
