"""The LDPC baseline against Sionna's."""

import numpy as np
import pytest
from helpers import add_noise, payloads

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna


@pytest.mark.parametrize(
    ("k", "num_symbols", "graph"),
    [(1365, 256, "bg2"), (290, 40, "bg2"), (3824, 800, "bg2"), (1380, 256, "bg1")],
)
def test_ldpc_base_graph_follows_the_payload_without_crc(k, num_symbols, graph):
    from sionna.phy.fec.crc import CRCEncoder
    from sionna.phy.fec.ldpc import LDPC5GEncoder
    from sionna.phy.mapping import Mapper

    m = 8 if k > 292 else 10
    link = pcm.LDPCLink(k, num_symbols, f"{2**m}qam", crc_degree="CRC16")
    encoder, bits = LDPC5GEncoder(k + 16, link.n, m, bg=graph), payloads(link, 3)
    expected = Mapper("qam", m)(encoder(CRCEncoder("CRC16")(bits)))
    np.testing.assert_allclose(link.encode(bits), expected, atol=1e-6)
    assert ("base_graph" in link.settings()) == (graph == "bg2")  # only wrong counts are dropped


def test_ldpc_link_equals_sionnas_on_shared_noise(line):
    from sionna.phy.fec.crc import CRCEncoder
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
    from sionna.phy.mapping import Demapper, Mapper

    link, encoder = pcm.LDPCLink(112, 64, "16qam", crc_degree="CRC16"), LDPC5GEncoder(128, 256, 4)
    bits, no = payloads(link, 400), np.full((400, 1), 0.24, np.float32)
    x = link.encode(bits)
    np.testing.assert_allclose(x, Mapper("qam", 4)(encoder(CRCEncoder("CRC16")(bits))), atol=1e-6)
    y = add_noise(x, no)
    theirs = np.asarray(
        LDPC5GDecoder(encoder, cn_schedule="layered")(Demapper("app", "qam", 4)(y, no))
    )
    expected = (theirs[:, :112] != bits).any(axis=1)
    assert 40 < expected.sum() < 300
    for ours in (link, pcm.LDPCLink(112, 64, "16qam", crc_degree="CRC16", decoder="sionna")):
        decoded, accepted = ours.decode(y, no)
        wrong = (decoded != bits).any(axis=1)
        assert (wrong != expected).sum() <= 2
        assert not (accepted & wrong).any()


@pytest.mark.parametrize("rv", [None, [0, 2, 2]])
@pytest.mark.parametrize("width", [0, 1, 64])
def test_decoding_in_pieces_changes_nothing(monkeypatch, rv, width):
    link = pcm.LDPCLink(150, 64, "16qam", crc_degree="CRC16", num_rvs=4)
    bits = payloads(link, 21)
    x = np.stack([link.encode(bits, version) for version in rv], 1) if rv else link.encode(bits)
    no = 0.75 if rv else 0.18
    no *= np.random.default_rng(0).uniform(0.5, 1.5, (*x.shape[:-1], width)) if width else 1
    y = add_noise(x, no)
    whole = link.decode(y, no, rv)
    monkeypatch.setattr("sionna_pcm.baselines.ldpc._LLRS_AT_ONCE", 7 * link.n)
    np.testing.assert_equal(link.decode(y, no, rv), whole)
    assert 0 < whole[1].sum() < len(bits)


def test_ldpc_reaches_sionnas_reference_bler(simulator):
    """Sionna 1.2.2's own decoder gave 86 errors in 2400 blocks."""
    point = simulator.point(pcm.LDPCLink(1536, 512, "64qam"), 10.5, target_errors=150)
    assert point.bler == pytest.approx(86 / 2400, rel=0.35)


def test_ldpc_below_rate_one_fifth_follows_the_circular_buffer(simulator):
    from sionna.phy.fec.ldpc import LDPC5GEncoder

    link, mother = pcm.LDPCLink(60, 1000, "bpsk"), LDPC5GEncoder(60, 300)
    bits = payloads(link, 5)
    sent = (link.encode(bits).real < 0).astype(int)
    buffer = 50 * mother.z - (mother.k_ldpc - 60)
    np.testing.assert_array_equal(sent[:, buffer:], sent[:, : 1000 - buffer])
    filler = np.zeros((5, mother.k_ldpc - 60))
    word = np.hstack([bits, filler, sent[:, 60 - 2 * mother.z : buffer]])
    assert not (mother.pcm @ word.T % 2).any()
    once, twice = (
        simulator.required_esno(pcm.LDPCLink(60, n, "bpsk"), 0.1, target_errors=500)
        for n in (buffer, 2 * buffer)
    )
    assert once.esno_db - twice.esno_db == pytest.approx(3.01, abs=0.12)


def test_a_long_call_decides_as_short_ones():
    """The kernel pauses during the long one, with blocks half decoded."""
    link = pcm.LDPCLink(256, 128, "16qam", num_iter=400)
    y = add_noise(link.encode(payloads(link, 1200)), 0.275)
    bits, passed = link.decode(y, 0.275)
    assert 200 < passed.sum() < 900
    for part in (slice(0, 150), slice(-150, None)):
        np.testing.assert_equal(link.decode(y[part], 0.275), (bits[part], passed[part]))
