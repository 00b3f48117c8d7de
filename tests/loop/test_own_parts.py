"""Users' predictors, rules, protocols and codes in a loop."""

import configparser
import pickle
import sys
import traceback
from functools import partial

import numpy as np
import pytest
from helpers import steady_channel

import sionna_pcm as pcm

pytestmark = pytest.mark.filterwarnings("ignore::sionna_pcm.LoopWarning")
N = 48
FAMILY = pcm.CodeFamily(N, "16qam")
CODECS = [pcm.Codec(pcm.construct(k, N, "16qam")) for k in (40, 90, 130)]


def faded(x, no, gains):
    noise = np.random.normal(size=(*x.shape, 2)) @ [1, 1j]
    return x + np.sqrt(no / gains / 2) * noise, no / gains


def over_time(blocks, slots, no):
    gains = np.random.exponential(size=(blocks, 1))
    return lambda x, slot: faded(x, no, gains)


SLOW = pcm.CustomChannel(lambda x, no: over_time(len(x), 1, no)(x, 0), "slow", over_time)
# Its SINR is the slot's number, plus one.
CLOCK = pcm.CustomChannel(lambda x, no: (x, 1), "clock", lambda *_: lambda x, t: (x, 1 / (t + 1)))


def measured(simulator, loop, blocks=200):
    return simulator.point(loop, 10, target_errors=blocks, max_blocks=blocks)


def last_report(reports):
    return reports.sinr[:, -1]


def by_capacity(sinr, failures):
    return 0.6 * N * np.log2(1 + sinr).mean(axis=1)


class Again:
    def __init__(self, share=1.0):
        self.share = share

    def run(self, air):
        for _ in air.rounds:
            blocks = air.new_blocks()
            blocks.send()
            for users in blocks.retries():
                blocks.send(users, self.share)


def own_links():
    return [pcm.CustomLink(x.code.k, N, x.encode, x.decode, "mine") for x in CODECS]


@pytest.mark.slow
def test_parts_that_copy_ours_count_the_same(simulator):
    loop = partial(pcm.ClosedLoop, FAMILY, SLOW, max_transmissions=3, margin_db=-1)
    stock = measured(simulator, loop())
    assert stock.retransmissions > 30
    assert measured(simulator, loop(predictor=last_report)) == stock
    assert measured(simulator, loop(harq=Again())) == stock


def test_part_of_a_slot_is_charged_as_that(simulator):
    loop = pcm.ClosedLoop(FAMILY, SLOW, max_transmissions=4, margin_db=-1, harq=Again(0.25))
    point = measured(simulator, loop)
    assert point.retransmissions > 50 > 3 * point.block_errors
    assert point.throughput == point.delivered_bits / (N * (200 + point.retransmissions / 4))


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        (FAMILY, {}, 100),
        (FAMILY, {"payloads": [30, 95, 101]}, 95),
        ([pcm.MLCLink(codec.code) for codec in CODECS], {}, 90),
    ],
)
def test_the_source_takes_its_largest_code_within_the_rule(simulator, source, options, expected):
    loop = pcm.ClosedLoop(source, SLOW, rate_rule=lambda x, _: np.full(len(x), 100.7), **options)
    assert measured(simulator, loop).bits == 200 * expected


def test_a_rule_hears_of_the_first_transmissions_that_failed():
    heard = []

    def rule(sinr, failures):
        heard.append(failures)
        return np.where(np.arange(len(sinr)) == failures.shape[1], FAMILY.max_k, 20)

    loop = pcm.ClosedLoop(FAMILY, steady_channel(), rate_rule=rule, blocks_per_user=4)
    loop.run(6.0, 5 * 4, np.random.default_rng(0))
    assert [x.tolist() for x in heard] == [np.eye(5, x, dtype=bool).tolist() for x in range(4)]


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "gap"), [(1, 4), (4, 4), (7, 2)])
def test_no_part_sees_the_slot_that_it_predicts(delay, gap):
    seen = []

    def predictor(reports):
        assert reports.sinr.shape == (2, 3, N) and reports.channel is None
        return reports.sinr[:, :, 0]

    class Spy:
        def run(self, air):
            for _ in air.rounds:
                blocks = air.new_blocks()
                for _ in range(2):
                    known = blocks.forecast()[0]
                    blocks.send()
                    seen.append((known - 1 / blocks.no[-1][0, 0]).round().tolist())
                    blocks.turn or blocks.next_turn()

    options = {"report_delay": delay, "retransmission_delay": gap, "max_transmissions": 2}
    parts = {"predictor": predictor, "history": 3, "harq": Spy(), "blocks_per_user": 3}
    pcm.ClosedLoop(FAMILY, CLOCK, **options, **parts).run(0.0, 6, np.random.default_rng(0))
    assert seen == [[-delay - 2 * gap, -delay - gap, -delay]] * 6


def every_part():
    parts = {"predictor": last_report, "rate_rule": by_capacity, "harq": Again(0.5)}
    return pcm.ClosedLoop(own_links(), SLOW, max_transmissions=2, report_delay=1, **parts)


