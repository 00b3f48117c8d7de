"""HARQ on part of a slot, prediction, and feedback that fails."""

from collections import defaultdict
from functools import cache, partial

import numpy as np
import pytest
from helpers import steady_channel
from scipy.special import j0

import sionna_pcm as pcm
from sionna_pcm.baselines import ldpc
from sionna_pcm.baselines.shaped_block import Split
from sionna_pcm.loop import air
from sionna_pcm.loop.feedback import Feedback
from sionna_pcm.loop.forecast import examples
from sionna_pcm.loop.wiener import Wiener

pytestmark = [
    pytest.mark.sionna(only_beside="torch"),
    pytest.mark.filterwarnings("ignore::sionna_pcm.LoopWarning"),
]
FAMILY = pcm.CodeFamily(156, "16qam")
SIZES = [(120, 156, "qpsk"), (240, 156, "16qam"), (360, 156, "16qam"), (480, 156, "16qam")]
OLD = {"report_delay": 4, "max_transmissions": 4, "feedback": "code", "blocks_per_user": 8}


@cache
def slot_at(kmh, **options):
    options = {"estimation": "lmmse", "normalize": False} | options
    return pcm.OFDMSlot("TDL-C", 1, speed=kmh / 3.6, **options)


@cache
def source_of(name):
    if name == "ldpc":
        return [pcm.LDPCLink(*size, crc_degree="CRC16", num_rvs=4) for size in SIZES]
    if name == "bicm":
        extended = {"scheme": "bicm", "num_rvs": 4, "harq": "extension"}
        return [pcm.MLCLink(pcm.construct(*size, **extended), list_size=8) for size in SIZES]
    return FAMILY


def measured(simulator, loop, blocks=960, esno_db=10):
    return simulator.point(loop, esno_db, target_errors=blocks, max_blocks=blocks)


def test_a_plain_replay_delivers_the_same_bits_in_the_same_symbols(monkeypatch):
    """The receiver here knows only the samples, and Sionna's longest codeword of each payload."""
    from sionna.phy.fec.crc import CRCEncoder
    from sionna.phy.fec.ldpc import LDPC5GEncoder
    from sionna.phy.mapping import Mapper

    sent, send_symbols = defaultdict(list), air.Blocks.send_symbols

    def recorded(blocks, users, x, lengths):
        y, no = send_symbols(blocks, users, x, lengths)
        for row, (user, length) in enumerate(zip(users, np.resize(lengths, len(x)), strict=True)):
            parts = x[row, :length], y[row, :length], no[row, :length]
            sent[blocks.round, user].append((blocks.bits[user].copy(), *parts))
        return y, no

    monkeypatch.setattr(air.Blocks, "send_symbols", recorded)
    monkeypatch.setattr("sionna_pcm.loop.sized.whitening_bits", lambda n: np.zeros(n, np.uint8))
    link = pcm.LDPCLink(284, 156, "16qam", crc_degree="CRC16")
    loop = pcm.ClosedLoop([link], slot_at(30), harq="sized", margin_db=-3, **OLD)
    counts = loop.run(7.0, 64, np.random.default_rng(0))
    encoder, whole = LDPC5GEncoder(300, 1500), pcm.LDPCLink(284, 1500, "bpsk", crc_degree="CRC16")
    constellations = {m: Mapper("qam", m).constellation.points.numpy() for m in (2, 4, 6, 8)}
    unknown, delivered, symbols, capacity = 0, 0, 156 * (64 - len(sent)), 0
    for transmissions in sent.values():
        bits = transmissions[0][0]
        buffer = encoder(CRCEncoder("CRC16")(bits[None].astype(np.float32))).numpy()[0].astype(int)
        llr, start = np.zeros(4500), 0
        for turn, (_, x, y, no) in enumerate(transmissions):
            m = next(
                m for m, z in constellations.items() if abs(x[:, None] - z).min(1).max() < 1e-5
            )
            labels = np.arange(1 << m)[:, None] >> np.arange(m)[::-1] & 1
            places = start + np.arange(m * len(x))
            places = places.reshape(-1, m) if turn else places.reshape(m, -1).T
            if (start := start + places.size) <= 1500:
                carried = labels[abs(x[:, None] - constellations[m]).argmin(axis=1)]
                assert (carried == buffer[places]).all()
            logits = -(abs(y[:, None] - constellations[m]) ** 2) / no[:, None]
            odds = np.exp(logits - logits.max(axis=1, keepdims=True)) + 1e-30
            llr[places] = np.log(odds @ labels / (odds @ (1 - labels)))
            assert len(x) % 13 == 0
            symbols, capacity = symbols + len(x), capacity + np.log2(1 + 1 / no).sum()
        is_right = (whole.decode_llr(llr[:1500])[0][0] == bits).all()
        delivered += (284 - 6 * (len(transmissions) - 1)) * is_right
        unknown += start > 1500 and not is_right  # its buffer has gone round
    assert (64 + counts.retransmissions) * 156 - counts.spared_symbols == symbols
    assert counts.retransmissions == sum(map(len, sent.values())) - len(sent) > 20
    assert delivered <= counts.delivered_bits <= delivered + 284 * unknown < capacity
    assert unknown < 6


