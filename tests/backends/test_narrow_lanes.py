"""The decoder on 16-bit integers, beside the one on floats and on the same noise."""

import pickle

import numpy as np
import pytest
from helpers import FIXTURES, add_noise, payloads, transmit

import sionna_pcm as pcm
from sionna_pcm.backends.native.list_decoder import ListDecoder
from sionna_pcm.code.layout import layout_of
from sionna_pcm.code.sequence import polar_sequence
from sionna_pcm.transport.failure_watch import unwatched
from sionna_pcm.transport.received import Received


def failures(code, list_size, decode, bits, integers="int16"):
    """For floats and for integers, which blocks are wrong."""
    codecs = (pcm.Codec(code, list_size, arithmetic=name) for name in ("float32", integers))
    return [(decode(codec)[0] != bits).any(axis=1) for codec in codecs]


def assert_alike(floats, integers, fewest=8):
    """0.02 dB would be a tenth more errors, or more."""
    assert fewest <= floats.sum() < 0.95 * len(floats)
    assert (integers & ~floats).sum() - (floats & ~integers).sum() <= 2 + 0.04 * floats.sum()


@pytest.mark.parametrize(
    ("size", "design", "list_size", "esno_db", "blocks"),
    [
        ((64, 128, "bpsk"), {"crc_degree": None}, 32, -2.0, 3000),
        ((100, 200, "bpsk"), {}, 4, -1.0, 1000),
        ((384, 128, "64qam"), {"shaping": True}, 32, 9.8, 600),
        ((300, 77, "256qam"), {"channel": "rayleigh", "interleave": True}, 4, 14.5, 400),
        ((500, 150, "64qam"), {"scheme": "bicm"}, 32, 11.6, 400),
        ((128, 64, "16qam"), {}, 200, 6.3, 300),
        ((1005, 1024, "bpsk"), {}, 32, 5.6, 300),
        ((1500, 256, "64qam"), {}, 32, 21.2, 300),
        ((2, 4096, "bpsk"), {"crc_degree": "CRC6"}, 32, -30.0, 200),
        ((8, 16_384, "bpsk"), {}, 32, -30.7, 40),
        ((16_384, 16_384, "qpsk"), {}, 32, 0.72, 40),
    ],
)
def test_as_few_errors_as_floats(size, design, list_size, esno_db, blocks):
    code, no = pcm.construct(*size, **design), 10 ** (-esno_db / 10)
    bits, y = transmit(code, blocks, no=no)
    assert_alike(*failures(code, list_size, lambda codec: codec.decode(y, no), bits), fewest=3)


@pytest.mark.parametrize("list_size", [4, 32, 64])
def test_llrs_of_any_scale(list_size):
    code, no = pcm.construct(150, 300, "bpsk"), 10**0.16
    bits, y = transmit(code, 400, no=no)
    scales = 10 ** np.random.default_rng(0).uniform(-12, 16, (len(y), 1))
    llr = -4 * y.real / no * scales
    assert_alike(*failures(code, list_size, lambda codec: codec.decode_llr(llr), bits))


@pytest.mark.parametrize("factor", [1e-8, 1e-2, 30])
@pytest.mark.parametrize("constellation", ["qpsk", "16qam"])
def test_a_wrong_noise_variance(constellation, factor):
    code = pcm.construct(200, 128 if constellation == "16qam" else 200, constellation)
    no = 10 ** (-(code.design_esno_db + (factor > 1 and constellation == "16qam") * 9) / 10)
    bits, y = transmit(code, 400, no=no)
    floats, integers = failures(code, 32, lambda codec: codec.decode(y, no * factor), bits)
    assert integers.sum() <= 3 + 1.08 * floats.sum()


@pytest.mark.parametrize("list_size", [32, 64])
def test_erased_and_certain_symbols_among_noisy_ones(list_size):
    code, rng = pcm.construct(300, 200, "8psk", channel="rayleigh"), np.random.default_rng(0)
    bits, no = payloads(code, 300), rng.choice([1e-12, 0.3, np.inf], (300, 200), p=[0.3, 0.5, 0.2])
    y = add_noise(pcm.Codec(code).encode(bits), np.minimum(no, 1))
    assert_alike(*failures(code, list_size, lambda codec: codec.decode(y, no), bits))


@pytest.mark.parametrize("list_size", [4, 32, 64])
def test_hard_decisions_and_hopeless_blocks(list_size):
    code, rng = pcm.construct(100, 256, "bpsk"), np.random.default_rng(0)
    bits = payloads(code, 300)
    flips = np.where(rng.random((300, 256)) < 0.085, -1, 1)
    llr = -np.inf * pcm.Codec(code).encode(bits).real * flips
    floats, integers = failures(code, list_size, lambda codec: codec.decode_llr(llr), bits)
    assert integers.sum() <= 10 + 1.2 * floats.sum() < 200  # all is ties here
    wild = rng.normal(size=llr.shape) * 10 ** rng.uniform(-20, 20, llr.shape)
    assert pcm.Codec(code, list_size, arithmetic="int16").decode_llr(wild)[1].sum() <= 3