@pytest.mark.slow
def test_the_counts_are_the_same_on_threads_on_dask_and_from_the_store(tmp_path, cluster):
    cloudpickle = pytest.importorskip("cloudpickle")
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    cluster.add_worker()
    points = []
    for options in ({"num_workers": 1}, {"num_workers": 3}, {"scheduler": cluster.address}):
        with pcm.Simulator(**options, progress=False) as simulator:
            points.append(measured(simulator, every_part(), 2500))
    for _ in range(2):
        with pcm.Simulator(tmp_path / "runs.sqlite", progress=False) as simulator:
            points.append(measured(simulator, every_part(), 2500))
    assert points == points[:1] * 5 and points[0].throughput > 1
    assert len(pcm.load_curves(tmp_path / "runs.sqlite")) == 1


@pytest.mark.slow
def test_tuning_mends_a_bold_rule_and_sets_a_protocols_margins(simulator, tmp_path):
    class Cautious(Again):
        margins_db = (6.0,)

        def run(self, air):
            for _ in air.rounds:
                blocks = air.new_blocks(air.choose(self.margins_db[0]))
                blocks.send()
                for users in blocks.retries():
                    blocks.send(users)

    bold = pcm.ClosedLoop(FAMILY, SLOW, rate_rule=lambda x, f: 1.7 * by_capacity(x, f))
    timid = pcm.ClosedLoop(FAMILY, SLOW, harq=Cautious(), max_transmissions=3)
    for loop in bold, timid:
        tuned = loop.tuned(simulator, 10, blocks=150)
        assert measured(simulator, tuned).throughput > 1.3 * measured(simulator, loop).throughput
    assert tuned.settings()["harq_margins_db"][0] < Cautious.margins_db[0] == 6


VALUE = {"scale": 1.0}


def scaled_report(reports):
    return VALUE["scale"] * reports.sinr[:, -1]


def scaled_rule(sinr, failures):
    return by_capacity(VALUE["scale"] * sinr, failures)


class ScaledShare(Again):
    def run(self, air):
        Again(VALUE["scale"]).run(air)


class ScaledFamily(pcm.CodeFamily):
    def fill(self, sinr, k=None, **options):
        return super().fill(VALUE["scale"] * sinr, k, **options)


class ScaledRician(pcm.Rician):
    def receive(self, x, esno_db, rng, is_real=False):
        return super().receive(x, esno_db + 10 * np.log10(VALUE["scale"]), rng)


def scaled_link():
    def decode(y, no):
        return CODECS[1].decode(y * VALUE["scale"] ** 0.25, no)

    return pcm.CustomLink(90, N, CODECS[1].encode, decode, "scaled")


def ageing(blocks, slots, no):
    return lambda x, slot: faded(x, no, VALUE["scale"] ** (slot > 2))


