"""Parity bits and precoders, in both back ends and with all that a code can have."""

import itertools

import numpy as np
import oracle
import pytest
from helpers import (
    FIXTURES,
    add_noise,
    count_agreement_with_oracle,
    payloads,
    random_code,
    transmit,
)

import sionna_pcm as pcm
from sionna_pcm.code.layout import layout_of
from sionna_pcm.code.parity_bits import ParityBits
from sionna_pcm.transport.ops import NUMPY
from sionna_pcm.transport.register import parities_of

REED_MULLER = [i for i in range(128) if i.bit_count() >= 4]
PAC = pcm.MLCPolarCode([REED_MULLER], 128, "bpsk", crc_degree=None, precoder=0o133)
ONE = ParityBits(([6],), [1], [1])


def precoded(code, precoder):
    names = ("crc_degree", "interleaver", "rate_matching", "scheme")
    own = {name: getattr(code, name) for name in names}
    return pcm.MLCPolarCode(
        code.info_positions, code.num_symbols, code.points, precoder=precoder, **own
    )


SMALL = {
    "levels": pcm.construct(30, 16, "16qam", crc_degree=None, parity_bits="auto"),
    "punctured": pcm.construct(9, 25, "qpsk", crc_degree="CRC6", parity_bits=3),
    "bicm": pcm.construct(25, 13, "16qam", crc_degree=None, scheme="bicm", parity_bits=5),
    "uci": pcm.construct_control(13, 45, "uci"),
    "pac on levels": precoded(pcm.construct(20, 13, "8psk", crc_degree="CRC6"), 0o133),
    "pac of degree 16": precoded(pcm.construct(10, 50, "bpsk", crc_degree="CRC6"), 0o267543),
}


def oracle_symbols(code, bits):
    encode = oracle.encode if code.scheme == "mlc" else oracle.encode_bicm
    return code.points[[encode(code, row) for row in bits]].astype(np.complex64)


@pytest.mark.parametrize(("name", "list_size"), list(zip(SMALL, [8, 1, 8, 8, 64, 8], strict=True)))
def test_native_backend_is_the_oracle(name, list_size):
    code = SMALL[name]
    codec, bits = pcm.Codec(code, list_size), payloads(code, 3)
    np.testing.assert_array_equal(codec.encode(bits), oracle_symbols(code, bits))
    assert count_agreement_with_oracle(codec.decode, code, list_size, 3) >= 2


@pytest.mark.sionna
@pytest.mark.parametrize(
    ("name", "mode"), [("levels", "eager"), ("bicm", "eager"), ("pac on levels", "graph")]
)
def test_graph_backend_is_the_oracle(name, mode, line):
    code, bits = SMALL[name], payloads(SMALL[name], 3)
    coded = pcm.MLCPolarEncoder(code, backend="graph")(line.tensor(bits))
    np.testing.assert_array_equal(pcm.MultilevelMapper(code)(coded), oracle_symbols(code, bits))
    layer = pcm.MultistageSCLDecoder(code, 4, return_crc_status=True, backend="graph")
    decoder = line.compile(layer, mode if line.name == "tf" else "eager")

    def decode(y, no):
        return map(np.asarray, decoder(line.tensor(y), line.tensor(no)))

    assert count_agreement_with_oracle(decode, code, 4, 2) == 2


def test_a_full_list_is_maximum_likelihood():
    code = precoded(pcm.construct(6, 19, "bpsk", crc_degree=None), 0b1011)
    words = np.array(list(itertools.product((0, 1), repeat=6)))
    _, y = transmit(code, 200, no=3.0)
    nearest = (abs(y[:, None] - oracle_symbols(code, words)) ** 2).sum(axis=-1).argmin(axis=1)
    np.testing.assert_array_equal(pcm.Codec(code, 64).decode(y, 3.0)[0], words[nearest])


def test_a_long_pac_code_is_a_convolution():
    code = precoded(pcm.construct(700, 1024, "bpsk", crc_degree="CRC11"), 0o133)
    bits, v = payloads(code, 1), np.zeros(1024, int)
    v[code.info_positions[0]] = [*bits[0], *oracle.crc_remainder(bits[0], "CRC11")]
    u = np.convolve(v, [1, 0, 1, 1, 0, 1, 1])[:1024] % 2
    codec, layout = pcm.Codec(code, 8), layout_of(code)
    np.testing.assert_array_equal(codec.encode(bits)[0].real < 0, oracle.polar_transform(u))
    np.testing.assert_equal(codec.decode(add_noise(codec.encode(bits), 0.4), 0.4), (bits, [True]))
    in_graphs = parities_of(NUMPY, layout, u[None, layout.message])
    np.testing.assert_array_equal(in_graphs[0], u[layout.parities.is_parity[0]])


@pytest.mark.parametrize("seed", range(12))
def test_any_sets_take_a_precoder(seed):
    code = precoded(random_code(seed), 0o133)
    codec, bits = pcm.Codec(code, 8), payloads(code, 4)
    np.testing.assert_equal(codec.decode(add_noise(codec.encode(bits), 1e-4), 1e-4)[0], bits)


@pytest.mark.parametrize("name", ["levels", "pac on levels"])
def test_exact_codewords_are_read_under_any_variance(name):
    code, bits = SMALL[name], payloads(SMALL[name], 50)
    codec = pcm.Codec(code, 1)
    np.testing.assert_array_equal(codec.decode(codec.encode(bits), 30.0)[0], bits)


