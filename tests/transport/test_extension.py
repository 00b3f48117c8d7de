"""HARQ by extension."""

import itertools
import warnings

import numpy as np
import oracle
import pytest
from helpers import FIXTURES, add_noise, logits_of, payloads

import sionna_pcm as pcm
from benchmarks.shared.shared_draws import needed_esno_db
from sionna_pcm.inputs import checks

EXTENDED = {"scheme": "bicm", "num_rvs": 4, "harq": "extension"}
CODE = pcm.construct(300, 100, "64qam", **EXTENDED)


def test_versions_are_the_first_word_with_or_without_the_copies():
    (payload,), (matching,) = payloads(CODE, 1).astype(int), CODE.rate_matching
    sources, positions, interleavers = CODE.extension
    first, added = np.zeros((2, matching.mother_length), int)
    first[CODE.info_positions[0]] = [*payload, *oracle.crc_remainder(payload, "CRC16")]
    added[positions] = [*payload[sources], *oracle.crc_remainder(payload[sources], "CRC6")]
    assert len(sources) > 20
    for rv, order in enumerate([CODE.interleaver, *interleavers]):
        word = oracle.polar_transform(first ^ added * (rv in (1, 2)))[matching.sent()[order]]
        expected = CODE.points[word.reshape(-1, 6) @ (1 << np.arange(6))[::-1]]
        np.testing.assert_allclose(pcm.Codec(CODE).encode(payload, [rv])[0], expected, atol=1e-6)
    plain = pcm.Codec(pcm.construct(300, 100, "64qam", scheme="bicm"))
    np.testing.assert_array_equal(plain.encode(payload), pcm.Codec(CODE).encode(payload))


def test_any_set_of_versions_decodes_and_an_erased_one_does_no_harm():
    codec, bits = pcm.Codec(CODE, 8), payloads(CODE, 30)
    y = add_noise(codec.encode(bits, [0, 1, 2, 3]), 0.09)
    for count in (1, 2, 3):
        for rv in map(list, itertools.combinations([3, 1, 0, 2], count)):
            decoded, passed = codec.decode(y[:, rv], 0.09, rv)
            assert passed.sum() >= (28 if count > 1 else 1)
            np.testing.assert_array_equal(decoded[passed], bits[passed])
            no = np.where(np.isin(range(4), rv), 0.09, np.inf)[None]
            assert (codec.decode(y, no, [0, 1, 2, 3])[1] >= passed).all()


def test_silence_fails_and_exact_words_decode_under_any_noise():
    codec = pcm.Codec(pcm.construct(60, 64, "16qam", **EXTENDED), 8)
    bits = payloads(codec.code, 3)
    for rv in ([1], [0, 1], [2, 3, 3]):
        x = codec.encode(bits, rv)
        np.testing.assert_equal(codec.decode(x, 1e6, rv), (bits, True))
        assert not codec.decode(0 * x, 0.1, rv)[1].any()
        assert not codec.decode(x, np.inf, rv)[1].any()


def test_llrs_and_logits_decide_as_symbols():
    codec, bits, rv = pcm.Codec(CODE, 8), payloads(CODE, 40), [2, 0]
    y = add_noise(codec.encode(bits, rv), 0.27)
    status = codec.decode(y, 0.27, rv)[1]
    assert 3 < status.sum() < 38
    llr = np.array([[oracle.bit_llrs(CODE, row, 0.27) for row in block] for block in y])
    for decoded, passed in (
        codec.decode_llr(llr, rv),
        codec.decode_logits(logits_of(CODE, y, 0.27), rv),
    ):
        np.testing.assert_equal((decoded[passed], passed), (bits[status], status))


@pytest.mark.parametrize(
    ("constellation", "scheme"), [("bpsk", "mlc"), ("8psk", "bicm"), ("16qam", "auto")]
)
@pytest.mark.parametrize("num_symbols", [9, 33, 140])
def test_any_size_and_segments(constellation, scheme, num_symbols, monkeypatch):
    monkeypatch.setattr(checks, "MAX_BLOCK_SYMBOLS", 64)
    n = pcm.construct(1, num_symbols, constellation, crc_degree=None).n
    for k in {3, max(n // 2 - 6, 3), n - 6 * -(-num_symbols // 64)}:
        options = EXTENDED | {"scheme": scheme, "crc_degree": "CRC6", "num_rvs": 3}
        code = pcm.construct(k, num_symbols, constellation, **options)
        codec, bits = pcm.Codec(pcm.MLCPolarCode.from_dict(code.to_dict()), 4), payloads(code, 3)
        assert (codec.code, code.harq) == (code, "extension")
        for rv in ([1], [2, 0]):
            y = add_noise(codec.encode(bits, rv), 1e-3)
            np.testing.assert_array_equal(codec.decode(y, 1e-3, rv)[0], bits)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "rv", "fading", "ldpc_db", "slack_db"),
    [
        ((1536, 512, "64qam"), (0, 1), None, 4.9, 0.25),
        ((1536, 512, "64qam"), (0, 1, 2, 3), None, 0.5, 0.35),
        ((768, 512, "qpsk"), (0, 2, 3), None, -2.2, 0.2),
        ((768, 512, "qpsk"), (0, 1, 2, 3), "round", 0.3, 0.5),
    ],
)
def test_needs_about_as_much_as_ldpc(size, rv, fading, ldpc_db, slack_db):
    link = pcm.MLCLink(pcm.construct(*size, **EXTENDED))
    (ours,) = needed_esno_db(link, [0.1], 600 if fading else 200, ldpc_db, rv, fading)
    assert ours < ldpc_db + slack_db


