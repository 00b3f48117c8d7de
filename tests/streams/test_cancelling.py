"""`Codec.decode_streams` against plain NumPy, and on bad input."""

import numpy as np
import pytest
from helpers import TIE, add_noise, payloads
from stream_cases import (
    by_stream,
    covariances,
    rayleigh,
    sent,
    slow_canceller,
    small_code,
    textbook_mmse,
)

import sionna_pcm as pcm
from sionna_pcm.code.placement import Placement
from sionna_pcm.streams.kernel import factorise
from sionna_pcm.streams.vectors import Vectors

CODE = small_code()


@pytest.mark.parametrize(("streams", "antennas"), [(1, 3), (3, 3), (3, 2), (12, 64)])
@pytest.mark.parametrize("is_coloured", [False, True])
def test_stages_are_the_textbooks_and_lose_no_capacity(streams, antennas, is_coloured):
    h, y = rayleigh(2, 19, antennas, streams), rayleigh(2, 19, antennas, seed=1)
    variances = np.random.default_rng(0).uniform(0.1, 1, y.shape).astype(np.float32)
    s = covariances(*y.shape) if is_coloured else variances[..., None] * np.eye(antennas)
    placement = Placement(streams, tuple(range(streams)), 19, False)
    stages = factorise(placement, Vectors(y, h, s if is_coloured else variances))
    h, s = h.astype(complex), s.astype(complex)
    gram = h.conj().swapaxes(2, 3) @ np.linalg.solve(s, h)
    rates = sum(np.log(1 + 1 / stage.no) for stage in stages)
    np.testing.assert_allclose(rates, np.linalg.slogdet(np.eye(streams) + gram)[1], rtol=2e-3)
    for stream, stage in enumerate(stages):
        x_hat, sinr = textbook_mmse(y, h[..., stream:], s)
        np.testing.assert_allclose(1 / stage.no, sinr, rtol=1e-2)
        np.testing.assert_allclose(stage.y, x_hat, rtol=1e-2, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "antennas"),
    [(CODE, 3), (small_code((20, 0, 44)), 2), (small_code(cycling=False), 3)],
)
def test_decisions_are_those_of_a_slow_canceller(code, antennas):
    bits, y, h = sent(code, antennas, 6, no=0.45)
    s = covariances(6, 24, antennas) + np.float32(0.1) * np.eye(antennas, dtype=np.float32)
    decoded, passed = pcm.Codec(code, 4, arithmetic="float32").decode_streams(y, h, s)
    assert 0 < (decoded != bits).any(axis=1).sum() < 6
    for block in range(6):
        expected, status, closest_call = slow_canceller(code, y[block], h[block], s[block], 4)
        is_same = np.array_equal(decoded[block], expected) and passed[block] == status
        assert is_same or closest_call < 10 * TIE


@pytest.mark.parametrize("code", [CODE, small_code((20, 0, 44))])
def test_each_stream_is_its_own_code_and_meets_every_antenna(code):
    bits = payloads(code, 400)
    x = pcm.Codec(code).encode(bits)
    np.testing.assert_allclose(np.mean(abs(x) ** 2, axis=(0, 1)), 1, atol=0.04)
    first = by_stream(code, x[:, :, None])[:, :, 0, 0] / code._placement.amplitude**2
    np.testing.assert_allclose(first, pcm.Codec(code.codes[0]).encode(bits[:, :20]), atol=1e-6)
    assert np.bincount(code._placement.antennas[:, 0]).tolist() == [8, 8, 8]


def test_one_stream_is_the_fixed_code():
    fixed = CODE.codes[1]
    codec, plain = pcm.Codec(pcm.StreamCode([fixed])), pcm.Codec(fixed)
    bits = payloads(fixed, 200)
    np.testing.assert_array_equal(codec.encode(bits)[..., 0], plain.encode(bits))
    y = add_noise(plain.encode(bits), 0.4)
    decoded, passed = codec.decode_streams(y[..., None], np.ones((1, 1)), 0.4)
    assert 0 < passed.mean() < 1
    np.testing.assert_equal((decoded, passed), plain.decode(y, 0.4))