def test_a_word_that_breaks_a_parity_is_not_exact():
    code = pcm.construct(20, 64, "bpsk", crc_degree=None, parity_bits=4)
    u = np.zeros(64, int)
    u[code.info_positions[0][0]] = 1  # and no parity set, which is far from this payload's word
    y, codec = 1.0 - 2 * oracle.polar_transform(u), pcm.Codec(code, 8)
    np.testing.assert_array_equal(codec.decode(y, 1.0)[0], codec.decode(0.999 * y, 1.0)[0])


@pytest.mark.parametrize(
    "design",
    [
        {"shaping": True},
        {"shaping": True, "scheme": "bicm"},
        {"num_rvs": 3},
        {"num_rvs": 3, "scheme": "bicm", "harq": "extension"},
    ],
    ids=str,
)
def test_shaping_and_harq(design):
    code = pcm.construct(150, 57, "64qam", crc_degree="CRC6", parity_bits=4, **design)
    assert sum(code.parity_sizes) > 4
    assert bool(code.shaping) == ("shaping" in design)
    codec, bits, rv = pcm.Codec(code, 8), payloads(code, 200), range(code.num_rvs)
    no = 0.06 if code.shaping else 0.35  # too much for one round
    decoded, _ = codec.decode(add_noise(codec.encode(bits, rv), no), no, rv)
    assert (decoded != bits).any(axis=1).sum() <= 4


def test_segments():
    code = pcm.construct(9000, 16_385, "bpsk", parity_bits=3)
    bits, y = transmit(code, 1, no=0.5)
    assert all(block.parities for block in code.blocks)
    np.testing.assert_equal(pcm.Codec(code, 8).decode(y, 0.5), (bits, [True]))


@pytest.mark.parametrize("crc_degree", [None, "CRC6"])
@pytest.mark.parametrize("precoder", [None, 0o133])
def test_soft_output_beats_the_channel(crc_degree, precoder):
    code = pcm.construct(50, 120, "bpsk", crc_degree=crc_degree, parity_bits=0 if precoder else 5)
    codec = pcm.Codec(precoded(code, precoder) if precoder else code, 8)
    x = codec.encode(payloads(code, 300)).real
    llr = -4 * add_noise(x, 1.7).real / 1.7
    before, after = (np.logaddexp(0, x * own).mean() for own in (llr, codec.posterior(llr)[0]))
    assert after < before / 2


def block_errors(code, esno_db, blocks):
    no = 10 ** (-esno_db / 10)
    bits, y = transmit(code, blocks, no=no)
    return (pcm.Codec(code, 32).decode(y, no)[0] != bits).any(axis=1).sum()


def test_the_published_pac_code():
    """barryu9/PAC-codes has BLER 0.001 at an Eb/N0 of 2.86 dB. Each 0.2 dB doubles it."""
    assert 38 < block_errors(PAC, 2.86 - 3.01, 60_000) < 90


def test_designed_parities_match_pac_and_beat_a_crc():
    designed = pcm.construct(64, 128, "bpsk", crc_degree=None, parity_bits="auto")
    assert block_errors(designed, 2.8 - 3.01, 60_000) < 72
    designed = pcm.construct(64, 21, "64qam", crc_degree=None, parity_bits="auto")
    checked = pcm.construct(64, 21, "64qam", crc_degree="CRC11")
    assert block_errors(designed, 11.9, 10_000) < block_errors(checked, 12.3, 10_000)


@pytest.mark.parametrize("name", ["parities", "precoder", "dci", "uci"])
def test_saved_codes_keep_their_symbols(name):
    code = pcm.MLCPolarCode.load(FIXTURES / f"code_v4_{name}.json")
    stored, codec = np.load(FIXTURES / f"signals_{name}.npz"), pcm.Codec(code, 8)
    assert code.to_dict()["version"] == 4
    np.testing.assert_array_equal(codec.encode(stored["bits"]), stored["x"])
    np.testing.assert_array_equal(codec.decode(0.99 * stored["x"], 0.01)[0], stored["bits"])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: precoded(PAC, 0o400001 << 1 | 1), "precoder must be a polynomial of degree 1 to"),
        (lambda: precoded(PAC, 0o132), "last taps are 1, such as 0o133, got 0o132"),
        (lambda: pcm.construct(20, 32, "bpsk", parity_bits="all"), "parity_bits must be 'auto'"),
        (lambda: pcm.construct(14, 32, "bpsk", parity_bits=3), "and 3 parity_bits must be at most"),
        (
            lambda: pcm.MLCPolarCode([[7]], 8, "bpsk", crc_degree=None, precoder=3, parities=ONE),
            "precoder must be None for a code with parities",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_command(run):
    size = "construct --k 64 --num-symbols 64 --constellation qpsk --crc none"
    status, table, _ = run(f"{size} --parity-bits auto --save code.json")
    expected = pcm.construct(64, 64, "qpsk", crc_degree=None, parity_bits="auto")
    assert (status, pcm.MLCPolarCode.load("code.json")) == (0, expected)
    assert f"{sum(expected.parity_sizes)} parities" in table
    assert "parity_bits must be between 0 and 32, got 99" in run(f"{size} --parity-bits 99")[2]
