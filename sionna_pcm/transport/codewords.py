"""Recognises a block that is exactly a codeword.

Such a block is its own maximum-likelihood decision whatever `no` says, but level-by-level LLRs
under a large `no` can lead a decoder away from it.
"""

from functools import lru_cache

import numpy as np

from ..code.layout import Layout
from ..constellations.alphabet import Alphabet
from ..constellations.points import repeated_points
from .ops import ArrayOps, State, Tensor
from .polar import inputs_at, label_weights, level_weights, messages_of, sent_labels, transform
from .register import parities_of

# A sample this close to a point, in squared distance, is that point.
_SAME_POINT = 1e-12


def exact_labels(ops: ArrayOps, alphabet: Alphabet, real: Tensor, imag: Tensor) -> State:
    """The labels of samples [B, N] that are points, and whether all of a block's samples are."""
    slope, order, bounds = _projection(alphabet)
    shape, real, imag = [-1, real.shape[1]], ops.reshape(real, [-1]), ops.reshape(imag, [-1])
    key, rank = real + slope * imag, ops.ints(ops.zeros_like(real))
    for step in label_weights(alphabet.num_levels):
        rank = rank + int(step) * ops.ints(key > ops.take(ops.floats(bounds[step - 1 :]), rank))
    points = alphabet.points[order]
    dx = real - ops.take(ops.floats(points.real), rank)
    dy = imag - ops.take(ops.floats(points.imag), rank)
    labels = ops.reshape(ops.take(ops.ints(order), rank), shape)
    return labels, ops.max(ops.reshape(dx * dx + dy * dy, shape)) <= _SAME_POINT


def read_codewords(ops: ArrayOps, layout: Layout, labels: Tensor) -> State:
    """The payloads [B, k] that `labels` [B, N] would mean, and whether they are codewords."""
    weights, mother = level_weights(layout), layout.mother_length
    # Bits that were not sent read as zero; only frozen inputs depend on punctured ones.
    padded = ops.concat([labels, ops.zeros_like(labels[:, :1])])
    words = sum(
        ops.mask(ops.take(padded, ops.ints(carriers[:, 0])), weight)
        for carriers, weight in zip(layout.carriers, weights.tolist(), strict=True)
    )
    may_be_set = ops.ints(weights @ layout.without_parities.unfrozen)
    inputs = ops.mask(transform(ops, words, mother), may_be_set)
    again = sent_labels(ops, transform(ops, inputs, mother), list(map(ops.ints, layout.sent)))
    messages, passed = messages_of(ops, layout, inputs)
    if layout.parities and len(places := np.flatnonzero(layout.parities.is_parity)):
        wrong = abs(inputs_at(ops, layout, inputs, places) - parities_of(ops, layout, messages))
        passed = passed & (ops.max(wrong) == 0)
    return messages[:, : layout.k], passed & (ops.max(ops.xor(again, labels)) == 0)


@lru_cache(maxsize=128)
def _projection(alphabet: Alphabet) -> tuple[float, np.ndarray, np.ndarray]:
    """A slope along which the points lie apart, their order along it, and the midpoints."""
    slopes = 1 / np.sqrt(np.arange(2.0, 200.0) + 1 / np.pi)
    keys = np.sort(alphabet.points.real + slopes[:, None] * alphabet.points.imag)
    # Each repeated point leaves one gap of zero, whatever the slope.
    best = np.sort(np.diff(keys))[:, len(repeated_points(alphabet.points))].argmax()
    order = np.argsort(alphabet.points.real + slopes[best] * alphabet.points.imag)
    return float(slopes[best]), order, (keys[best, 1:] + keys[best, :-1]) / 2
