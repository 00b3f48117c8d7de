"""The log-odds that a word which the list decoder accepted is the one that was sent.

It can be wrong in two ways, and the likelier one decides. The CRC may have passed a neighbour of
the right word. Or the channel was too poor to single out any word, and one of the 2^k fits it by
chance: a word c then has the odds P(y | c) / (2^k P(y)), with P(y) that of uniform bits.
"""

from functools import reduce
from math import log

from ..code.layout import Layout
from .backend import Backend
from .ops import ArrayOps, State, Tensor
from .received import summed_copies

# A typical share of the decodings that lose the right word, and so may accept a wrong one.
_LOST_SHARE = 0.125
_LEAST_TRUST = 1.1  # what the list alone earns, without a CRC
# The list decoder ignores the scale of its LLRs, so a word may prove itself at another one. It
# must then fit better by these log-odds, and at a larger scale also by its CRC's bits: the best
# word in pure noise fits that well.
_SMALLER_SCALES = (1 / 8, 1 / 3)
_LARGER_SCALES = (3.0, 8.0)
_SMALLER_COST = 2.0
_LARGER_COST = 6.0


def trust_in(backend: Backend, layout: Layout, agreement: Tensor, passed: Tensor) -> Tensor:
    """[B, 1], from the channel's LLRs [B, n] in favour of the word's bits."""
    ops = backend.ops
    crc_bits = layout.check_matrix.shape[1]
    by_crc = _trust_by_crc(crc_bits, backend.list_size)
    if layout.carriers.shape[-1] > 1:  # all words repeat these bits, so copies agree for free
        agreement = summed_copies(ops, agreement, layout.carriers[0])

    def rescaled(agreement: Tensor, own: Tensor) -> State:
        costs = dict.fromkeys(_SMALLER_SCALES, _SMALLER_COST)
        costs |= dict.fromkeys(_LARGER_SCALES, _LARGER_COST + crc_bits * log(2))
        fits = [_fit(ops, scale * agreement, layout.k) - cost for scale, cost in costs.items()]
        return reduce(lambda a, b: ops.where(a > b, a, b), fits, own), ops.zeros_like(
            own[:, 0]
        ) == 0

    fit = _fit(ops, agreement, layout.k)
    is_settled = ~passed | (fit[:, 0] > by_crc)
    fit = backend.retry((fit, is_settled), rescaled, agreement, fit)[0]
    return ops.where(fit < by_crc, fit, by_crc)


def _trust_by_crc(crc_bits: int, list_size: int) -> float:
    """Each path of a list that has lost the right word may pass the CRC."""
    return max(log(2**crc_bits / (_LOST_SHARE * list_size)) if crc_bits else 0, _LEAST_TRUST)


def _fit(ops: ArrayOps, agreement: Tensor, k: int) -> Tensor:
    """log P(y | c) / (2^k P(y)), as [B, 1]."""
    return ops.sum(log(2) - ops.softplus(-agreement))[:, None] - k * log(2)
