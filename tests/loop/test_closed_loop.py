"""Link adaptation on slots that run on in time."""

import csv
import shutil
from functools import cache

import numpy as np
import pytest
from helpers import FIXTURES, system_level_model
from scipy.special import j0

import sionna_pcm as pcm
from sionna_pcm.cli import loop_processes
from sionna_pcm.loop.episodes import Episodes
from sionna_pcm.loop.margin_search import Outcome, best_margin_db, least_margin_db
from sionna_pcm.loop.schemes import CodeOptions, source_keywords
from sionna_pcm.simulation import workers

pytestmark = pytest.mark.sionna(only_beside="tensorflow")
FAMILY, SLOT_SECONDS, WAVELENGTH = pcm.CodeFamily(156, "16qam"), 15 / 30e3, 299_792_458 / 3.5e9


@cache
def slot_at(kmh, model="TDL-C", **options):
    options = {"estimation": "known", "normalize": False} | options
    return pcm.OFDMSlot(model, 1, speed=kmh / 3.6, **options)


@cache
def ldpc_links():
    return [pcm.LDPCLink(k, 156, "16qam", crc_degree="CRC16") for k in range(120, 560, 60)]


def measured(simulator, loop, esno_db=10, blocks=1000):
    return simulator.point(loop, esno_db, target_errors=blocks, max_blocks=blocks)


def correlation(slot, delay, blocks):
    """Of the first symbol's power gain."""
    episodes = Episodes(slot, blocks, 156, range(delay + 1), 10.0, seed=0)
    return np.corrcoef(*(episodes.sinr(time)[:, 0] for time in (0, delay)))[0, 1]


@pytest.mark.parametrize(("kmh", "delay"), [(0, 4), (30, 1), (10, 6), (30, 8)])
def test_reports_age_as_jakes_says(kmh, delay):
    expected = j0(2 * np.pi * kmh / 3.6 / WAVELENGTH * SLOT_SECONDS * delay) ** 2
    assert correlation(slot_at(kmh), delay, 3000) == pytest.approx(expected, abs=0.05)


def test_sionnas_models_run_on_in_time():
    assert correlation(slot_at(1, "CDL-B"), 4, 128) > 0.98
    assert correlation(slot_at(200, "CDL-B"), 4, 128) < 0.6
    slot = pcm.OFDMSlot(system_level_model("UMi", 16), 1, estimation="known")
    assert correlation(slot, 1, 32) > 0.8


@pytest.mark.parametrize("delay", [0, 4])
def test_at_rest_the_family_meets_its_target_near_capacity(simulator, delay):
    point = measured(simulator, pcm.ClosedLoop(FAMILY, slot_at(0), report_delay=delay), 5, 3000)
    gains = np.random.default_rng(0).exponential(size=100_000)
    assert 0.03 < point.bler < 0.1
    # 156 symbols with CRC16 lose some 2.2 dB at low rates, failed blocks included.
    assert 0.69 < point.throughput / np.log2(1 + gains * 10**0.5).mean() < 0.8


@pytest.mark.filterwarnings("error:.*too old")
def test_a_filled_code_leads_ldpc_and_an_old_report_costs(simulator):
    def throughput(source, kmh):
        loop = pcm.ClosedLoop(source, slot_at(kmh), report_delay=4)
        return measured(simulator, loop.tuned(simulator, 10, blocks=400)).throughput

    assert throughput(FAMILY, 0) > 1.03 * throughput(ldpc_links(), 0)
    with pytest.warns(UserWarning, match="too old for a code"):
        assert 0.5 < throughput(FAMILY, 60) / throughput(FAMILY, 0) < 0.8


@pytest.mark.parametrize("is_family", [True, False])
def test_retransmissions_rescue_blocks(simulator, is_family):
    once, again = (
        measured(
            simulator,
            pcm.ClosedLoop(
                FAMILY if is_family else ldpc_links(),
                slot_at(3),
                margin_db=-1.5,
                max_transmissions=turns,
            ),
            blocks=400,
        )
        for turns in (1, 3)
    )
    assert again.block_errors < 0.1 * once.block_errors
    assert again.retransmissions >= 0.8 * once.block_errors > 100
    low, high = again.throughput_interval
    assert low < again.throughput < high
    assert again.delivered_bits > 1.4 * once.delivered_bits