def test_a_long_stream_in_segments():
    code = pcm.StreamCode([pcm.construct(k, 16_500, "qpsk") for k in (6000, 9000)])
    assert code.codes[0].num_blocks > 1
    bits, y, h = sent(code, 2, 1, no=0.1)
    np.testing.assert_equal(pcm.Codec(code, 4).decode_streams(y, h, 0.1), (bits, True))


def test_later_streams_are_decoded_after_a_failure():
    code = small_code(cycling=False)
    bits, h = payloads(code, 5), np.diag([0.01, 1, 1])
    y = add_noise(pcm.Codec(code).encode(bits) @ h, 0.01)
    decoded, passed = pcm.Codec(code).decode_streams(y, h, 0.01)
    assert not passed.any()
    np.testing.assert_array_equal(decoded[:, 20:], bits[:, 20:])


@pytest.mark.parametrize("no", [0.0, 1e-30, 1e-3])
def test_a_dead_antenna_and_little_noise(no):
    bits, y, h = sent(CODE, 4, 5, no=no)
    y[..., 0] = h[..., 0, :] = 0
    for s in (no, no * np.eye(4, dtype=complex)):
        np.testing.assert_equal(pcm.Codec(CODE).decode_streams(y, h, s), (bits, True))


def test_an_erased_antenna_and_a_matrix_of_low_rank():
    bits, y, h = sent(CODE, 4, 5)
    y[..., 0] = np.inf
    s = np.broadcast_to([np.inf, 0.01, 0.01, 0.01], y.shape)
    np.testing.assert_equal(pcm.Codec(CODE).decode_streams(y, h, s), (bits, True))
    code = pcm.StreamCode([pcm.construct(k, 128, "qpsk") for k in (20, 150)])
    bits, h = payloads(code, 5), rayleigh(5, 128, 1, 2) * np.ones((3, 1))
    y = add_noise(np.einsum("bnrs,bns->bnr", h, pcm.Codec(code).encode(bits)), 1e-3)
    np.testing.assert_equal(pcm.Codec(code).decode_streams(y, h, 1e-3), (bits, True))


def test_silence_never_passes():
    _, y, h = sent(CODE, 3, 20)
    for inputs in ((y, h, np.inf), (0 * y, 0 * h, 0.1), (0 * y, 0 * h, 0.0), (y, 0 * h, 0.1)):
        assert not pcm.Codec(CODE).decode_streams(*inputs)[1].any()


def _with(array, place, value):
    array = np.array(array)
    array[place] = value
    return array


_, Y, H = sent(CODE, 2, 3)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ((Y[:, :23], H, 0.1), r"y must have shape \[..., num_symbols=24, R\], got shape \[3, 23"),
        ((Y, H[..., :2], 0.1), r"h must have shape \[3, 24, 2, 3\].*got shape \[3, 24, 2, 2\]"),
        ((Y, H, np.ones(5)), r"s must be covariances of shape \[3, 24, 2, 2\]"),
        ((_with(Y, (1, 2, 0), np.nan), H, 0.1), "y must be free of NaN"),
        ((Y, _with(H, (2, 0, 1, 1), np.inf), 0.1), "h must be finite"),
        ((Y, H, -0.1), "s must be a non-negative noise variance.*-0.1"),
        ((Y, H, np.array([[1, 0.5j], [0.5j, 1]])), "s must be Hermitian"),
        ((Y, H, np.array([[1, 2j], [-2j, 1]])), "s must be positive"),
    ],
)
def test_bad_input(inputs, message):
    with pytest.raises(ValueError, match=message):
        pcm.Codec(CODE).decode_streams(*inputs)


def test_the_warning_names_an_overloaded_stream():
    code = pcm.StreamCode([pcm.construct(k, 64, "64qam") for k in (300, 20)])
    _, y, h = sent(code, 2, 30, no=0.03)
    with pytest.warns(pcm.DecodingWarning, match="stream 0 is overloaded.*Stream 1 has room"):
        pcm.Codec(code, 4).decode_streams(y, h, 0.03)


@pytest.mark.filterwarnings("error")
def test_no_warning_where_all_streams_are_short_of_power():
    _, y, h = sent(CODE, 3, 30, no=10.0)
    assert pcm.Codec(CODE, 4).decode_streams(y, h, 10.0)[1].mean() < 0.2
