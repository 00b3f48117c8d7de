"""A user's channel keeps the simulator's promises."""

import sys

import numpy as np
import pytest
from helpers import run_python, system_level_model
from scipy.special import ndtr

import sionna_pcm as pcm
from sionna_pcm.seeding import seeded

CODE = pcm.construct(100, 64, "16qam")
UNCODED = pcm.construct(1, 1, "bpsk", crc_degree=None)
SCRIPT = """
import numpy as np, sionna_pcm as pcm
rng, SETTINGS = np.random.default_rng(), {"burst": 1e-9}
def noise(shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] * 1.0
def channel(x, no):
    no = no / np.random.exponential(size=(len(x), 1))
    return x + np.sqrt(no / 2) * noise(x.shape) * (1 + (rng.random() < SETTINGS["burst"])), no
channel = pcm.CustomChannel(channel, "fading")
link = pcm.MLCLink(pcm.construct(100, 64, "16qam"), list_size=8, channel=channel)
"""


def link_of(script):
    names = {"__name__": "users_script"}
    exec(script, names)
    return names["link"]


def measure(link, store=None, esno_db=12, **options):
    with pcm.Simulator(store, progress=False, **options) as simulator:
        return simulator.point(link, esno_db, target_errors=1000)


def on(function, code=CODE):
    return pcm.MLCLink(code, list_size=8, channel=pcm.CustomChannel(function, "mine"))


def test_block_fading_matches_theory():
    channel = link_of(SCRIPT).custom_channel
    point = measure(pcm.MLCLink(UNCODED, list_size=1, channel=channel), esno_db=0)
    assert point.bler == pytest.approx((1 - np.sqrt(1 / 2)) / 2, rel=0.1)


@pytest.mark.slow
def test_same_counts_for_any_workers_and_in_another_process(tmp_path, cluster):
    np.random.seed(1)
    expected = np.random.random()
    np.random.seed(1)
    point = measure(link_of(SCRIPT), tmp_path / "s.db", num_workers=1)
    cluster.add_worker()
    assert measure(link_of(SCRIPT), num_workers=4) == point != measure(link_of(SCRIPT), seed=1)
    assert measure(link_of(SCRIPT), scheduler=cluster.address) == point
    assert np.random.random() == expected
    resume = "pcm.MLCLink.run = None\npcm.Simulator('s.db').point(link, 12, target_errors=1000)"
    assert run_python("-c", SCRIPT + resume, cwd=tmp_path).returncode == 0


def test_edited_function_gets_new_counts(tmp_path):
    edits = [("", ""), ("", "\n# a remark\n"), ("1.0", "1.1"), ("1e-9", "1e-8"), ("1 + (", "2 - (")]
    for old, new in edits:
        with pcm.Simulator(tmp_path / "s.db", progress=False) as simulator:
            simulator.point(link_of(SCRIPT.replace(old, new, 1)), 12, max_blocks=10)
    assert len(pcm.load_curves(tmp_path / "s.db", channel="fading")) == 4


def test_counting_calls_is_no_edit(tmp_path):
    calls = []

    def counting(x, no):
        calls.append(len(x))
        return x + np.random.normal(size=x.shape), no

    assert measure(on(counting), tmp_path / "s.db") == measure(on(counting), tmp_path / "s.db")
    assert len(pcm.load_curves(tmp_path / "s.db")) == 1


def test_unseedable_noise_warns_and_is_measured_anew(tmp_path):
    level = {0: 1.0}
    link = on(lambda x, no: (x + level[0] * np.random.default_rng().normal(size=x.shape), no))
    with pcm.Simulator(tmp_path / "s.db", progress=False) as simulator:
        with pytest.warns(UserWarning, match="not repeatable"):
            assert simulator.curve(link, [11, 12], max_blocks=50).bler[1] == 1
        level[0] = 0.01
        assert simulator.point(link, 12, max_blocks=50).block_errors == 0
    assert [len(curve.points) for curve in pcm.load_curves(tmp_path / "s.db")] == [2]


@pytest.mark.parametrize("estimation_error", [0, 0.1])
def test_fades_from_a_fixed_seed_warn(estimation_error):
    def channel(x, no):
        no = no / np.random.default_rng(0).exponential(size=(len(x), 1))
        y = x + np.sqrt(no) * np.random.normal(size=x.shape)
        return y, no * np.random.lognormal(0, estimation_error, no.shape)

    with pytest.warns(UserWarning, match="the same fades in every call"):
        measure(on(channel))


