"""The BICM scheme, LLRs and logits as inputs, and the automatic choice."""

import numpy as np
import oracle
import pytest
from helpers import (
    APSK16,
    add_noise,
    assert_bler,
    count_agreement_with_oracle,
    logits_of,
    payloads,
    transmit,
)

import sionna_pcm as pcm

CASES = [
    ((40, 16, "16qam"), {}),
    ((50, 19, "64qam"), {}),
    ((15, 11, "64qam"), {"channel": "rayleigh"}),
    ((25, 20, "8psk"), {}),
    ((30, 20, APSK16), {}),
    ((20, 40, "bpsk"), {}),
    ((95, 30, "64qam"), {"shaping": True}),
]
CODE = pcm.construct(300, 100, "64qam", scheme="bicm")


@pytest.mark.slow
@pytest.mark.parametrize(("size", "options"), CASES)
def test_equals_oracle(size, options):
    code = pcm.construct(*size, scheme="bicm", crc_degree="CRC6", **options)
    codec, bits = pcm.Codec(code, 3), payloads(code, 3)
    assert bool(code.shaping) == ("shaping" in options)
    if not code.shaping:
        expected = code.points[[oracle.encode_bicm(code, row) for row in bits]]
        np.testing.assert_allclose(codec.encode(bits), expected, atol=1e-6)
    assert count_agreement_with_oracle(codec.decode, code, 3) >= 3
    np.testing.assert_equal(codec.decode(codec.encode(bits), 1e6), (bits, True))
    assert pcm.MLCPolarCode.from_dict(code.to_dict()) == code


@pytest.mark.parametrize("constellation", ["bpsk", "8psk", "16qam", "1024qam"])
@pytest.mark.parametrize("num_symbols", [1, 3, 8, 33, 700])
def test_any_size(constellation, num_symbols):
    n = pcm.construct(1, num_symbols, constellation, crc_degree=None).n
    for k in {1, (n + 1) // 2, n}:
        code = pcm.construct(k, num_symbols, constellation, scheme="bicm", crc_degree=None)
        bits, y = transmit(code, 3, no=1e-5)
        np.testing.assert_array_equal(pcm.Codec(code, 8).decode(y, 1e-5)[0], bits)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "esno_db"),
    [({}, 10.53), ({"channel": "rayleigh"}, 12.65), ({"shaping": True}, 9.85)],
)
def test_bler(options, esno_db):
    """An independent prototype with Monte Carlo positions needed as much, or a little more."""
    code = pcm.construct(1536, 512, "64qam", scheme="bicm", **options)
    assert_bler(code, esno_db, 0.1, 1.5, adaptive=True, channel=options.get("channel", "awgn"))
    energy = np.mean(np.abs(pcm.Codec(code).encode(payloads(code, 300))) ** 2)
    assert energy == pytest.approx(1, abs=0.012)


def test_shaping_declines_at_low_rates():
    assert pcm.construct(400, 512, "16qam", scheme="bicm", shaping=True).shaping is None


def test_sc_estimate(simulator):
    point = simulator.point(pcm.MLCLink(CODE, list_size=1), 12.3, target_errors=300)
    assert pcm.estimate_sc_bler(CODE, 12.3) == pytest.approx(point.bler, rel=0.4)


@pytest.mark.parametrize("options", [{}, {"shaping": True}, {"scheme": "bicm", "shaping": True}])
def test_logits_decide_as_symbols(options):
    codec = pcm.Codec(pcm.construct(300, 100, "64qam", **options), 8)
    _, y = transmit(codec.code, 100, no=0.11)
    expected = codec.decode(y, 0.11)
    assert 10 < expected[1].sum() < 95
    bits, passed = codec.decode_logits(logits_of(codec.code, y, 0.11) + 1e6)
    np.testing.assert_equal((bits[passed], passed), (expected[0][passed], expected[1]))


