"""What a list decoder cannot see for itself: exact codewords, and blocks without information."""

from functools import lru_cache

import numpy as np

from ..constellations.alphabet import Alphabet
from ..constellations.points import first_labels
from ..constellations.shapes import label_bits
from .block_tables import SharedTables
from .codewords import exact_labels, read_codewords
from .ops import ArrayOps, State, Tensor
from .polar import label_weights, labels_to_bits
from .received import Received

# A sample is heard if |y|^2 / no is above this; noise alone brings that to 1.
FAINTEST_SAMPLE = 1e-3
# Up to three samples would all be that faint by chance too often, so their product must be this.
_FAINTEST_BLOCK = 1e-12
# LLRs or logits are heard if their best label leads by this much.
SMALLEST_LEAD = 1e-5


def amend_decisions(
    tables: SharedTables, received: Received, coset: Tensor | None, decided: State
) -> State:
    """Amend the decoder's payloads and CRC status."""
    decided = unless_silent(tables, received, decided)
    is_symbols = received.kind == "symbols"
    return with_exact_codewords(tables, received, coset, decided) if is_symbols else decided


def unless_silent(tables: SharedTables, received: Received, decided: State) -> State:
    """Ties decide for the all-zero word, which every CRC accepts.

    That word passes only if as many bits were heard as the payload has. Without a CRC, that holds
    for every word.
    """
    bits, passed = decided
    ops = tables.ops
    alphabet = tables.layout.sent_alphabet
    heard_symbols = ops.sum(ops.ints(_is_heard(ops, alphabet, received)))
    heard_bits = heard_symbols * alphabet.num_levels
    if tables.layout.check_matrix.size:
        is_informed = (ops.max(bits) > 0) | (heard_bits >= tables.k)
    elif received.kind == "llr":  # single bits of a symbol may be erased
        is_informed = ops.sum(ops.ints(abs(received.parts[0]) > 0)) >= tables.k
    else:  # a single sample may be faint by chance, which is no erasure
        arrived = ops.sum(ops.ints(_is_heard(ops, alphabet, received, _FAINTEST_BLOCK)))
        is_informed = arrived * alphabet.num_levels >= tables.k
    return bits, passed & is_informed & (heard_symbols > 0)


def with_exact_codewords(
    tables: SharedTables, received: Received, coset: Tensor | None, decided: State
) -> State:
    bits, passed = decided
    ops = tables.ops
    layout = tables.layout
    m = layout.sent_alphabet.num_levels
    precision = received.parts[-1]
    labels, on_points = exact_labels(ops, layout.sent_alphabet, *received.real_and_imag)
    if layout.modem:
        labels = ops.ints(labels_to_bits(ops, labels, ops.ints(label_weights(m))))
    read_bits, is_codeword = read_codewords(
        tables, labels if coset is None else ops.xor(labels, coset)
    )
    exact = on_points & is_codeword & (ops.min(precision) > 0)
    bits = ops.where(exact[:, None], read_bits, ops.floats(bits))
    return bits, (passed & (ops.max(precision) > 0)) | exact


def _is_heard(
    ops: ArrayOps, alphabet: Alphabet, received: Received, faintest: float = FAINTEST_SAMPLE
) -> Tensor:
    values = received.parts[-1]
    width = received.width
    if received.kind == "symbols":
        real, imag = received.real_and_imag
        faintest = min(faintest, _FAINTEST_BLOCK ** (1 / real.shape[1]))
        return (real * real + imag * imag) * values > faintest
    values = ops.reshape(values, [-1, values.shape[1] // width, width])
    telling = _telling_values(alphabet, received.kind)
    if not len(telling):
        return ops.max(abs(values)) > SMALLEST_LEAD
    if len(telling) < (alphabet.num_levels if received.kind == "llr" else len(alphabet.points)):
        values = ops.take(values, ops.ints(telling))
    if received.kind == "llr":
        return ops.min(abs(values)) > SMALLEST_LEAD
    return ops.sum(ops.floats(ops.max(values)[:, :, None] - values <= SMALLEST_LEAD)) == 1


@lru_cache(maxsize=128)
def _telling_values(alphabet: Alphabet, kind: str) -> np.ndarray:
    """Which of a symbol's LLRs or logits cannot tie merely because points coincide."""
    firsts, bits = first_labels(alphabet.points), label_bits(alphabet.num_levels)
    return (
        np.flatnonzero((bits == bits[firsts]).all(axis=0)) if kind == "llr" else np.unique(firsts)
    )
