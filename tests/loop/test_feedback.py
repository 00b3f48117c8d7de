"""Few bits of feedback, the outer loop, and users who send many blocks."""

import csv
import pickle
from functools import cache

import numpy as np
import pytest
from helpers import steady_channel

import sionna_pcm as pcm
from sionna_pcm.loop import schemes
from sionna_pcm.loop.cqi import ENTRIES, cqi_of
from sionna_pcm.loop.ledger import counts_of, new_ledger
from sionna_pcm.simulation.results import Point

pytestmark = [
    pytest.mark.sionna(only_beside="tensorflow"),
    pytest.mark.filterwarnings("ignore:.*too old for a code"),
]
FAMILY, PAYLOADS = pcm.CodeFamily(156, "16qam"), range(60, 560, 60)


@cache
def slot_at(kmh, estimation="lmmse"):
    return pcm.OFDMSlot("TDL-C", 1, speed=kmh / 3.6, estimation=estimation, normalize=False)


@cache
def source_of(name):
    if name == "ldpc":
        return [pcm.LDPCLink(k, 156, "16qam", crc_degree="CRC16") for k in PAYLOADS[1::2]]
    if name == "bicm":
        return [pcm.MLCLink(pcm.construct(k, 156, "16qam", scheme="bicm")) for k in PAYLOADS[1::2]]
    return FAMILY


def measured(simulator, loop, blocks=1500):
    return simulator.point(loop, 10, target_errors=blocks, max_blocks=blocks)


def test_a_named_code_pays_for_its_splits_and_little_more(simulator):
    exact, named = (
        measured(
            simulator, pcm.ClosedLoop(FAMILY, slot_at(0), payloads=PAYLOADS, feedback=feedback)
        )
        for feedback in ("sinr", "code")
    )
    split_bits = FAMILY.codebook(PAYLOADS).num_bits - 4  # nine payloads and silence take four
    paid = named.bits + split_bits * (named.blocks - named.idle_blocks)
    assert split_bits == 3 and paid % 60 == 0 and paid == pytest.approx(exact.bits, rel=0.004)
    assert 0.975 < named.throughput / exact.throughput < 1


def test_fixed_codes_are_named_for_free(simulator):
    exact, named = (
        measured(simulator, pcm.ClosedLoop(source_of("ldpc"), slot_at(0), feedback=feedback), 200)
        for feedback in ("sinr", "code")
    )
    assert exact == named


def test_the_cqi_is_the_highest_entry_that_a_slot_carries():
    efficiencies = np.array([0.1523, 0.377, 0.877, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223, 3.9023])
    shannon = 2 ** efficiencies[:, None] - 1
    assert cqi_of(shannon * 10**0.1, 576).tolist() == list(range(9))
    assert cqi_of(shannon * 10**0.3, 576).tolist() == list(range(1, 10))
    assert cqi_of(np.array([[0.0], [1e6]]), 576).tolist() == [0, 15]


@pytest.mark.parametrize(("length", "numbers"), [(576, (1, 2, 4, 7, 12)), (132, (1, 9))])
def test_a_cqi_keeps_its_promise_and_gives_little_away(simulator, length, numbers):
    grid_db = np.arange(-10, 25, 0.01)
    reported = cqi_of(10 ** (grid_db[:, None] / 10), length)
    for number in numbers:
        m, rate = ENTRIES[number - 1]
        link = pcm.LDPCLink(int(rate * m * length), length, f"{1 << m}qam", crc_degree="CRC16")
        lowest_db = grid_db[np.argmax(reported == number)]
        point = simulator.point(link, lowest_db, target_errors=600, max_blocks=600)
        assert 0.015 < point.bler <= 0.1


@pytest.mark.parametrize("esno_db", [-3, -2])
def test_an_outer_loop_recovers_from_idleness(simulator, esno_db):
    entries = pcm.mcs_table()[:8]
    links = [
        pcm.LDPCLink(x.payload(144), 144, x.constellation, crc_degree="CRC16") for x in entries
    ]
    steered, plain = (
        simulator.point(loop, esno_db, target_errors=1200, max_blocks=1200)
        for loop in (pcm.ClosedLoop(links, steady_channel(), outer_loop=x) for x in (0.1, None))
    )
    assert steered.throughput > 0.88 * plain.throughput > 0.15
    assert steered.first_bler == pytest.approx(0.1, abs=0.025)


@pytest.mark.filterwarnings("ignore:no margins were found")
@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"feedback": "cqi", "max_transmissions": 4}, "A CQI of 0"),
        ({"harq": "repair", "max_transmissions": 4}, "harq='resend'"),
        ({}, "Raise the Es/N0"),
    ],
)
def test_a_loop_that_sends_nothing_says_why(simulator, options, cure):
    loop = pcm.ClosedLoop(source_of("ldpc"), steady_channel(), **options)
    with pytest.warns(pcm.LoopWarning, match=f"idle in 100% of its slots.*{cure}"):
        assert simulator.point(loop, -10, max_blocks=48).throughput == 0