def test_tuning_meets_a_target_on_draws_of_its_own(tmp_path):
    loop = pcm.ClosedLoop(FAMILY, slot_at(3), report_delay=4)
    with pcm.Simulator(tmp_path / "runs.sqlite", progress=False) as simulator:
        tuned = loop.tuned(simulator, 10, 0.2, blocks=600)
        point = measured(simulator, tuned)
    assert 0.15 < point.bler < 0.26
    assert point.margin_db == tuned.margin_db != loop.margin_db
    assert [curve.points for curve in pcm.load_curves(tmp_path / "runs.sqlite")] == [(point,)]
    trial = tuned._replace(is_tuning=True)
    assert len({x.run(10, 50, np.random.default_rng(0)).bits for x in (tuned, trial)}) == 2


@pytest.mark.parametrize("seed", range(40))
def test_the_search_finds_the_best_of_several_peaks(seed):
    """Payloads in steps, a spread of SINRs that may be narrow, and retransmissions or none."""
    rng = np.random.default_rng(seed)
    sinr_db = rng.uniform(-12, 30) + 10 ** rng.uniform(-0.7, 0.7) * rng.normal(size=400)
    real_db = sinr_db + rng.uniform(-9, 3) + 10 ** rng.uniform(-0.5, 0.6) * rng.normal(size=400)
    rates, turns = np.r_[0, np.geomspace(0.2, 7, 24)], rng.choice([1, 4])

    def outcome(margin_db):
        carried, real = (np.log2(1 + 10 ** (x / 10)) for x in (sinr_db - margin_db, real_db))
        sent = rates[np.searchsorted(rates, carried) - 1]
        needed = np.maximum(np.ceil(sent / real), 1)
        delivered = sent * (needed <= turns)
        return Outcome(delivered.sum() / np.minimum(needed, turns).sum(), sent.mean())

    best = max(outcome(x).throughput for x in np.arange(-30, 30, 0.25))
    assert outcome(best_margin_db(outcome, 7, 0, 0.4)).throughput >= 0.99 * best


@pytest.mark.parametrize("is_family", [True, False])
@pytest.mark.parametrize(
    ("options", "turns", "esno_db"),
    [({}, 4, -3), ({"model": "TDL-D", "num_rx_antennas": 4, "estimation": "ls"}, 1, 1)],
)
def test_tuning_is_as_good_as_trying_every_margin(simulator, is_family, options, turns, esno_db):
    source, slot = FAMILY if is_family else ldpc_links(), slot_at(3, normalize=True, **options)
    loop = pcm.ClosedLoop(source, slot, max_transmissions=turns)

    def throughput(margin_db):
        trial = loop._replace(is_tuning=True, margin_db=margin_db)
        return measured(simulator, trial, esno_db, 100).throughput

    found = throughput(loop.tuned(simulator, esno_db, blocks=100).margin_db)
    assert found >= 0.99 * max(map(throughput, np.arange(-7, 4, 0.5).tolist())) > 0


def test_fixed_codes_are_chosen_as_well_on_deep_fades_as_on_none(simulator):
    for spread in (1e-9, 2e-6):
        loop = pcm.ClosedLoop(ldpc_links(), slot_at(0, delay_spread=spread))
        assert 0.005 < measured(simulator, loop, 10, 1500).bler < 0.06


