"""Recognises a block that is exactly a codeword.

Such a block is its own maximum-likelihood decision whatever `no` says, but level-by-level LLRs
under a large `no` can lead a decoder away from it.
"""

from functools import lru_cache

import numpy as np

from ..constellations.alphabet import Alphabet
from ..constellations.points import repeated_points
from .block_tables import SharedTables
from .ops import ArrayOps, State, Tensor, pick
from .polar import (
    as_labels,
    inputs_at,
    label_weights,
    level_weights,
    transform,
)
from .register import parities_of

# A sample this close to a point, in squared distance, is that point.
_SAME_POINT = 1e-12


def exact_labels(ops: ArrayOps, alphabet: Alphabet, real: Tensor, imag: Tensor) -> State:
    """The labels of samples [B, N] that are points, and whether all of a block's samples are."""
    slope, order, bounds = _projection(alphabet)
    shape = [-1, real.shape[1]]
    real = ops.reshape(real, [-1])
    imag = ops.reshape(imag, [-1])
    key = real + slope * imag
    rank = ops.ints(ops.zeros_like(real))
    for step in label_weights(alphabet.num_levels):
        rank = rank + int(step) * ops.ints(key > ops.take(ops.floats(bounds[step - 1 :]), rank))
    points = alphabet.points[order]
    dx = real - ops.take(ops.floats(points.real), rank)
    dy = imag - ops.take(ops.floats(points.imag), rank)
    labels = ops.reshape(ops.take(ops.ints(order), rank), shape)
    return labels, ops.max(ops.reshape(dx * dx + dy * dy, shape)) <= _SAME_POINT


def read_codewords(tables: SharedTables, labels: Tensor) -> State:
    """The payloads [B, k] that `labels` [B, N] would mean, and whether they are codewords."""
    ops, layout = tables.ops, tables.layout
    weights = level_weights(layout).tolist()
    mother = layout.mother_length
    carriers = ops.ints(layout.carriers[..., 0])
    # Bits that were not sent read as zero; only frozen inputs depend on punctured ones.
    padded = ops.concat([labels, ops.zeros_like(labels[:, :1])])
    words = sum(
        ops.mask(pick(ops, padded, tables.row(carriers, j)), x) for j, x in enumerate(weights)
    )
    inputs = ops.mask(transform(ops, words, mother), as_labels(tables.unfrozen, weights))
    again, messages = tables.labels(inputs), tables.messages(inputs)
    passed = tables.passes_crc(messages)
    if layout.parities and len(places := np.flatnonzero(layout.parities.is_parity)):
        wrong = abs(inputs_at(ops, layout, inputs, places) - parities_of(ops, layout, messages))
        passed = passed & (ops.max(wrong) == 0)
    return tables.payloads(messages), passed & (ops.max(ops.xor(again, labels)) == 0)


@lru_cache(maxsize=128)
def _projection(alphabet: Alphabet) -> tuple[float, np.ndarray, np.ndarray]:
    """A slope along which the points lie apart, their order along it, and the midpoints."""
    slopes = 1 / np.sqrt(np.arange(2.0, 200.0) + 1 / np.pi)
    keys = np.sort(alphabet.points.real + slopes[:, None] * alphabet.points.imag)
    # Each repeated point leaves one gap of zero, whatever the slope.
    best = np.sort(np.diff(keys))[:, len(repeated_points(alphabet.points))].argmax()
    order = np.argsort(alphabet.points.real + slopes[best] * alphabet.points.imag)
    return float(slopes[best]), order, (keys[best, 1:] + keys[best, :-1]) / 2
