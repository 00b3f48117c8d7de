"""The factorisation of each vector in tensor operations. `kernel.py` does the same natively.

With whitened H, H'H + I = L'L for a lower triangular L. Stream s then has the SINR L[s, s]² - 1,
and meets only the streams before it. L comes from modified Gram-Schmidt on the columns of [H; I],
from the last stream to the first. That keeps twice as many digits as forming H'H would. The
received vector goes along as one more column, which applies the filters to it.
"""

from typing import NamedTuple

import numpy as np

from ..code.placement import Placement
from ..inputs.signals import MOST_NEGATIVE_NO
from ..transport.ops import ArrayOps, Tensor
from . import vectors as rules
from .cancelling import Stage
from .vectors import Vectors


class Fault(NamedTuple):
    is_broken: Tensor  # [B, ...]
    values: Tensor  # to show, of the same shape
    rule: str


def factorise(
    ops: ArrayOps, placement: Placement, vectors: Vectors
) -> tuple[list[Stage], list[Fault]]:
    """The vectors have their full shapes. Where there are faults, the stages mean nothing."""
    h = streams_channels(ops, placement, vectors.h)
    rows, faults = _whitened(ops, vectors._replace(h=h))
    columns = ops.transpose(rows, (0, 1, 3, 2))  # [B, N, y and then each stream, entries]
    stages = []
    for stream in reversed(range(h.shape[-1])):
        last = columns[..., -1:, :]
        columns = columns[..., :-1, :]
        sinr = ops.sum(_power(ops, last))
        products = ops.sum(ops.conj(last) * columns)
        shares = (products * ops.as_complex(1 / (1 + sinr)))[..., None]
        columns = ops.concat([columns - shares * last, -shares])
        if stream < len(placement.active):
            is_heard = sinr > rules.WEAKEST_SINR
            no = 1 / ops.clip(sinr, rules.WEAKEST_SINR, np.inf)
            unbiased = products * ops.as_complex(ops.where(is_heard, no, 0.0))
            couplings = [unbiased[..., 1 + earlier] for earlier in range(stream)]
            stages.append(
                Stage(unbiased[..., 0], couplings, ops.where(is_heard, no, np.inf)[..., 0])
            )
    return stages[::-1], faults


def streams_channels(ops: ArrayOps, placement: Placement, h: Tensor) -> Tensor:
    """From the antennas' channels [B, N, R, columns] to those of the streams that are sent."""
    _, length, antennas, total = h.shape
    columns, amplitudes = placement.columns(total)
    places = (np.arange(length)[:, None] * total + columns).ravel()
    by_antenna = ops.reshape(ops.transpose(h, (0, 2, 1, 3)), [-1, antennas, length * total])
    chosen = ops.reshape(ops.take(by_antenna, ops.ints(places)), [-1, antennas, *columns.shape])
    return ops.transpose(chosen, (0, 2, 1, 3)) * ops.as_complex(ops.floats(amplitudes))


def _whitened(ops: ArrayOps, vectors: Vectors) -> tuple[Tensor, list[Fault]]:
    """[B, N, R, 1 + columns]: `y` beside `h`, under white noise of unit variance."""
    y, h, noise = vectors
    variances = _diagonal(ops, noise) if vectors.is_coloured else noise
    is_heard = variances != np.inf
    faults = [
        Fault(
            ops.is_nan(variances) | (variances < MOST_NEGATIVE_NO), variances, rules.VARIANCE_RULE
        ),
        Fault(_is_nan(ops, y) | (is_heard & (abs(y) > rules.LARGEST_VALUE)), y, rules.Y_RULE),
        Fault(_is_nan(ops, h) | (abs(h) > rules.LARGEST_VALUE), h, rules.H_RULE),
    ]
    rows = ops.where(is_heard[..., None], ops.concat([y[..., None], h]), 0j)
    strongest = ops.max(ops.max(_power(ops, rows[..., 1:])))[..., None]
    floor = ops.clip(strongest * rules.LEAST_NOISE_SHARE, rules.LEAST_NOISE, np.inf)
    variances = ops.where(is_heard, ops.where(variances > floor, variances, floor), 1.0)
    scales = ops.as_complex(variances**-0.5)
    rows = rows * scales[..., None]
    if not vectors.is_coloured:
        return rows, faults
    antennas = y.shape[-1]
    is_between = (ops.floats(np.eye(antennas)) == 0) & is_heard[..., None] & is_heard[..., None, :]
    correlation = ops.where(is_between, noise, 0j) * scales[..., None] * scales[..., None, :]
    asymmetry = noise - ops.conj(ops.transpose(noise, (0, 1, 3, 2)))
    asymmetry = ops.where(is_heard[..., None] & is_heard[..., None, :], asymmetry, 0j)
    share = abs(asymmetry * scales[..., None] * scales[..., None, :])
    faults.append(
        Fault(ops.is_nan(share) | (share > rules.ASYMMETRY), asymmetry, rules.HERMITIAN_RULE)
    )
    rows, pivots = _decorrelated(ops, correlation, rows)
    return rows, [*faults, Fault(pivots < 0, pivots * variances, rules.POSITIVE_RULE)]


def _decorrelated(ops: ArrayOps, correlation: Tensor, rows: Tensor) -> tuple[Tensor, Tensor]:
    """Cholesky's elimination, applied to the `rows`. The `correlation` lacks its unit diagonal."""
    antennas = rows.shape[-2]
    diagonal = ops.floats(np.eye(antennas) * (1 + antennas * rules.LOADING))
    left = ops.concat([correlation + ops.as_complex(diagonal), rows])
    whitened = []
    pivots = []
    for remaining in reversed(range(antennas)):
        pivots.append(ops.parts(left[..., 0, :1])[0])
        row = left[..., 0, 1:] * ops.as_complex(ops.clip(pivots[-1], rules.LOADING, np.inf) ** -0.5)
        left = left[..., 1:, 1:] - ops.conj(row[..., :remaining, None]) * row[..., None, :]
        whitened.append(row[..., remaining:, None])
    return ops.transpose(ops.concat(whitened), (0, 1, 3, 2)), ops.concat(pivots)


def _diagonal(ops: ArrayOps, matrices: Tensor) -> Tensor:
    _, length, size, _ = matrices.shape
    flat = ops.reshape(ops.parts(matrices)[0], [-1, length, size * size])
    return flat[..., :: size + 1]


def _power(ops: ArrayOps, z: Tensor) -> Tensor:
    real, imag = ops.parts(z)
    return real * real + imag * imag


def _is_nan(ops: ArrayOps, z: Tensor) -> Tensor:
    real, imag = ops.parts(z)
    return ops.is_nan(real) | ops.is_nan(imag)