def test_the_best_settings_let_fixed_codes_take_a_larger_constellation():
    sizes = [
        {(link.k, link.n // 156) for link in links}
        for links in (
            source_keywords("ldpc", 156, CodeOptions(), "resend", 1)["source"],
            pcm.ClosedLoop.best("ldpc", slot_at(3))._parts.codes.links,
        )
    ]
    entries = [pcm.mcs_table()[index] for index in (4, 9, 10, 16, 19)]
    assert {(x.payload(156), x.num_bits_per_symbol + 2) for x in entries} <= sizes[1] - sizes[0]


def test_no_progress_means_none(capsys):
    links = [pcm.LDPCLink(77, 156, "qpsk")]
    with pcm.Simulator(progress=False) as simulator:
        for source in (links, pcm.CodeFamily(156, "bpsk")):
            measured(simulator, pcm.ClosedLoop(source, slot_at(3)), blocks=10)
    assert capsys.readouterr().err == ""
    with pytest.raises(TypeError, match=r"got a CodeFamily.*ClosedLoop"):
        pcm.MLCLink(FAMILY)


def test_the_search_finds_a_known_margin():
    assert least_margin_db(lambda x: 0.5 * 10 ** (-x / 4), 0.05, 0, 0.2) == pytest.approx(4)


def test_intervals_cover_the_scatter_between_seeds():
    loop, points = pcm.ClosedLoop(FAMILY, slot_at(3), margin_db=-1, max_transmissions=2), []
    for seed in range(30):
        with pcm.Simulator(seed=seed, progress=False) as simulator:
            points.append(measured(simulator, loop, blocks=60))
    widths = [np.ptp(point.throughput_interval) / (2 * 1.96) for point in points]
    assert 0.7 < np.std([point.throughput for point in points]) / np.mean(widths) < 1.35


def test_counts_are_the_same_for_any_workers_and_after_a_stop(tmp_path, cluster):
    loop = pcm.ClosedLoop(FAMILY, slot_at(3), report_delay=2, max_transmissions=2)
    points, _ = [], cluster.add_worker()
    for options in ({"num_workers": 1}, {"num_workers": 3}, {"scheduler": cluster.address}):
        with pcm.Simulator(**options, progress=False) as simulator:
            points.append(measured(simulator, loop, blocks=900))
    for blocks in (300, 900):
        with pcm.Simulator(tmp_path / "runs.sqlite", progress=False) as simulator:
            resumed = measured(simulator, loop, blocks=blocks)
    assert points == [resumed] * 3


def test_a_stored_loop_opens_whole(tmp_path):
    (curve,) = pcm.load_curves(shutil.copy(FIXTURES / "store_loop.sqlite", tmp_path))
    (saved,) = pcm.load_curves(FIXTURES / "curves_loop.json")
    assert curve.points == saved.points
    assert curve.points[0].throughput_interval == saved.points[0].throughput_interval
    assert curve.points[0].transmissions_squared > curve.points[0].blocks


def test_refusals():
    def fades(x, no):
        return x, np.full(x.shape, no)

    slot, custom = slot_at(3), pcm.CustomChannel(fades, "flat")
    plain = [pcm.MLCLink(pcm.construct(100, 156, "qpsk", crc_degree=None))]
    for source, channel, options, message in [
        (FAMILY, custom, {"report_delay": 1}, "must run on in time.*new channel in every call"),
        (FAMILY, slot_at(3, backend="sionna"), {"max_transmissions": 2}, "must run on in time"),
        (FAMILY, "awgn", {}, "slot must be an OFDMSlot"),
        (FAMILY, slot, {"report_delay": -1}, "report_delay must.*-1"),
        (FAMILY, slot, {"margin_db": np.nan}, "margin_db must"),
        (pcm.CodeFamily(200, "qpsk"), slot, {}, "200"),
        (plain, slot, {"list_size": 8}, "list_size must be left to each"),
        (plain, slot, {"max_transmissions": 2}, "with a CRC"),
        (plain[0], slot, {}, "source must be a CodeFamily or a list"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            pcm.ClosedLoop(source, channel, **options)
    assert pcm.ClosedLoop(FAMILY, custom).run(12, 20, np.random.default_rng(0)).bits > 20 * 400


def test_link_adaptation_refuses_before_it_measures():
    links = [pcm.MLCLink(pcm.construct(100, 156, "qpsk"), channel=x) for x in ("awgn", slot_at(3))]

    class Unused(pcm.Simulator):
        def point(self, *arguments, **options):
            raise AssertionError("measured")

    with Unused(progress=False) as simulator, pytest.raises(ValueError, match="ClosedLoop"):
        pcm.LinkAdaptation.measure(links, simulator)


def test_the_command(run, tmp_path):
    status, table, _ = run(
        "throughput --resource-blocks 1 --mcs-table 1 --esno-db 0,10 --precision 0.1 "
        "--schemes rf2 --quiet --csv t.csv --plot t.png"
    )
    with (tmp_path / "t.csv").open(encoding="utf-8") as file:
        low, high = (float(row["throughput"]) for row in csv.DictReader(file))
    assert (status, (tmp_path / "t.png").exists()) == (0, True)
    assert 0.1 < low < 1 < high < 2.9
    assert f"{high:.3f}" in table
    assert "must be a slot" in run("throughput --channel awgn")[2]


def test_the_command_finds_its_repairs_counted_by_processes(run, monkeypatch):
    monkeypatch.setattr(loop_processes, "TUNING_BLOCKS", 1)
    monkeypatch.setattr(workers, "run_batch", None)  # only here, not in the processes
    status, table, _ = run(
        "throughput --resource-blocks 1 --mcs-table 1 --esno-db 15:20:5 --max-blocks 12 --quiet "
        "--schemes rf2 --harq-method repair --max-transmissions 2 --crc 16 --workers 2 "
        "--store s.db"
    )
    (curve,) = pcm.load_curves("s.db")
    assert status == 0 and [x.esno_db for x in curve.points] == [15, 20]
    assert all(table.count(f" {x.throughput:.3f} ") == 1 for x in curve.points)