@pytest.mark.parametrize(("name", "gain"), [("ldpc", 1.08), ("bicm", 1.02)])
def test_part_of_a_slot_beats_a_whole_one(simulator, name, gain):
    loop = partial(pcm.ClosedLoop, source_of(name), slot_at(30), **OLD)
    sized = measured(simulator, loop(harq="sized", margin_db=-4))
    whole = max(measured(simulator, loop(margin_db=x)).throughput for x in (-3, 1))
    assert sized.throughput > gain * whole and sized.share_lost < 0.03


def test_on_a_steady_channel_it_comes_close_to_the_capacity_and_stays_below(simulator):
    loop = pcm.ClosedLoop(source_of("ldpc"), steady_channel(), harq="sized", margin_db=-3, **OLD)
    point = measured(simulator, loop, 400, esno_db=6)
    assert 0.7 < point.throughput / np.log2(1 + 10**0.6) < 0.85 and point.share_lost <= 0.015
    assert loop.tuned(simulator, 6, blocks=32).settings()["ldpc_repair"] == "punctured"


def test_its_counts_are_stored_whole(tmp_path):
    loop = pcm.ClosedLoop(source_of("ldpc"), slot_at(30), harq="sized", margin_db=-2, **OLD)
    with pcm.Simulator(tmp_path / "runs.sqlite", progress=False) as simulator:
        curve = simulator.curve(loop, [10], target_errors=96, max_blocks=96)
    pcm.save_curves(curve, tmp_path / "curves.json")
    for name in ("runs.sqlite", "curves.json"):
        (point,) = pcm.load_curves(tmp_path / name)[0].points
        assert point == curve.points[0] and point.spared_symbols and point.groups


@pytest.mark.parametrize("harq", ["resend", "sized", "repair"])
def test_shaped_ldpc_takes_every_protocol_at_unit_energy(simulator, monkeypatch, harq):
    monkeypatch.setattr(ldpc, "best_split", lambda *_: (Split(150, 2), "given"))
    link = pcm.LDPCLink(360, 156, "16qam", crc_degree="CRC16", shaping=True, num_rvs=4)
    bits = np.random.default_rng(0).integers(2, size=(100, 360))
    energies = [np.mean(np.abs(link.encode(bits, rv)) ** 2) for rv in range(4)]
    assert energies == pytest.approx([1] * 4, abs=0.02)
    loop = pcm.ClosedLoop([link], steady_channel(), harq=harq, margin_db=-2, **OLD)
    point = measured(simulator, loop, 96, esno_db=7)
    assert point.first_bler > 0.5
    assert point.throughput > {"resend": 1.1, "sized": 1.8, "repair": 0.4}[harq]


def test_what_cannot_be_sized_is_refused():
    for source in FAMILY, [pcm.MLCLink(pcm.construct(100, 156, "qpsk"))]:
        with pytest.raises(ValueError, match=r"source must be a list of LDPCLink.*harq='sized'"):
            pcm.ClosedLoop(source, slot_at(30), harq="sized", **OLD)


