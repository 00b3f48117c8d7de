"""The arrays that the kernels work on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...constellations.alphabet import Alphabet
from ...constellations.shapes import reversed_labels

WORD = 32
# Of the decoder's vectors. Shorter lists share one with other blocks, and longer ones span several.
WIDTH = 32


class Trees(NamedTuple):
    """An `Alphabet` in the kernels' types."""

    leaves: np.ndarray
    axes: np.ndarray
    log_prior: np.ndarray
    rules: np.ndarray
    labels: np.ndarray  # of the leaves, if there is one tree


class Packing(NamedTuple):
    """Where a `Layout` puts its bits, with all levels packed into 32-bit words.

    One code has one entry where a family has one for each block, or each vector of blocks.
    """

    sent: np.ndarray  # [N, m]: each bit's place
    # [blocks, runs, 3]: stretches of payload, as their place, their place in the payload and a
    # mask. A mask of 0 ends them.
    runs: np.ndarray
    crc_places: np.ndarray  # [blocks, r]
    crc_masks: np.ndarray  # [vectors, r, words, blocks of one or 1]: the inputs of each check
    # [vectors, words, blocks of one]: what a block freezes, but another of its vector does not.
    partly_frozen: np.ndarray
    syndromes: np.ndarray  # [vectors, r, blocks of one]: what each check must come to


class Walk(NamedTuple):
    """How a `Layout` is decoded."""

    num_symbols: int
    first_level: int
    steps: np.ndarray
    spans: np.ndarray  # [vectors, m, 2]: where each level's steps begin and end
    # Unless every codeword bit is sent exactly once, each level starts from these LLRs.
    rate_matched: bool
    unsent: np.ndarray  # [m, mother_length]: NaN where a bit is sent once
    keeps_tie_order: bool
    rates: np.ndarray  # [vectors, m, lanes of a tile]: what each block's LLRs must carry
    # For each place, the parities' masks of the register; empty if there are none.
    reads: np.ndarray
    writes: np.ndarray


class Inputs(NamedTuple):
    """Some blocks, as samples or as logits; the other is empty."""

    y: np.ndarray  # [B, 2 N]: real and imaginary parts in turn
    precision: np.ndarray  # [B, 1 or N]
    logits: np.ndarray  # [B, N, 2^m], or for one bit the LLRs [B, N, 1]
    coset: np.ndarray  # [B, N] states, their bits viewed as floats; or empty


class Tiles(NamedTuple):
    """The demapper's working memory, in rows of one vector."""

    planes: np.ndarray
    tables: np.ndarray
    staging: np.ndarray
    llrs: np.ndarray  # as `staging`, in the type of the paths' LLRs
    gains: np.ndarray


class Paths(NamedTuple):
    """The list's working memory: for each vector of paths, some rows."""

    llr: np.ndarray
    words: np.ndarray
    orders: np.ndarray  # one for each depth, and last the current one
    metrics: np.ndarray
    spare: np.ndarray


@lru_cache(maxsize=128)
def trees_of(alphabet: Alphabet) -> Trees:
    return Trees(
        alphabet.leaves.astype(np.complex64),
        alphabet.axes.astype(np.float32),
        alphabet.log_prior.astype(np.float32),
        np.array(alphabet.rules, np.int32),
        reversed_labels(alphabet.num_levels),
    )
