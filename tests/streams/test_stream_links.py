"""Stream links on slots, their rivals, and the command."""

import csv

import numpy as np
import pytest
from helpers import payloads
from stream_cases import by_stream

import sionna_pcm as pcm
from sionna_pcm.streams.kernel import factorise
from sionna_pcm.streams.vectors import Vectors

pytestmark = pytest.mark.sionna
SLOT = "--channel tdl-c --resource-blocks 1 --streams 2 --rx-antennas 2 --estimation known"


def slot_of(model="TDL-C", streams=2, **options):
    options = {"num_rx_antennas": 2, "estimation": "lmmse", "pilot_symbols": (2, 11)} | options
    return pcm.OFDMSlot(model, 1, num_streams=streams, **options)


def true_channel(slot, slots=200):
    silence = np.zeros((slots, slot._vector_dimensions().num_streams, slot.num_symbols), "c8")
    return np.concatenate([seen.h for seen in slot._observations(silence, 1e-3, 0)])


@pytest.fixture(scope="module")
def ours():
    slot = slot_of()
    return pcm.StreamLink(pcm.construct_streams(1000, 144, 2, channel=slot), slot, adaptive=True)


@pytest.mark.sionna(only_beside="torch")
def test_the_best_link_keeps_to_a_scheme(ours):
    link = pcm.StreamLink.best(ours.k, ours.medium, target_bler=0.1, scheme="mlc")
    assert "bicm" in [code.scheme for code in ours.code.codes]
    assert [code.scheme for code in link.code.codes] == ["mlc", "mlc"]


@pytest.mark.sionna(only_beside="torch")
def test_cancelling_leads_lmmse_and_draws_with_ldpc(ours, simulator):
    rivals = [
        pcm.LDPCStreamLink(1000, ours.medium, name, target_bler=0.1)
        for name in ("lmmse", "cancelling")
    ]
    own, linear, cancelled = (
        simulator.point(link, 16.5, target_errors=600, max_blocks=600) for link in (ours, *rivals)
    )
    assert own.bler < 0.11
    assert pcm.lead(own, linear).percent_interval[0] > 10
    assert abs(pcm.lead(own, cancelled).percent) < 5


@pytest.mark.parametrize("receiver", ["lmmse", "ep", "kbest"])
def test_sionnas_detectors(receiver):
    link = pcm.LDPCStreamLink(288, slot_of(), receiver, constellation="qpsk", num_layers=2)
    assert link.run(18, 10, np.random.default_rng(0)).block_errors == 0
    assert link.run(-3, 10, np.random.default_rng(0)).block_errors == 10


@pytest.mark.sionna(only_beside="torch")
def test_a_tree_search_is_offered_a_small_constellation_at_a_high_rate():
    slot = slot_of("CDL-C", 4, num_rx_antennas=4, estimation="known")
    link = pcm.LDPCStreamLink(14 * 144, slot, "kbest", num_layers=4, target_bler=0.1)
    assert link.about()["constellation"] == "16qam"


@pytest.mark.parametrize("options", [{}, {"speed": 33.0}, {"precoding": "wideband"}])
def test_no_eff_is_true_on_every_stream(options, ours):
    slot, code = slot_of(**options), ours.code
    x = ours.encode(payloads(code, 300))
    sent = by_stream(code, x[:, :, None])[:, :, 0]
    seen = list(slot._observations(x.swapaxes(1, 2), 0.05, 1))
    y, h = (np.concatenate([part[i] for part in seen]) for i in range(2))
    for stream, stage in enumerate(
        factorise(code._placement, Vectors(y, h, seen[0].no[None, :, None]))
    ):
        earlier = sum(coupling * sent[..., i] for i, coupling in enumerate(stage.couplings))
        errors = abs(stage.y - earlier - sent[..., stream]) ** 2
        assert np.mean(errors / stage.no) == pytest.approx(1, abs=0.06)