@pytest.mark.parametrize("kmh", [30, 60])
def test_the_filter_is_as_good_as_wieners_for_jakes(kmh):
    """An LS estimate is the channel at the one pilot symbol, with the noise of 10 dB."""
    loop = pcm.ClosedLoop(FAMILY, slot_at(kmh, estimation="ls"), report_delay=4)
    predictor = Wiener().guess(loop._scene(10.0))
    turns = 2 * np.pi * kmh / 3.6 * 3.5e9 / 299_792_458 / 30e3
    pilots = 2 + 60 * np.arange(-7, 1)
    at_pilot = j0(turns * (pilots - 62))
    best = np.linalg.solve(j0(turns * (pilots[:, None] - pilots)) + 0.1 * np.eye(8), at_pilot)
    assert predictor.error == pytest.approx(1.1 - at_pilot @ best, rel=0.12)


def test_the_estimates_belong_to_the_users_own_stream():
    slot = slot_at(3, estimation="known", num_streams=2, num_rx_antennas=3)
    loop = pcm.ClosedLoop(FAMILY, slot, report_delay=4)
    reports, _ = next(examples(loop._scene(10.0), 2, 6, seed=1))
    h = reports.channel.astype(complex)
    errors = np.linalg.inv(h.conj().swapaxes(-1, -2) @ h / reports.no + np.eye(2))
    assert h.shape == (6, 2, 156, 3, 2)
    np.testing.assert_allclose(1 / errors[..., 0, 0].real - 1, reports.sinr, rtol=2e-3)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("family", {"harq": "repair"}),
        ("ldpc", {"harq": "sized"}),
        ("ldpc", {"feedback": "cqi", "max_transmissions": 1}),
    ],
)
def test_prediction_gains_on_the_same_channels(simulator, name, options):
    loop = partial(pcm.ClosedLoop, source_of(name), slot_at(30), **OLD | options)
    predicted, plain = (measured(simulator, loop(predictor=x), 640) for x in ("wiener", None))
    low, high = pcm.lead(predicted, plain).percent_interval
    assert low > 3 and high - low < 20


def test_the_transmitter_hears_what_the_manual_says():
    is_request = np.arange(200_000) % 2 == 0
    heard = Feedback(0.1, np.random.default_rng(0)).heard(is_request, names_amount=True)
    shares = [x[which].mean() for which in (is_request, ~is_request) for x in heard]
    assert shares == pytest.approx([0.95, 0.05, 0.1, 0.1], abs=0.004)
    plain = Feedback(0.1, np.random.default_rng(0)).heard(is_request)
    assert np.mean(plain.is_request != is_request) == pytest.approx(0.1, abs=0.004)


@pytest.mark.parametrize(
    ("name", "harq"),
    [("ldpc", "resend"), ("ldpc", "sized"), ("ldpc", "repair"), ("family", "repair")],
)
def test_every_protocol_recovers_from_wrong_feedback_at_a_price(simulator, name, harq):
    options = OLD | {"max_transmissions": 8, "harq": harq}
    loop = partial(pcm.ClosedLoop, source_of(name), slot_at(10), **options)
    sure, unsure = (measured(simulator, loop(feedback_errors=x), 640) for x in (0, 0.1))
    assert 0.8 < unsure.throughput / sure.throughput < 0.98
    assert unsure.share_lost < (0.1 if harq == "repair" else 0.02) and unsure.undetected_errors <= 1


@pytest.mark.sionna(only_beside="torch")
def test_best_gives_each_side_the_published_settings(monkeypatch):
    entries = pcm.mcs_table(1)[7:11:3]  # QPSK above rate 1/2, and 16-QAM
    monkeypatch.setattr("sionna_pcm.loop.schemes.mcs_table", lambda _: entries)
    slot = pcm.OFDMSlot("TDL-C", 1, pilot_symbols=(2, 11))
    theirs = pcm.ClosedLoop.best("ldpc-crc", slot, harq="resend").settings()
    assert {link["num_iter"] for link in theirs["links"]} == {200}
    assert [link["constellation"] for link in theirs["links"]] == ["qpsk", "16qam", "16qam"]
    ours = pcm.ClosedLoop.best("rf2", slot, harq="repair")
    settings = ours.settings() | ours.about()
    assert (settings["list_size"], settings["crc_degree"]) == (1024, "CRC24C")
    assert (ours.max_transmissions, settings["forecast"]) == (4, "typical")
    with pytest.raises(ValueError, match=r"scheme must be one of .* got 'rf2'"):
        pcm.ClosedLoop.best("rf2", slot, harq="sized")