@pytest.mark.slow
@pytest.mark.parametrize("faded", [0, 1])
def test_a_round_9_db_weaker_still_helps(faded):
    """LDPC needs 10.8 and 11.7 dB for BLER 0.3 here, and either round alone needs 14."""
    codec = pcm.Codec(pcm.construct(2048, 512, "256qam", **EXTENDED))
    bits, no = payloads(codec.code, 100), 10 ** ((9 * (np.arange(2) == faded) - 11.5) / 10)
    y = add_noise(codec.encode(bits, [0, 1]), no[:, None])
    assert (codec.decode(y, no[None], [0, 1])[0] != bits).any(axis=1).mean() < 0.3


def test_refusals_and_the_warning_for_freezing():
    for options in ({}, {"scheme": "bicm", "shaping": True}):
        with pytest.raises(
            ValueError, match=r"harq='extension' needs scheme='bicm'.*adding bit LLRs"
        ):
            pcm.construct(100, 64, "16qam", num_rvs=2, harq="extension", **options)
    frozen = pcm.MLCLink(pcm.construct(100, 64, "16qam", num_rvs=2))

    def faded(x, no):
        return x, no / np.random.exponential(size=len(x))

    on_fades = pcm.MLCLink(frozen.code, channel=pcm.CustomChannel(faded, "fades"))
    for link, fading in ((frozen, "independent"), (on_fades, None)):
        with pytest.warns(UserWarning, match="harq='extension'"):
            pcm.HARQLink(link, block_fading=fading)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pcm.HARQLink(frozen, block_fading="same")
        pcm.HARQLink(frozen, rv=[0, 0], block_fading="independent")
        pcm.HARQLink(pcm.MLCLink(CODE), rv=[0, 2, 3, 1], block_fading="independent")


def test_on_the_command_line(run):
    status, out, _ = run(
        "simulate --k 100 --num-symbols 64 --constellation 16qam --scheme bicm --harq 4 "
        "--rv 0,2,3,1 --harq-method extension --block-fading independent --esno-db 12 "
        "--max-blocks 200"
    )
    assert (status, "<" in out) == (0, True)


@pytest.mark.parametrize("name", ["extension", "scrambled", "cross_mlc", "cross_bicm"])
def test_version_3_files_still_mean_the_same_symbols(name):
    code = pcm.MLCPolarCode.load(FIXTURES / f"code_v3_{name}.json")
    stored = np.load(FIXTURES / f"signals_{name}.npz")
    np.testing.assert_array_equal(
        pcm.Codec(code).encode(stored["bits"], range(code.num_rvs)), stored["x"]
    )


@pytest.mark.sionna
@pytest.mark.usefixtures("unoptimized_graphs")
@pytest.mark.parametrize(("backend", "mode"), [("native", "graph"), ("graph", "eager")])
def test_layers(backend, mode, line):
    code, rv = pcm.construct(40, 16, "16qam", crc_degree="CRC11", **EXTENDED), [3, 1]
    codec, bits = pcm.Codec(code, 4), payloads(code, 40)
    no = (0.2 / np.random.default_rng(0).exponential(size=(40, 2))).astype(np.float32)
    y = add_noise(codec.encode(bits, rv), no[..., None])
    encoder, mapper = pcm.MLCPolarEncoder(code, backend=backend), pcm.MultilevelMapper(code)
    decoder = pcm.MultistageSCLDecoder(code, 4, True, backend=backend)
    link = line.compile(lambda b, y, no: (mapper(encoder(b, rv=rv)), *decoder(y, no, rv=rv)), mode)
    x, decoded, passed = map(np.asarray, link(*map(line.tensor, (bits, y, no))))
    expected, status = codec.decode(y, no, rv)
    np.testing.assert_equal(
        (x, decoded[passed], passed), (codec.encode(bits, rv), expected[status], status)
    )
    assert len(code.extension.sources) > 0 and 5 < passed.sum() < 38
