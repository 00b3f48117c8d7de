"""Our parts against Sionna's own, on Sionna 1.2 and 2."""

import numpy as np
import pytest
from helpers import APSK16, payloads, transmit

import sionna_pcm as pcm
from sionna_pcm.code.sequence import polar_sequence
from sionna_pcm.constellations.points import labeled_points

pytestmark = pytest.mark.sionna


@pytest.mark.parametrize("length", [32, 256, 1024])
def test_5g_sequence(length):
    from sionna.phy.fec.polar.utils import generate_5g_ranking

    np.testing.assert_array_equal(
        polar_sequence(length), generate_5g_ranking(0, length, sort=False)[0]
    )
    for k in (0, 10):
        ranking = generate_5g_ranking(k, length, sort=False)
        assert pcm.construct(12, 32, "qpsk", sequence=ranking) == pcm.construct(12, 32, "qpsk")


@pytest.mark.parametrize("crc_degree", ["CRC24A", "CRC24B", "CRC24C", "CRC16", "CRC11", "CRC6"])
def test_crc_level_codewords_and_mapping(crc_degree):
    from sionna.phy.fec.crc import CRCEncoder
    from sionna.phy.fec.polar import PolarEncoder
    from sionna.phy.mapping import Mapper

    code = pcm.construct(150, 64, "16qam", crc_degree=crc_degree)
    bits = payloads(code, 4)
    messages = np.split(
        np.asarray(CRCEncoder(crc_degree)(bits)), np.cumsum(code.level_sizes)[:-1], axis=1
    )
    levels = [
        PolarEncoder(frozen, 64)(message)
        for frozen, message in zip(code.frozen_positions, messages, strict=True)
    ]
    expected = np.stack(levels, axis=-1).reshape(4, -1)
    np.testing.assert_array_equal(pcm.MLCPolarEncoder(code)(bits), expected)
    mapper = Mapper(constellation=pcm.MultilevelMapper(code).constellation)
    np.testing.assert_array_equal(pcm.Codec(code).encode(bits), mapper(expected))


@pytest.mark.parametrize(
    ("k", "n"),
    [(40, 156), (100, 156), (20, 300), (200, 300), (120, 280), (100, 600), (400, 624), (300, 900)],
)
def test_rate_matching_equals_polar_5g(k, n):
    from sionna.phy.fec.polar import Polar5GEncoder

    code, encoder = pcm.construct(k, n, "bpsk", crc_degree="CRC11"), Polar5GEncoder(k, n)
    bits = payloads(code, 8)
    ours = np.asarray(pcm.MLCPolarEncoder(code)(bits))[:, encoder.channel_interleaver(np.arange(n))]
    np.testing.assert_array_equal(ours, encoder(bits))


@pytest.mark.parametrize(("k", "n", "no"), [(25, 100, 1.8), (60, 100, 0.75), (20, 70, 1.4)])
def test_rate_matched_decoding_is_as_good_as_polar_5g(k, n, no):
    from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder

    code, encoder = pcm.construct(k, n, "bpsk", crc_degree="CRC11"), Polar5GEncoder(k, n)
    bits, y = transmit(code, 3000, no=no)
    logits = (-4 * y.real / no)[:, encoder.channel_interleaver(np.arange(n))]
    theirs = (np.asarray(Polar5GDecoder(encoder, "SC")(logits)) != bits).any(axis=1)
    ours = (pcm.Codec(code, 1).decode(y, no)[0] != bits).any(axis=1)
    assert theirs.sum() > 300
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.15)  # theirs is box-plus, ours min-sum
    assert (ours == theirs).mean() > 0.9


@pytest.mark.parametrize(
    ("family", "m"), [("qam", 2), ("qam", 6), ("qam", 10), ("pam", 1), ("pam", 3)]
)
def test_constellations(family, m):
    from sionna.phy.mapping import Constellation

    theirs, name = Constellation(family, m), f"{2**m}{family}"
    np.testing.assert_allclose(labeled_points(name, "gray"), theirs(), atol=1e-6)
    assert pcm.construct(20, 64, theirs) == pcm.construct(20, 64, name)
    kept, gray = (
        pcm.construct(20, 64, theirs, labeling="keep"),
        pcm.construct(20, 64, name, labeling="gray"),
    )
    assert kept.level_sizes == gray.level_sizes


def test_custom_constellation_is_taken_as_sent(line):
    from sionna.phy.mapping import Constellation

    points = line.tensor((3 * APSK16 + 1).astype(np.complex64))
    theirs = Constellation("custom", 4, points, normalize=True, center=True)
    np.testing.assert_allclose(
        pcm.construct(20, 64, theirs, labeling="keep").points, theirs(), atol=1e-6
    )


@pytest.mark.parametrize(
    ("table", "precoding", "pi2bpsk", "size"),
    [(1, False, False, 29), (2, False, False, 28), (3, False, False, 29), (4, False, False, 27),
     (1, True, False, 28), (1, True, True, 28), (2, True, False, 28), (2, True, True, 28)],
)  # fmt: skip
def test_mcs_tables(table, precoding, pi2bpsk, size, line):
    from sionna.phy.nr.utils import decode_mcs_index

    variant = {"transform_precoding": precoding, "pi2bpsk": pi2bpsk}
    orders, rates = map(
        np.asarray, decode_mcs_index(line.tensor(np.arange(size, dtype=np.int32)), table, **variant)
    )
    assert pcm.mcs_table(table, **variant) == list(zip(orders, rates, strict=True))
    code = pcm.construct_mcs(size - 1, 1024, table, **variant)
    assert (code.num_bits_per_symbol, code.coderate) == (orders[-1], rates[-1])