def test_infinite_and_zero_llrs():
    codec, bits = pcm.Codec(CODE, 8), payloads(CODE, 4)
    llr = np.array([oracle.bit_llrs(CODE, x, 1e-3) for x in codec.encode(bits)])
    llr = np.sign(llr) * np.inf
    llr[:, ::7] = 0
    np.testing.assert_equal(codec.decode_llr(llr), (bits, True))
    silence = oracle.bit_llrs(CODE, np.zeros(100), 0.1)
    assert not codec.decode_llr([0 * silence, silence, -llr[0]])[1].any()
    certain = np.where(logits_of(CODE, codec.encode(bits), 1.0) > -1e-6, 0, -np.inf)
    np.testing.assert_equal(codec.decode_logits(certain), (bits, True))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pcm.Codec(CODE).decode_llr(np.full(600, np.nan)), "llr must be free of NaN"),
        (lambda: pcm.Codec(CODE).decode_logits(np.zeros((100, 16))), r"2\^m=64"),
        (lambda: pcm.Codec(CODE).decode(np.zeros(100), 1), "decode_llr"),
        (lambda: pcm.Codec(pcm.construct(9, 16, "qpsk")).decode_llr(0), "scheme='bicm'"),
        (lambda: pcm.construct(9, 16, "qpsk", scheme="tcm"), "scheme must.*'tcm'"),
    ],
)
def test_errors(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def fading(fades):
    def channel(x, no):
        rng = np.random.default_rng(np.random.randint(1 << 30))
        gains = rng.exponential(size=(len(x), fades)).repeat(x.shape[1] // fades, axis=1)
        no = no * gains.mean(axis=1, keepdims=True) / gains
        return add_noise(x, no, rng), no

    return pcm.CustomChannel(channel, f"{fades} fades")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "scheme"),
    [("awgn", "mlc"), (np.array([0.5, 1.5]), "bicm"), (fading(4), "bicm"), (fading(1), "mlc")],
)
def test_auto(channel, scheme, monkeypatch):
    from sionna_pcm.construction.trials import auto

    monkeypatch.setattr(auto, "_TRIAL_SYMBOLS", 1 << 17)
    code, again = (pcm.construct(384, 128, "64qam", scheme="auto", channel=channel) for _ in "12")
    assert (code.scheme, code) == (scheme, again)
    assert scheme.upper() in pcm.MLCPolarCode.from_dict(code.to_dict()).reason.split(":")[0]


@pytest.mark.sionna
@pytest.mark.parametrize(("backend", "mode"), [("native", "graph"), ("graph", "eager")])
def test_through_sionnas_own_blocks(backend, mode, line):
    from sionna.phy.mapping import Demapper, Mapper, SymbolDemapper

    code = pcm.construct(60, 24, "64qam", scheme="bicm", crc_degree="CRC11")
    bits, y = transmit(code, 2, 30, no=0.1)
    x = Mapper("qam", 6)(pcm.MLCPolarEncoder(code, backend=backend)(bits))
    np.testing.assert_allclose(x, pcm.Codec(code).encode(bits), atol=1e-6)
    expected, expected_status = pcm.Codec(code, 8).decode(y, 0.1)
    assert 10 < expected_status.sum() < 58
    y, no = line.tensor(y), line.tensor(np.float32(0.1))
    for kind, inputs in {
        "symbols": (y, no),
        "llr": (Demapper("app", "qam", 6)(y, no),),
        "logits": (SymbolDemapper("qam", 6)(y, no),),
    }.items():
        decoder = pcm.MultistageSCLDecoder(code, 8, True, backend=backend, input_type=kind)
        decoded, passed = map(np.asarray, line.compile(decoder, mode)(*inputs))
        np.testing.assert_equal((decoded[passed], passed), (expected[passed], expected_status))
    with pytest.raises(TypeError, match="no must be left out"):
        decoder(*inputs, no)
    with pytest.raises(line.runtime_errors, match="logits must be free of NaN"):
        decoder(inputs[0] * np.nan)


@pytest.mark.sionna
@pytest.mark.parametrize("scheme", ["mlc", "bicm"])
def test_graph_backend_shapes_and_takes_logits_alike(scheme):
    from sionna.phy.mapping import SymbolDemapper

    code = pcm.construct(95, 30, "64qam", scheme=scheme, crc_degree="CRC6", shaping=True)
    assert code.shaping
    (bits, y), mapper = transmit(code, 30, no=0.1), pcm.MultilevelMapper(code)
    x = mapper(pcm.MLCPolarEncoder(code, backend="graph")(bits))
    np.testing.assert_array_equal(x, pcm.Codec(code).encode(bits))
    logits = SymbolDemapper(constellation=mapper.constellation)(y, np.float32(0.1))
    decoded = pcm.MultistageSCLDecoder(code, 8, backend="graph", input_type="logits")(logits)
    np.testing.assert_array_equal(decoded, pcm.Codec(code, 8).decode(y, 0.1)[0])