def test_wideband_precoder_takes_the_strongest_eigenvectors():
    plain = true_channel(slot_of("CDL-C", 4, estimation="known"), 20)
    precoded = slot_of("CDL-C", 2, estimation="known", num_tx_antennas=4, precoding="wideband")
    covariance = np.einsum("bnrs,bnrt->bst", plain.conj(), plain) / (144 * 2)
    gains = np.mean(abs(true_channel(precoded, 20)) ** 2, axis=(1, 2))
    np.testing.assert_allclose(gains, np.linalg.eigvalsh(covariance)[:, :1:-1], rtol=0.02)
    first_two = true_channel(slot_of("CDL-C", 2, estimation="known", num_tx_antennas=4), 20)
    np.testing.assert_allclose(first_two, plain[..., :2], atol=1e-4)


def test_counts_are_stored_and_a_cluster_gives_the_same(ours, cluster, tmp_path):
    limits = {"target_errors": 60, "max_blocks": 60}
    with pcm.Simulator(tmp_path / "s.sqlite", progress=False) as simulator:
        point = simulator.point(ours, 14, **limits)
    (curve,) = pcm.load_curves(tmp_path / "s.sqlite")
    assert (curve.points, curve.settings["receiver"]) == ((point,), "cancelling")
    cluster.add_worker()
    with pcm.Simulator(scheduler=cluster.address, progress=False) as simulator:
        assert simulator.point(ours, 14, **limits) == point


def test_other_numbers_of_streams_are_compared_at_equal_power(ours, simulator):
    alone = pcm.StreamCode([pcm.construct(1000, 144, "1024qam", scheme="bicm")])
    curves = [
        simulator.curve(link, esno_db, target_errors=20, max_blocks=40)
        for link, esno_db in (
            (ours, [12, 16]),
            (pcm.StreamLink(alone, slot_of(streams=1)), [18, 19, 20, 21, 22]),
        )
    ]
    ax = pcm.plot_curves(curves).axes[0]
    assert "all streams together" in ax.get_xlabel()
    assert ax.lines[0].get_xdata()[0] == pytest.approx(15.01, abs=0.01)
    own, other = (curve.required_esno(0.3).esno_db for curve in curves)
    assert pcm.lead(*curves, target_bler=0.3).db == pytest.approx(other - own - 3.01, abs=0.01)


def test_bad_arguments(ours):
    with pytest.raises(ValueError, match=r"code must have the 1 streams of 144 symbols.*got 2 of"):
        pcm.StreamLink(ours.code, slot_of(streams=1))
    with pytest.raises(TypeError, match="slot must be an OFDMSlot"):
        pcm.StreamLink(ours.code, "awgn")
    with pytest.raises(ValueError, match="slot must be a plain OFDMSlot with backend='auto'"):
        pcm.StreamLink(ours.code, slot_of(backend="sionna"))
    with pytest.raises(ValueError, match="shaping must be False unless receiver='cancelling'"):
        pcm.LDPCStreamLink(500, ours.medium, "ep", shaping=True)


@pytest.mark.sionna(only_beside="torch")
def test_the_command(run, tmp_path):
    status, out, _ = run(f"construct {SLOT} --bits-a-vector 3 -o code.json --plot design.png")
    assert (status, "stream 0: k=" in out) == (0, True)
    assert pcm.StreamCode.load(tmp_path / "code.json").k == 3 * 156
    status, out, _ = run(f"simulate {SLOT} --code code.json --esno-db 12 --max-blocks 20")
    assert (status, "Es/N0 of one of 2 streams" in out) == (0, True)
    limits = "--esno-db 2:8:2 --max-blocks 60 --csv out.csv --plot out.png"
    status, out, _ = run(f"compare {SLOT} --bits-a-vector 3 --schemes auto,lmmse,ldpc {limits}")
    assert "Lead of Polar streams over 5G LDPC, LMMSE" in out
    assert "Lead of Polar streams over LDPC streams, cancelled" in out
    assert len({row["label"] for row in csv.DictReader((tmp_path / "out.csv").open())}) == 3


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare --bits-a-vector 4", "streams need a slot"),
        (f"compare {SLOT} --cancelling", "give either --k or --bits-a-vector"),
        (f"compare {SLOT} --cancelling --k 300 --schemes rf1", "--schemes must be"),
        (f"construct {SLOT} --bits-a-vector 4 --mcs 3", "leave out --mcs"),
    ],
)
def test_the_command_refuses(command, message, run):
    status, _, messages = run(command)
    assert (status, message in messages) == (2, True)
