"""Soft output: against a plain soft canceller, exact MAP, and the errors that it predicts."""

import itertools

import numpy as np
import oracle
import pytest
from helpers import add_noise, payloads
from scipy.special import expit, softmax

import sionna_pcm as pcm
from sionna_pcm.backends.native.soft_cancellation import cancel
from sionna_pcm.code.layout import layout_of
from sionna_pcm.inputs import checks
from sionna_pcm.transport.soft_output import SWEEPS

CODE = pcm.construct(50, 27, "16qam", scheme="bicm")


def coded_bits(code, bits):
    labels = np.abs(pcm.Codec(code).encode(bits)[..., None] - code.points).argmin(axis=-1)
    coded = labels[..., None] >> np.arange(code.num_bits_per_symbol)[::-1] & 1
    return coded.reshape(*bits.shape[:-1], -1)


def received(code, no, *batch):
    """Payloads, their coded bits, and the LLRs of those bits sent as BPSK."""
    coded = coded_bits(code, bits := payloads(code, *batch))
    return bits, coded, (4 / no * add_noise(2.0 * coded - 1, no).real).astype(np.float32)


@pytest.mark.parametrize(("k", "length"), [(1, 4), (4, 4), (9, 16), (30, 64), (60, 64)])
def test_kernel_equals_oracle(k, length):
    code = pcm.construct(k, length, "bpsk", crc_degree=None)
    llr = np.random.default_rng(k).normal(2, 2, (19, length)).astype(np.float32)
    expected = np.array([oracle.soft_cancellation(code, row, SWEEPS) for row in llr])
    (info,), layout = code.info_positions, layout_of(code)
    np.testing.assert_allclose(cancel(layout, llr, True), expected[:, 0], 1e-4, 1e-3)
    np.testing.assert_allclose(
        cancel(layout, llr, False)[:, info], expected[:, 1, info], 1e-4, 1e-3
    )


@pytest.mark.parametrize(("k", "length", "crc"), [(8, 16, None), (11, 29, None), (9, 32, "CRC6")])
def test_near_exact_map(k, length, crc):
    code = pcm.construct(k, length, "bpsk", crc_degree=crc)
    _, coded, llr = received(code, 0.62 * length / k, 500)
    words = coded_bits(code, np.array(list(itertools.product((0, 1), repeat=k))))
    exact, ours = softmax(llr @ words.T, axis=1) @ words, expit(pcm.Codec(code).posterior(llr)[0])
    assert np.abs(ours - exact).mean() < 0.3 * np.abs(expit(llr) - exact).mean()
    best, own, none = (np.mean((p - coded) ** 2) for p in (exact, ours, expit(llr)))
    assert best <= own < best + 0.2 * (none - best)


@pytest.mark.parametrize(("crc", "no"), [("CRC16", 1.76), ("CRC6", 1.9), (None, 2.0)])
def test_bits_are_as_often_wrong_as_they_say(crc, no):
    code = pcm.construct(128, 300, "bpsk", crc_degree=crc)
    _, coded, llr = received(code, no, 1000)
    logits = pcm.Codec(code).posterior(llr)[0]
    doubt, wrong = expit(-np.abs(logits)), (logits > 0) != coded
    for low, high in ((1e-3, 1e-2), (1e-2, 0.1), (0.1, 0.5)):
        chosen = (low < doubt) & (doubt <= high)
        assert 0.45 < wrong[chosen].sum() / doubt[chosen].sum() < 2.2
    assert crc or np.mean(np.abs(logits) > 15) < 0.05


@pytest.mark.parametrize(
    ("k", "length", "crc", "list_size"),
    [(128, 256, None, 32), (128, 256, "CRC6", 32), (128, 256, "CRC11", 32), (20, 300, None, 8)],
)
def test_never_worse_than_the_channel(k, length, crc, list_size):
    code = pcm.construct(k, length, "bpsk", crc_degree=crc)
    for no in np.array([100, 5, 2, 1.3]) * length / k:
        _, coded, llr = received(code, no, 200)
        ours, before = (
            np.logaddexp(0, (1 - 2 * coded) * x).mean()
            for x in (pcm.Codec(code, list_size).posterior(llr)[0], llr)
        )
        assert ours < before + 1e-4