def test_no_more_rounds_are_run_than_count(simulator):
    slots = []

    def over_time(blocks, duration, no):
        return lambda x, slot: (slots.append(slot) or x, no)

    channel = pcm.CustomChannel(lambda x, no: (x, no), "noiseless", over_time)
    loop = pcm.ClosedLoop(FAMILY, channel, blocks_per_user=10_000)
    with pytest.warns(pcm.LoopWarning, match="20 blocks of a single user.*each sends 10000"):
        assert simulator.point(loop, 10, max_blocks=20).blocks == 20
    assert max(slots) == (8 + 19) * 4


def test_the_gap_between_rounds_is_part_of_the_key():
    near, far = (
        pcm.ClosedLoop(FAMILY, slot_at(3), blocks_per_user=5, retransmission_delay=gap).settings()
        for gap in (4, 40)
    )
    assert near != far


@pytest.mark.parametrize("name", ["family", "ldpc"])
def test_a_cqi_costs_some_throughput(simulator, name):
    exact, coarse = (
        measured(
            simulator, pcm.ClosedLoop(source_of(name), slot_at(0), feedback=feedback, margin_db=db)
        )
        for feedback, db in (("sinr", 0.5), ("cqi", 1))
    )
    assert 0.8 < coarse.throughput / exact.throughput < 0.99


@pytest.mark.parametrize(
    ("name", "slot", "options"),
    [
        ("family", (3, "ls"), {"feedback": "code", "payloads": PAYLOADS}),
        ("ldpc", (60, "lmmse"), {"feedback": "cqi", "max_transmissions": 2}),
        ("bicm", (10, "linear"), {"margin_db": -5}),
    ],
)
def test_the_outer_loop_meets_its_target_without_tuning(simulator, name, slot, options):
    loop = pcm.ClosedLoop(
        source_of(name), slot_at(*slot), report_delay=4, outer_loop=0.2, **options
    )
    point = measured(simulator, loop, 1200)
    assert point.first_bler == pytest.approx(0.2, rel=0.2) and point.by_user.users == 20
    assert loop.tuned(simulator, 10) is loop


@pytest.mark.parametrize("users", [8, 60])
def test_intervals_count_users(users):
    """Each user keeps one rate and one error probability for all of its 30 blocks."""
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        ledger = new_ledger(30, users)
        ledger.bits = rng.integers(50, 351, users)
        ledger.errors = rng.random((30, users)) < rng.beta(1, 4, users)
        point = Point(
            **vars(counts_of(ledger, 30 * users, 100, 1, True)), esno_db=0, num_symbols=100
        )
        intervals = point.throughput_interval, point.bler_interval
        covered.append(
            [low < x < high for (low, high), x in zip(intervals, (1.6, 0.2), strict=True)]
        )
    assert (np.mean(covered, axis=0) > 0.91).all() and np.mean(covered) < 0.99


def test_users_counts_are_stored_resumed_and_the_same_on_any_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(pcm.ClosedLoop, "batch_blocks", 40)
    options = {"report_delay": 2, "harq": "repair", "max_transmissions": 3, "blocks_per_user": 5}
    loop, store = pcm.ClosedLoop(FAMILY, slot_at(30), **options), tmp_path / "runs.sqlite"
    with pcm.Simulator(store, num_workers=1, progress=False) as simulator:
        measured(simulator, loop, 50)
        curve = simulator.curve(loop, [10], target_errors=120, max_blocks=120)
    with pcm.Simulator(num_workers=2, progress=False) as simulator:
        assert (measured(simulator, pickle.loads(pickle.dumps(loop)), 120),) == curve.points
    pcm.save_curves(curve, tmp_path / "curves.json")
    for path in store, tmp_path / "curves.json":
        (loaded,) = pcm.load_curves(path)
        assert loaded.points == curve.points and "mean delay" in str(loaded)
    assert curve.points[0].by_user.users == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"feedback": "pmi"}, "feedback must be.*got 'pmi'"),
        ({"outer_loop": 0.9}, "outer_loop must.*got 0.9"),
        ({"blocks_per_user": 0}, "blocks_per_user must.*got 0"),
        ({"harq": "repair"}, "max_transmissions must.*16, got 1"),
        ({"harq": "repair", "feedback": "cqi"}, "feedback must be 'sinr' or 'code'"),
        ({"repair_margin_db": 1}, "repair_margin_db must be None unless"),
        ({"harq": "repair", "deadline_margins_db": 1}, "deadline_margins_db must be two"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        pcm.ClosedLoop(FAMILY, slot_at(0), **options)


def test_the_command(run, tmp_path, monkeypatch):
    monkeypatch.setattr(schemes, "mcs_table", lambda table: pcm.mcs_table(table)[:4])
    common = "throughput --resource-blocks 1 --esno-db 10 --schemes rf2 --feedback code --csv t.csv"
    status, output, _ = run(f"{common} --outer-loop 0.3 --max-blocks 80")
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert status == 0 and "first BLER" in output
    assert (row["feedback"], row["outer_loop"], row["margin_db"]) == ("code", "0.3", "0")
    status, _, messages = run(f"{common} --harq-method repair --schemes bicm")
    assert status == 2 and "for repairs, got 'bicm'" in messages
