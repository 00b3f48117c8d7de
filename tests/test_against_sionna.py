"""Our parts against Sionna's own, on either line."""

import numpy as np
import pytest
from helpers import APSK16, add_noise, payloads, system_level_model, transmit

import sionna_pcm as pcm
from sionna_pcm.code.constellations import labeled_points
from sionna_pcm.code.sequence import polar_sequence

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


def sionna_channel(kind):
    from sionna.phy.channel import AWGN, RayleighBlockFading
    from sionna.phy.channel.tr38901 import CDL, TDL, AntennaArray

    if kind == "cdl":
        antenna = AntennaArray(1, 1, "single", "V", "omni", 3.5e9)
        return CDL("B", 300e-9, 3.5e9, antenna, antenna, "uplink")
    if kind == "callable":
        return lambda x, no: (AWGN()(x, no), no)
    return TDL("A", 300e-9, 3.5e9) if kind == "tdl" else RayleighBlockFading(1, 1, 1, 1)


@pytest.mark.parametrize(
    ("kind", "like"),
    [("block", "rayleigh"), ("tdl", "rayleigh"), ("cdl", "rayleigh"), ("callable", "awgn")],
)
def test_sionna_channels_are_sampled_repeatably(kind, like):
    from sionna.phy import config
    from sionna.phy.mapping import BinarySource

    channel, codes = sionna_channel(kind), []
    for seed in (1, 2):
        config.seed = seed
        undisturbed = np.asarray(BinarySource()([64]))
        config.seed = seed
        codes.append(pcm.construct(512, 256, "16qam", channel=channel))
        np.testing.assert_array_equal(BinarySource()([64]), undisturbed)
        assert config.seed == seed
    assert codes[0].design_esno_db == codes[1].design_esno_db
    np.testing.assert_allclose(
        codes[0].level_sizes, pcm.construct(512, 256, "16qam", channel=like).level_sizes, atol=3
    )


@pytest.mark.parametrize("scenario", ["UMi", "UMa", "RMa"])
def test_path_loss_is_not_taken_for_fading(scenario):
    with pytest.raises(ValueError, match="channel must have a topology"):
        pcm.construct(768, 256, "64qam", channel=system_level_model(scenario, drops=0))
    code = pcm.construct(768, 256, "64qam", channel=system_level_model(scenario, drops=256))
    # Between AWGN and Rayleigh fading: some drops have a line of sight.
    assert 11 < code.design_esno_db < 13.5


def test_dataset_is_not_advanced_and_loses_its_path_loss():
    from sionna.phy.channel import CIRDataset

    def examples():
        rng = np.random.default_rng(0)
        for _ in range(300):
            paths = add_noise(np.zeros((1, 1, 1, 1, 30, 1)), 10 ** rng.uniform(-12, -8), rng)
            yield paths, np.zeros((1, 1, 30), np.float32)

    dataset = CIRDataset(examples, 4, 1, 1, 1, 1, 30, 1)
    dataset._iter = None  # any draw from it would now fail
    code, rayleigh = (pcm.construct(768, 256, "64qam", channel=c) for c in (dataset, "rayleigh"))
    assert code.design_esno_db == pytest.approx(rayleigh.design_esno_db, abs=0.2)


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


def test_sys_link_adaptation_uses_our_tables(tmp_path, simulator, line):
    from sionna.sys import InnerLoopLinkAdaptation, PHYAbstraction

    options = {
        "num_symbols": (64, 128, 256),
        "mcs": (0, 1, 2, 3, 4, 5, 6),
        "list_size": 8,
        "max_blocks": 1000,
    }
    with pytest.warns(UserWarning, match="snr_db_interp_min_max_delta"):
        pcm.export_bler_tables(tmp_path / "tables.json", simulator, **options)
    tables = PHYAbstraction(
        load_bler_tables_from=str(tmp_path / "tables.json"),
        snr_db_interp_min_max_delta=(-30, 40.01, 0.05),
    )
    link = pcm.MLCLink(pcm.construct_mcs(0, 128), list_size=8)
    sinr = line.tensor(np.float32(10 ** (np.array([-20, -6, 30]) / 10)))
    low, middle, high = np.asarray(tables.get_bler(0, 2, 1, sum(link.code.level_sizes), sinr))
    assert (low, high) == (pytest.approx(1, abs=1e-3), 0)
    assert middle == pytest.approx(simulator.point(link, -6).bler, rel=0.5)
    adaptation = InnerLoopLinkAdaptation(tables, 0.1)
    for mcs in (3, 4):
        threshold = simulator.required_esno(
            pcm.MLCLink(pcm.construct_mcs(mcs, 128), list_size=8), 0.1
        ).esno_db
        sinr = line.tensor(np.float32(10 ** ((threshold + np.array([-0.4, 0.4])) / 10)))
        chosen = adaptation(
            sinr_eff=sinr,
            num_allocated_re=line.tensor(np.int32([128, 128])),
            mcs_table_index=2,
            mcs_category=1,
        )
        assert np.asarray(chosen).tolist() == [mcs - 1, mcs]