@pytest.mark.parametrize("scale", [0.1, 8])
def test_llrs_of_a_wrong_scale_still_give_the_word(scale):
    code = pcm.construct(128, 256, "bpsk")
    _, coded, llr = received(code, 0.9, 50)
    assert np.mean(pcm.Codec(code).posterior(scale * llr)[0] * (2 * coded - 1) > 3) > 0.97


def test_silence_says_nothing_without_a_crc():
    codec = pcm.Codec(pcm.construct(64, 128, "bpsk", crc_degree=None))
    logits, _, passed = codec.posterior(np.zeros(128))
    assert np.abs(logits).max() < 1e-6 and not passed


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((50, 27, "16qam"), {}),
        ((20, 70, "qpsk"), {}),
        ((40, 61, "8psk"), {}),
        ((1, 1, "qpsk"), {"crc_degree": None}),
        ((200, 250, "qpsk"), {"num_rvs": 2}),
        ((150, 301, "bpsk"), {"scheme": "mlc", "interleave": True}),
    ],
)
def test_signs_are_the_decision_and_failures_still_gain(size, options, monkeypatch):
    monkeypatch.setattr(checks, "MAX_BLOCK_SYMBOLS", 128)
    code = pcm.construct(*size, **{"scheme": "bicm"} | options)
    codec, no = pcm.Codec(code, 8), 0.85 * code.n / sum(code.level_sizes)
    _, coded, llr = received(code, no, 2, 150)
    llr[0, 0], llr[0, 1] = np.inf * (2 * coded[0, 0] - 1), 0
    logits, bits, passed = codec.posterior(llr)
    np.testing.assert_equal((bits, passed), codec.decode_llr(llr))
    assert logits.shape == llr.shape and np.abs(logits).max() <= 20
    if code.crc_degree:
        np.testing.assert_array_equal(logits[passed] > 0, coded_bits(code, bits[passed]))
        ours, before = (np.mean((expit(x) - coded)[~passed] ** 2) for x in (logits, llr))
        assert 10 < passed.sum() < 290 and ours < 0.97 * before


def test_other_codes_are_refused():
    with pytest.raises(ValueError, match="unshaped BICM to give soft output, got a multilevel"):
        pcm.Codec(pcm.construct(50, 27, "16qam")).posterior(np.zeros(108))


@pytest.mark.sionna
@pytest.mark.usefixtures("unoptimized_graphs")
@pytest.mark.parametrize(("backend", "mode"), [("native", "graph"), ("graph", "eager")])
def test_layers(backend, mode, line, monkeypatch):
    monkeypatch.setattr(checks, "MAX_BLOCK_SYMBOLS", 8)
    code = pcm.construct(10, 16, "16qam", scheme="bicm", crc_degree="CRC11")
    sent, _, llr = received(code, 2.2, 3, 20)
    logits, bits, passed = pcm.Codec(code, 4).posterior(llr)

    def output(hard_out, return_infobits):
        options = {"hard_out": hard_out, "return_infobits": return_infobits, "input_type": "llr"}
        decoder = pcm.MultistageSCLDecoder(code, 4, backend=backend, **options)
        return np.asarray(line.compile(decoder, mode)(line.tensor(llr)))

    assert 5 < passed.sum() < 55
    np.testing.assert_allclose(output(False, False), logits, atol=2e-3)
    payload = output(False, True)
    np.testing.assert_array_equal(payload[passed] > 0, bits[passed])
    assert np.mean((expit(payload) - sent) ** 2) < np.mean((bits - sent) ** 2)
    if backend == "native":
        np.testing.assert_array_equal(output(True, False), logits > 0)


@pytest.mark.sionna
def test_layer_takes_symbols_and_refuses_what_it_cannot_do(line):
    y = add_noise(pcm.Codec(CODE).encode(payloads(CODE, 20)), 0.2)
    decoder = pcm.MultistageSCLDecoder(CODE, hard_out=False, return_infobits=False)
    expected = pcm.Codec(CODE).posterior([oracle.bit_llrs(CODE, row, 0.2) for row in y])[0]
    np.testing.assert_allclose(decoder(y, 0.2), expected, atol=2e-3)
    with pytest.raises(ValueError, match="rv must be None"):
        decoder(y[:, None], 0.2, rv=[0])
    with pytest.raises(ValueError, match="unshaped BICM to take hard_out=False"):
        pcm.MultistageSCLDecoder(pcm.construct(50, 27, "16qam"), hard_out=False)
