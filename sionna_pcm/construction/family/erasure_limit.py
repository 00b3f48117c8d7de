"""The most that a level can carry when some of a block's symbols are as good as erased.

Rate filling expects more SINR to buy more bits. An erased symbol stays erased, and a short polar
code needs far more spare bits for it than the normal approximation says. On the erasure channel
the bit channels are known exactly, so the limit follows from the family's own positions.
"""

import numpy as np

from ...code.family import Family, level_matching
from ...code.rate_matching import RateMatching
from ...constellations.alphabet import Alphabet
from ..theory.block_rates import SinrProfiles

# Evenly spaced in log-odds, since both ends matter.
_ERASED_SHARES = np.r_[0, 1 / (1 + np.exp(-np.arange(-12, 6, 0.25))), 1]
# A list recovers some erased inputs, so a level may expect this many for each block error.
_RECOVERED = 3.0
# Under Rayleigh fading, twice the SINR takes the root of the share of symbols that get through.
# Erasures last if the share stays below this power of itself, and grows less than this.
_LASTING_POWER = 0.7
_LASTING_GROWTH = 1.4


class ErasureLimit:
    def __init__(self, family: Family) -> None:
        sizes = np.arange(family.num_symbols)
        matchings = [level_matching(size + 1, len(sizes)) for size in sizes.tolist()]
        lost = np.zeros((len(_ERASED_SHARES), len(sizes)))
        kinds = {matching: kind for kind, matching in enumerate(set(matchings))}
        for matching, kind in kinds.items():
            matched = sizes[np.equal([kinds[other] for other in matchings], kind)]
            by_rank = _erasure_rates(matching)[:, family.ranking(matching)]
            lost[:, matched] = by_rank.cumsum(axis=1)[:, matched]
        self._bits = np.cumprod(lost <= _RECOVERED * family.target_bler, axis=1).sum(axis=1)

    def __call__(
        self, profiles: SinrProfiles, alphabet: Alphabet, steps: int | np.ndarray
    ) -> np.ndarray:
        """The unfrozen bits [B, m], with all SINRs `steps` higher. Ordinary fades set no limit."""
        now, then = profiles.erased_shares(alphabet, steps)
        through = 1 - now.clip(0, 1)
        is_lasting = 1 - then < np.minimum(through**_LASTING_POWER, _LASTING_GROWTH * through)
        return np.interp(now * is_lasting, _ERASED_SHARES, self._bits).astype(np.int64)


def _erasure_rates(matching: RateMatching) -> np.ndarray:
    """Of each input under successive cancellation: [shares, mother length]."""
    copies = np.bincount(matching.sent(), minlength=matching.mother_length)
    rates = _ERASED_SHARES[:, None, None] ** copies
    rates[..., matching.shortened()] = 0
    while half := rates.shape[-1] // 2:
        a = rates[..., :half]
        b = rates[..., half:]
        rates = np.stack([a + b - a * b, a * b], axis=2).reshape(len(rates), -1, half)
    return rates[..., 0]