def strengths(kind, rng, shape):
    """Power gains of very different sizes."""
    is_strong = rng.random(shape) < rng.uniform(0.3, 0.7, (shape[0], 1))
    return {
        "two values": np.where(is_strong, 10 ** rng.uniform(1, 7, (shape[0], 1)), 1),
        "heavy tails": 10 ** rng.normal(0.5, 2.5, shape),
        "erasures": np.where(is_strong, 1e7, np.where(rng.random(shape) < 0.3, 1e-12, 1)),
    }[kind]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["two values", "heavy tails", "erasures"])
@pytest.mark.parametrize(
    ("size", "design", "list_size", "esno_db"),
    [
        *(((100, 256, "bpsk"), {}, list_size, -9) for list_size in (4, 8, 12, 32, 64)),
        ((100, 256, "bpsk"), {"crc_degree": None}, 32, -11),
        ((300, 128, "64qam"), {"scheme": "bicm"}, 32, 0),
        ((200, 100, "16qam"), {"channel": "rayleigh"}, 32, 14),
        ((250, 100, "64qam"), {"shaping": True}, 64, 28),
    ],
)
def test_the_default_is_as_good_as_floats_on_mixed_strengths(
    size, design, list_size, esno_db, kind
):
    code, rng = pcm.construct(*size, **design), np.random.default_rng(list_size)
    bits = payloads(code, 300)
    no = 10 ** (-esno_db / 10) / strengths(kind, rng, (300, code.num_symbols))
    y = add_noise(pcm.Codec(code).encode(bits), np.minimum(no, 1e4))
    with unwatched():
        assert_alike(*failures(code, list_size, lambda c: c.decode(y, no), bits, "auto"), fewest=0)


@pytest.mark.parametrize("list_size", [4, 32, 64])
@pytest.mark.parametrize(("known", "scale"), [(100, 1), (1e4, 1), (np.inf, 1), (10, 1e-3)])
def test_known_bits(known, scale, list_size):
    positions = [i for i in polar_sequence(256) if i < 160][-80:]
    code, no = pcm.MLCPolarCode([positions], 256, "bpsk"), 10**-0.05
    bits, y = transmit(code, 300, no=no)
    llr = np.where(np.arange(256) < 160, -4 * y.real / no * scale, -known)
    floats, auto = failures(code, list_size, lambda codec: codec.decode_llr(llr), bits, "auto")
    assert auto.sum() <= floats.sum() + 1 < 20


def test_ordinary_blocks_stay_on_integers():
    code = pcm.construct(256, 512, "bpsk")
    llr = (-4 * transmit(code, 500, no=1.4)[1].real / 1.4).astype(np.float32)
    is_coarse = ListDecoder(32, True)(layout_of(code), Received("llr", (llr,)), None, None)[2]
    assert not is_coarse.any()


def test_a_block_does_not_depend_on_its_neighbours():
    family, rng = pcm.CodeFamily.load(FIXTURES / "family_v1.json"), np.random.default_rng(0)
    sinr = rng.uniform(8, 20, (60, 1))
    sizes, codec = family.fill(sinr), pcm.Codec(family, 4, arithmetic="int16")
    y = add_noise(codec.encode(rng.integers(2, size=(60, family.max_k)), sizes=sizes), 1 / sinr)
    no = 10.0 ** rng.integers(-3, 1, (60, 1)) / sinr
    alone = [codec.decode(y[i], no[i], sizes=sizes[i])[0] for i in range(60)]
    np.testing.assert_array_equal(codec.decode(y, no, sizes=sizes)[0], alone)


def test_the_option_is_kept_and_checked():
    code = pcm.construct(40, 32, "16qam")
    assert pickle.loads(pickle.dumps(pcm.Codec(code, arithmetic="int16"))).arithmetic == "int16"
    auto, floats, integers = (
        pcm.MLCLink(code, arithmetic=name).settings() for name in ("auto", "float32", "int16")
    )
    assert auto != floats != integers != auto
    assert pcm.MLCLink(code, list_size=8, arithmetic="float32").settings() == (
        pcm.MLCLink(code, list_size=8).settings()  # where the default is floats too
    )
    with pytest.raises(ValueError, match=r"arithmetic must be one of .* got 'int8'"):
        pcm.Codec(code, arithmetic="int8")


@pytest.mark.slow
def test_deep_fades_at_a_high_snr_cost_the_default_no_block():
    code, rng = pcm.construct(512, 128, "256qam"), np.random.default_rng(0)
    no = 10**-3.4 / rng.exponential(size=(20_000, 128))
    bits, codec = rng.integers(2, size=(20_000, code.k)), pcm.Codec(code)
    y = codec.encode(bits) + rng.normal(size=(*no.shape, 2)) @ [1, 1j] * np.sqrt(no / 2)
    lost = (codec.decode(y, no)[0] != bits).any(axis=1)
    exact, _ = pcm.Codec(code, arithmetic="float32").decode(y[lost], no[lost])
    assert (exact != bits[lost]).any(axis=1).all()
