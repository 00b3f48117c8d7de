"""A-posteriori logits of one block, from the list decoder's decision and soft cancellation.

Soft cancellation (SCAN; Fayyaz and Barry, 2014) walks the tree as SC does, but returns LLRs from
each node where SC returns bits.
"""

from functools import lru_cache
from math import log

import numpy as np

from .backend import Backend
from .layout import Layout
from .ops import State, Tensor
from .received import summed_copies
from .signals import KNOWN_ZERO_LLR

LARGEST_LOGIT = 20.0  # as in Sionna's LDPC decoder
SWEEPS = 4
# The graph's short cycles make soft cancellation too sure of itself, the more so the surer it is.
# Its LLRs are scaled by this slope at first, and grow with their logarithm beyond the knee.
_SLOPE, _KNEE = 0.75, 1.8
# A typical share of the decodings that lose the right word, and so may accept a wrong one.
_LOST_SHARE = 0.25
# Below these log-odds that an accepted word is right, soft cancellation says which bits to doubt.
_TRUSTED = 4.0
_LEAST_TRUST = 0.9  # what the list alone earns, without a CRC


def logits_of(backend: Backend, layout: Layout, llr: Tensor, decided: State, coded: bool) -> Tensor:
    """log P(1)/P(0) of the coded bits [B, n] or the payload [B, k], given the channel's `llr`."""
    ops, (bits, passed) = backend.ops, decided
    trust = _trust(layout.check_matrix.shape[1], backend.list_size)

    def cancelled(llr: Tensor) -> State:
        known = ops.floats(layout.shortened * KNOWN_ZERO_LLR)
        channel = known - summed_copies(ops, llr, layout.carriers[0])
        raw = backend.cancel(layout, channel, coded)
        size = _KNEE * ops.log1p(abs(raw) * (_SLOPE / _KNEE))
        extrinsic = ops.where(raw < 0, -size, size)
        places = layout.sent[0] if coded else layout.message[: layout.k]
        beliefs = -ops.take(channel + extrinsic if coded else extrinsic, ops.ints(places))
        return beliefs, ops.zeros_like(llr[:, 0]) == 0

    signs = 2 * ops.floats(backend.encode(layout, bits) if coded else bits) - 1
    if trust < _TRUSTED:
        beliefs = cancelled(llr)[0]
    else:
        beliefs = backend.retry((llr if coded else 0 * signs, passed), cancelled, llr)[0]
    accepted = signs * (trust + ops.softplus(signs * beliefs))
    return ops.clip(ops.where(passed[:, None], accepted, beliefs), -LARGEST_LOGIT, LARGEST_LOGIT)


def _trust(crc_bits: int, list_size: int) -> float:
    """The log-odds that an accepted word is right: each path of a lost list may pass the CRC."""
    return max(log(2**crc_bits / (_LOST_SHARE * list_size)) if crc_bits else 0, _LEAST_TRUST)


@lru_cache(maxsize=32)
def first_beliefs(layout: Layout) -> np.ndarray:
    """[depths, mother_length]: the LLRs that each node returns at first. Frozen ones are known."""
    unfrozen, depths = layout.unfrozen[0], layout.mother_length.bit_length()
    nodes = (unfrozen.reshape(1 << depth, -1).any(axis=1) for depth in range(depths))
    known = [~node.repeat(len(unfrozen) // len(node)) for node in nodes]
    return np.float32(KNOWN_ZERO_LLR) * np.array(known)