def test_streams_of_unequal_fixed_gains_do_not_warn(recwarn):
    def channel(x, no):
        no = no * np.resize([1, 2, 4], (len(x), 1)) * np.linspace(1, 2, x.shape[1])
        return x + np.sqrt(no) * np.random.normal(size=x.shape), no

    assert measure(on(channel)).block_errors
    assert not recwarn


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, no: x, r"return \(y, no_eff\)"),
        (lambda x, no: (x[:, 1:], no), "one y for each symbol"),
        (lambda x, no: (x.T, no), "one y for each symbol"),
        (lambda x, no: (x * np.nan, no), "NaN"),
        (lambda x, no: (x, np.ones(64)), "no must"),
        (lambda x, no: (x, -no), "no must"),
        (lambda x, no: (x, 1 / (no < 0.01)), "ZeroDivisionError"),
        (lambda x, no: (x + np.random.default_rng(0).normal(size=x.shape), no), "same noise"),
    ],
)
def test_faulty_function(function, message):
    with pytest.raises(ValueError, match=f"channel 'mine'.*{message}"):
        measure(on(function))


def test_failure_loses_nothing_stored(tmp_path):
    link = on(lambda x, no: (x * (np.nan if no < 0.01 else 0.1), no))
    point = measure(link, tmp_path / "s.db", 0)
    with pytest.raises(ValueError, match="NaN"):
        measure(link, tmp_path / "s.db", 30)
    assert pcm.load_curves(tmp_path / "s.db")[0].points == (point,)


@pytest.mark.sionna
@pytest.mark.parametrize("mode", ["eager", "graph"])
def test_sionna_function(mode, line, tmp_path):
    from sionna.phy import config
    from sionna.phy.channel import AWGN
    from sionna.phy.mapping import BinarySource

    awgn = line.compile(AWGN(), mode if line.name == "tf" else "eager")
    link = on(lambda x, no: (awgn(x, line.tensor(np.float32(no))), no), UNCODED)
    config.seed = 5
    expected = np.asarray(BinarySource()([64]))
    config.seed = 5
    point = measure(link, esno_db=0, num_workers=3)
    np.testing.assert_array_equal(BinarySource()([64]), expected)
    assert point == measure(link, esno_db=0, num_workers=1)
    assert point.bler == pytest.approx(ndtr(-np.sqrt(2)), rel=0.1)


@pytest.mark.sionna
def test_setting_inside_a_sionna_block_is_an_edit(tmp_path):
    from sionna.phy.channel.tr38901 import TDL

    for spread in (30e-9, 300e-9, 300e-9):
        slot = pcm.OFDMSlot(TDL("A", spread, 3.5e9), 1)
        link = pcm.MLCLink(pcm.construct(100, 156, "qpsk"), list_size=8, channel=slot)
        with pcm.Simulator(tmp_path / "s.db", progress=False) as simulator:
            simulator.point(link, 5, max_blocks=10)
    assert len(pcm.load_curves(tmp_path / "s.db")) == 2


@pytest.mark.sionna
def test_the_lines_that_errors_suggest_work(simulator):
    from sionna.phy.channel import AWGN

    names = {"pcm": pcm, "np": np, "AWGN": AWGN, "power_gains": np.array([0.5, 1.5])}
    names |= {"model": system_level_model("UMi", 8, users=2, antennas=4), "resource_blocks": 1}
    code = pcm.construct(100, 156, "qpsk")
    for given in (names["power_gains"], names["model"]):
        with pytest.raises(ValueError, match="write channel=") as error:
            pcm.MLCLink(code, channel=given)
        link = pcm.MLCLink(code, channel=eval(str(error.value).split("channel=")[1], names))
        low, high = simulator.curve(link, [-20, 20], max_blocks=21).points
        assert (low.block_errors, high.block_errors) == (21, 0)


def test_every_gpus_generator_is_seeded_and_put_back(monkeypatch):
    torch = pytest.importorskip("torch")
    stand_ins = torch.Generator(), torch.Generator()
    for name, value in ("is_available", lambda: True), ("init", lambda: None):
        monkeypatch.setattr(torch.cuda, name, value)
    monkeypatch.setattr(torch.cuda, "default_generators", stand_ins)
    monkeypatch.delitem(sys.modules, "sionna.phy", raising=False)  # it would look for the devices

    def draws(seed):
        with seeded(seed):
            return [torch.rand((), generator=own).item() for own in stand_ins]

    before = [own.get_state().tolist() for own in stand_ins]
    assert draws(1) == draws(1)
    assert len({*draws(1), *draws(5)}) == 4
    assert [own.get_state().tolist() for own in stand_ins] == before