LINKS = {
    "predictor": lambda: pcm.ClosedLoop(FAMILY, SLOW, predictor=scaled_report),
    "rule": lambda: pcm.ClosedLoop(FAMILY, SLOW, rate_rule=scaled_rule),
    "harq": lambda: pcm.ClosedLoop(FAMILY, SLOW, harq=ScaledShare(), max_transmissions=2),
    "link": scaled_link,
    "link in a loop": lambda: pcm.ClosedLoop([scaled_link()], SLOW),
    "family": lambda: pcm.ClosedLoop(ScaledFamily(N, "16qam"), SLOW),
    "fading": lambda: pcm.MLCLink(CODECS[1].code, channel=ScaledRician(2)),
    "forecast": lambda: pcm.ClosedLoop(
        FAMILY, pcm.CustomChannel(lambda x, no: faded(x, no, 1), "ageing", ageing), report_delay=4
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sionna_pcm.DesignWarning")
@pytest.mark.parametrize("name", LINKS)
def test_an_edit_starts_new_counts_and_its_undoing_finds_the_old(simulator, monkeypatch, name):
    link = LINKS[name]()
    before = measured(simulator, link)
    monkeypatch.setitem(VALUE, "scale", 0.25)
    edited = measured(simulator, link)
    with pcm.Simulator(progress=False) as other:
        assert edited == measured(other, LINKS[name]()) != before
    if name == "forecast":  # which has learned that the slot will be weaker
        assert edited.bler < 0.15
    monkeypatch.setitem(VALUE, "scale", 1.0)
    monkeypatch.setattr("sionna_pcm.simulation.workers.run_batch", None)
    assert measured(simulator, link) == before


def test_a_subclass_of_a_family_is_not_the_plain_one(simulator, monkeypatch):
    class Renamed(pcm.CodeFamily):
        pass

    monkeypatch.setitem(VALUE, "scale", 0.25)
    family = ScaledFamily(N, "16qam")
    assert Renamed(N, "16qam") == FAMILY != family == pickle.loads(pickle.dumps(family))
    assert type(pickle.loads(pickle.dumps(family.codebook([40]))).family) is ScaledFamily
    plain, own = (measured(simulator, pcm.ClosedLoop(x, SLOW)) for x in (FAMILY, family))
    assert own.throughput < 0.7 * plain.throughput


def test_what_cannot_be_keyed_is_warned_of_inside_a_loop(simulator):
    settings = configparser.ConfigParser()

    class Reading(pcm.MLCLink):
        def decode(self, y, no):
            return super().decode(y, no * settings.getfloat("rx", "factor", fallback=1))

    def reading(reports):
        return last_report(reports) * settings.getfloat("rx", "factor", fallback=1)

    for loop in (
        pcm.ClosedLoop([Reading(CODECS[0].code)], SLOW),
        pcm.ClosedLoop(FAMILY, SLOW, predictor=reading),
    ):
        measured(simulator, loop)
        with pytest.warns(pcm.StoreWarning, match="cannot be checked.*ConfigParser"):
            measured(simulator, loop)


class Lazy:
    def run(self, air):
        pass


def link_with(**functions):
    functions = {"encode": CODECS[0].encode, "decode": CODECS[0].decode} | functions
    return [pcm.CustomLink(40, N, **functions, name="odd")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"predictor": lambda r: r.sinr},
            r"predictor '<lambda>' must.*\[8, any\], got shape \[8, 1",
        ),
        ({"predictor": lambda r: r.sinr[:, 0] * np.nan}, "predictor.*free of NaN, got nan"),
        ({"predictor": lambda r: -r.sinr[:, 0]}, "predictor.*at least 0.*got -"),
        ({"predictor": lambda r: 1j * r.sinr[:, 0]}, "predictor.*real numbers"),
        ({"predictor": "kalman"}, "predictor must be None, 'wiener'.*got 'kalman'"),
        ({"predictor": "wiener"}, "complex channel estimates.*got 'slow'"),
        ({"history": 2}, "history must be 1 unless.*got 2"),
        ({"rate_rule": lambda x, _: 50}, r"rate_rule.*shape \[8\], got shape \[\]"),
        ({"rate_rule": lambda x, _: None}, "rate_rule.*got None"),
        ({"rate_rule": lambda x, _: np.full(len(x), -3)}, "rate_rule.*at least 0.*got -3"),
        ({"rate_rule": 3}, "rate_rule must be a callable.*got 3"),
        ({"harq": Again}, "harq must be one of.*run"),
        ({"harq": Lazy()}, "harq 'Lazy' must take new_blocks.*got 0"),
        ({"harq": Again(1.5), "margin_db": -5}, "share must be between.*got 1.5"),
        ({"harq": Again(np.nan), "margin_db": -5}, "share must be between.*got nan"),
        (
            {"source": link_with(encode=lambda b: b)},
            r"link 'odd' must return x.*got shape \[24, 40",
        ),
        ({"source": link_with(decode=lambda y, no: y)}, r"link 'odd' must return \(bits, passed\)"),
        (
            {"source": link_with(decode=lambda y, no: (no[:, :40], 1))},
            "bits from decode as 0 and 1",
        ),
    ],
)
def test_a_wrong_part_is_named_with_the_rule_and_the_value(simulator, options, message):
    options = {"source": FAMILY, "slot": SLOW, "max_transmissions": 2} | options
    with pytest.raises((TypeError, ValueError), match=message):
        measured(simulator, pcm.ClosedLoop(**options))


def test_a_part_that_raises_keeps_its_traceback_and_the_counts(tmp_path):
    def fragile(reports):
        return last_report(reports) if reports.users < 1000 else {}["too many"]

    store = tmp_path / "runs.sqlite"
    with pcm.Simulator(store, progress=False) as simulator, pytest.raises(KeyError) as caught:
        measured(simulator, pcm.ClosedLoop(FAMILY, SLOW, predictor=fragile), 5000)
    text = "".join(traceback.format_exception(caught.value))
    assert "in fragile" in text and "Raised in the predictor 'fragile'" in text
    assert pcm.load_curves(store)[0].points[0].blocks > 500


def test_an_own_code_is_as_good_as_ours_in_harq_and_never_passes_on_silence(simulator):
    codec = CODECS[1]
    own = pcm.CustomLink(90, N, codec.encode, codec.decode, "mine", channel=SLOW)
    ours = pcm.MLCLink(codec.code, channel=SLOW)
    assert measured(simulator, own) == measured(simulator, ours)
    twice = [measured(simulator, pcm.HARQLink(link, rv=[0, 0])) for link in (own, ours)]
    assert (
        twice[0].block_errors == pytest.approx(twice[1].block_errors, abs=1)
        and twice[0].block_errors
    )
    trusting = link_with(decode=lambda y, no: (np.zeros((len(y), 40)), np.ones(len(y))))[0]
    assert trusting.decode(np.zeros((2, N)), np.array([[np.inf], [1]]))[1].tolist() == [False, True]
    with pytest.warns(pcm.InputWarning, match="mean energy 4"):
        measured(simulator, link_with(encode=lambda bits: 2 * np.ones((len(bits), N)))[0])
