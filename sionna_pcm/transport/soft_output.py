"""A-posteriori logits of one block, from the list decoder's decision and soft cancellation.

Soft cancellation (SCAN; Fayyaz and Barry, 2014) walks the tree as SC does, but returns LLRs from
each node where SC returns bits.
"""

from functools import lru_cache
from math import log

import numpy as np

from ..code.layout import Layout
from ..inputs.signals import KNOWN_ZERO_LLR
from .backend import Backend
from .ops import State, Tensor
from .received import summed_copies
from .word_trust import trust_in

LARGEST_LOGIT = 20.0  # as in Sionna's LDPC decoder
SWEEPS = 4
# The graph's short cycles make soft cancellation too sure of itself, the more so the surer it is.
# Its LLRs are scaled by this slope at first, and grow with their logarithm beyond the knee.
_SLOPE = 0.75
_KNEE = 1.8
# From these log-odds that an accepted word is right, soft cancellation has nothing to add.
_TRUSTED = 4.0
_CERTAIN = 2 * LARGEST_LOGIT  # keeps sums of log-odds from cancelling in single precision


def logits_of(
    backend: Backend, layout: Layout, llr: Tensor, decided: State, payload: Tensor | None
) -> Tensor:
    """log P(1)/P(0) of the decided `payload` [B, k], or else of the coded bits [B, n]."""
    ops = backend.ops
    bits, passed = decided
    coded = payload is None

    def cancelled(llr: Tensor) -> State:
        if layout.is_precoded and not coded:  # each bit is a sum of many doubtful inputs
            return ops.zeros_like(llr[:, : layout.k]), ops.zeros_like(llr[:, 0]) == 0
        known = ops.floats(layout.shortened * KNOWN_ZERO_LLR)
        channel = known - summed_copies(ops, llr, layout.carriers[0])
        raw = backend.cancel(layout.without_parities, channel, coded)
        size = _KNEE * ops.log1p(abs(raw) * (_SLOPE / _KNEE))
        extrinsic = ops.where(raw < 0, -size, size)
        places = layout.sent[0] if coded else layout.message[: layout.k]
        beliefs = -ops.take(channel + extrinsic if coded else extrinsic, ops.ints(places))
        return beliefs, ops.zeros_like(llr[:, 0]) == 0

    def mixed(beliefs: Tensor, signs: Tensor, trust: Tensor) -> State:
        """The word as far as it is trusted, and the beliefs for the rest of the probability."""
        own = ops.clip(signs * beliefs, -_CERTAIN, _CERTAIN)
        odds = own + ops.softplus(trust + ops.softplus(-own))
        return signs * odds, ops.zeros_like(trust[:, 0]) == 0

    word = 2 * ops.floats(backend.encode(layout, bits)) - 1
    agreement = word * llr
    signs = word if coded else 2 * ops.floats(payload) - 1
    trust = trust_in(backend, layout, agreement, passed)
    is_sure = passed & (trust[:, 0] >= _TRUSTED)
    # What `mixed` tends to, with the channel's LLRs as beliefs.
    sure = signs * (trust + (ops.softplus(agreement) if coded else log(2)))
    logits = backend.retry((sure, is_sure), cancelled, llr)[0]
    logits = backend.retry((logits, is_sure | ~passed), mixed, logits, signs, trust)[0]
    return ops.clip(logits, -LARGEST_LOGIT, LARGEST_LOGIT)


@lru_cache(maxsize=32)
def first_beliefs(layout: Layout) -> np.ndarray:
    """[depths, mother_length]: the LLRs that each node returns at first. Frozen ones are known."""
    unfrozen = layout.unfrozen[0]
    depths = layout.mother_length.bit_length()
    nodes = (unfrozen.reshape(1 << depth, -1).any(axis=1) for depth in range(depths))
    known = [~node.repeat(len(unfrozen) // len(node)) for node in nodes]
    return np.float32(KNOWN_ZERO_LLR) * np.array(known)
