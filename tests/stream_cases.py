"""Seeded MIMO signals, and a receiver for them in plain NumPy."""

import functools

import numpy as np
import oracle
from helpers import add_noise, payloads

import sionna_pcm as pcm


def rayleigh(*shape, seed=0):
    return add_noise(np.zeros(shape), 1.0, seed)


@functools.cache
def small_code(sizes=(20, 30, 44), cycling=True):
    """Of 24 symbols. Its streams differ in scheme and constellation, and 0 leaves one empty."""
    kinds = [("qpsk", "bicm"), ("16qam", "mlc"), ("16qam", "bicm")]
    codes = [
        pcm.construct(k, 24, points, scheme=scheme, crc_degree="CRC11") if k else None
        for k, (points, scheme) in zip(sizes, kinds, strict=False)
    ]
    return pcm.StreamCode(codes, cycling)


def sent(code, antennas, *batch, no=0.01, seed=0):
    """Payloads, and the `y` and `h` of new matrices for every vector."""
    bits = payloads(code, *batch, seed=seed)
    h = rayleigh(*batch, code.num_symbols, antennas, code.num_streams, seed=seed + 1)
    y = np.einsum("...rs,...s->...r", h, pcm.Codec(code).encode(bits))
    return bits, add_noise(y, no, seed + 2), h


def covariances(*shape, seed=5):
    """Of the noise at shape[-1] antennas."""
    root = rayleigh(*shape, shape[-1], seed=seed)
    return 0.1 * root @ root.conj().swapaxes(-1, -2) + 0.05 * np.eye(shape[-1], dtype=np.complex64)


def textbook_mmse(y, h, s):
    """The unbiased estimate of the first column's symbol, and its SINR. The rest is noise."""
    own, others = h[..., 0], h[..., 1:]
    disturbance = s + others @ others.conj().swapaxes(-1, -2)
    weights = np.linalg.solve(disturbance, own[..., None])[..., 0]
    sinr = (weights.conj() * own).sum(axis=-1).real
    return (weights.conj() * y).sum(axis=-1) / sinr, sinr


def by_stream(code, h):
    """The columns of `h` [..., N, R, S] that the code's streams meet, with their amplitudes."""
    antennas = np.broadcast_to(
        code._placement.antennas[:, None], (*h.shape[:-1], len(code._sent_codes))
    )
    return np.take_along_axis(h.astype(complex), antennas, -1) * code._placement.amplitude


def slow_canceller(code, y, h, s, list_size):
    """For one block: the payload, the status, and the oracle's closest call."""
    h = by_stream(code, h)
    verdicts = []
    for stream, own in enumerate(code._sent_codes):
        x_hat, sinr = textbook_mmse(y, h[..., stream:], s)
        decode = oracle.decode if own.scheme == "mlc" else oracle.decode_bicm
        verdicts.append(decode(own, x_hat, 1 / sinr, list_size))
        y = y - h[..., stream] * pcm.Codec(own).encode(verdicts[-1][0])[:, None]
    bits, statuses, calls = zip(*verdicts, strict=True)
    return np.concatenate(bits), all(statuses), min(calls)
