"""Stored counts are used only while a channel answers as it did."""

import enum
import functools
import logging
import os
import sqlite3
import sys
import threading
from collections import deque, namedtuple
from contextlib import closing
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np
import pytest
from scipy.interpolate import interp1d

import sionna_pcm as pcm
from sionna_pcm.inputs.checks import as_array

CODE = pcm.construct(384, 128, "64qam")


@dataclass(slots=True)
class Amplifier:
    level: float


def in_slots(level, _):
    amplifier = Amplifier(level)
    return lambda: amplifier.level


def under_a_tuple(level, _):
    table = {("pa", 0): level}
    return lambda: table["pa", 0]


def in_a_module(level, request):
    module = ModuleType("my_settings")
    module.LEVEL = level
    request.getfixturevalue("monkeypatch").setitem(sys.modules, "my_settings", module)

    def read():
        import my_settings

        return my_settings.LEVEL

    return read


def under_a_number(level, _):
    look_up = {3: level}.get
    return lambda: look_up(3)


def on_a_function(level, _):
    def read():
        return read.level

    read.level = level
    return read


def in_a_queue(level, _):
    queue = deque([level])
    return lambda: queue[0]


def in_the_environment(level, request):
    request.getfixturevalue("monkeypatch").setenv("LEVEL", str(level))
    return lambda: float(os.environ["LEVEL"])


def in_a_file(level, request):
    np.save(path := request.getfixturevalue("tmp_path") / "level.npy", level)
    return lambda: np.load(path)


def in_an_interpolator(level, _):
    curve = interp1d([0, 1], [level, level])
    return lambda: curve(0.5)


def in_a_tensor(level, request):
    tensor = request.getfixturevalue("line").tensor(np.float32(level))
    return lambda: as_array(tensor)


READABLE = in_slots, under_a_tuple, in_a_module, pytest.param(in_a_tensor, marks=pytest.mark.sionna)


def noisy(x, no):
    return x + np.sqrt(no / 2) * (np.random.normal(size=(*x.shape, 2)) @ [1, 1j]), no


def on(function):
    return pcm.MLCLink(CODE, list_size=8, channel=pcm.CustomChannel(function, "mine"))


def clipper(level):
    return on(lambda x, no: noisy(x / np.maximum(abs(x) / level(), 1), no))


def measure(link, store, esno_db=11):
    with pcm.Simulator(store, progress=False) as simulator:
        return simulator.curve(link, esno_db, max_blocks=100).points


@pytest.mark.filterwarnings("ignore:.*gets stored counts")
@pytest.mark.parametrize("hide", [*READABLE, in_an_interpolator])
def test_an_edit_is_seen_wherever_it_hides(hide, request, tmp_path, monkeypatch):
    store = tmp_path / "s.db"
    mild = measure(clipper(hide(1.6, request)), store, [11, 12])
    harsh = measure(clipper(hide(1.05, request)), store, [10, 11])
    assert mild[0].bler < 0.2 < 0.7 < harsh[1].bler
    assert [curve.points for curve in pcm.load_curves(store)] == [mild, harsh]
    monkeypatch.setattr(pcm.MLCLink, "run", None)
    assert measure(clipper(hide(1.6, request)), store, [11, 12]) == mild


@pytest.mark.parametrize("harq", [False, True])
def test_an_edit_in_place_that_shows_at_one_snr(harq, simulator):
    gains = {}
    link = on(lambda x, no: noisy(x * gains.get(round(no, 2), 1), no))
    link = pcm.HARQLink(link) if harq else link
    before = simulator.curve(link, [13, 20], max_blocks=50).points
    gains[0.01] = 0.1
    after = simulator.curve(link, [13, 20], max_blocks=50).points
    assert (before[1].block_errors, after[1].block_errors, after[0]) == (0, 50, before[0])


@pytest.mark.filterwarnings("error")
def test_filling_caches_is_no_edit(tmp_path, monkeypatch):
    by_noise, by_shape, by_text, seen, last = {}, {}, {}, [], {}

    def channel(x, no):
        by_noise.setdefault(no, no**0.5)
        by_shape.setdefault(len(x), np.ones(x.shape))
        by_text.setdefault(f"{no}", no)
        seen.extend({no} - set(seen))
        last.update(no=no, shape=x.shape)
        return noisy(x, no)

    points = measure(on(channel), tmp_path / "s.db", [10, 11])
    monkeypatch.setattr(pcm.MLCLink, "run", None)
    assert measure(on(channel), tmp_path / "s.db", [10, 11]) == points


def test_links_redesigned_at_each_snr_make_one_curve_for_each_version(tmp_path):
    def redesigned(level):
        channel = clipper(in_slots(level, None)).custom_channel
        return lambda esno_db: pcm.MLCLink(
            pcm.construct(100, 64, "16qam", method="ga", design_esno_db=esno_db), channel=channel
        )

    curves = [measure(redesigned(level), tmp_path / "s.db", [2, 8]) for level in (1.6, 0.8)]
    assert [curve.points for curve in pcm.load_curves(tmp_path / "s.db")] == curves


def rarely_erased(probability):
    """The replay's batch is too small to meet an erasure."""

    def channel(x, no):
        return x * (np.random.random((len(x), 1)) >= probability()), no

    code = pcm.construct(16, 32, "qpsk")
    return pcm.MLCLink(code, list_size=8, channel=pcm.CustomChannel(channel, "mine"))


def errors(link, store):
    with pcm.Simulator(store, progress=False) as simulator:
        return [simulator.point(link, snr, max_blocks=8000).block_errors for snr in (20, 21)]


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*gets stored counts")
@pytest.mark.parametrize("hide", [*READABLE, under_a_number, on_a_function])
def test_an_edit_to_rare_events_is_seen(hide, request, tmp_path, monkeypatch):
    store = tmp_path / "s.db"
    before = errors(rarely_erased(hide(2e-5, request)), store)
    edited = rarely_erased(hide(5e-4, request))
    assert errors(edited, store) == errors(edited, None) != before
    monkeypatch.setattr(pcm.MLCLink, "run", None)
    assert errors(rarely_erased(hide(2e-5, request)), store) == before


@pytest.mark.parametrize(
    ("hide", "place"),
    [
        (in_an_interpolator, r"curve \(interp1d\)"),
        (in_a_queue, r"queue \(deque\)"),
        (in_the_environment, "os.environ"),
        (in_a_file, "np.load"),
    ],
)
def test_what_cannot_be_read_is_named_once(hide, place, request, tmp_path, recwarn):
    link = rarely_erased(hide(2e-5, request))
    errors(link, tmp_path / "s.db")
    assert not recwarn
    with pytest.warns(UserWarning, match=f"channel 'mine'.*{place}.*new name") as caught:
        errors(link, tmp_path / "s.db")
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_a_search_does_not_warn_of_its_own_counts(simulator):
    link = clipper(in_a_queue(1.6, None))
    assert 9 < simulator.required_esno(link, 0.3, target_errors=30).esno_db < 12


def test_counts_stored_without_their_reach_are_used_with_a_warning(tmp_path, monkeypatch):
    before = errors(rarely_erased(in_slots(5e-4, None)), tmp_path / "s.db")
    with closing(sqlite3.connect(tmp_path / "s.db", isolation_level=None)) as store:
        store.execute("DELETE FROM replays WHERE family LIKE '% reach'")
    monkeypatch.setattr(pcm.MLCLink, "run", None)
    with pytest.warns(UserWarning, match="amplifier.level"):
        assert errors(rarely_erased(in_slots(5e-4, None)), tmp_path / "s.db") == before


def test_a_subclass_is_told_what_its_key_lacks(simulator):
    amplifier = Amplifier(1.0)

    class Amplified(pcm.MLCLink):
        def encode(self, bits, rv=0):
            return super().encode(bits, rv) * amplifier.level

    link = pcm.HARQLink(Amplified(CODE, list_size=8))
    simulator.point(link, 11, max_blocks=20)
    with pytest.warns(UserWarning, match=r"amplifier.level.*settings\(\)"):
        simulator.point(link, 11, max_blocks=20)


@pytest.mark.sionna
@pytest.mark.filterwarnings("error:.*gets stored counts")
def test_ordinary_code_gets_its_counts_without_a_warning(tmp_path, monkeypatch):
    from sionna.phy import Block
    from sionna.phy.channel import AWGN

    @dataclass
    class Settings:
        kind: enum.Enum = enum.Enum("Kind", "A B").A
        taps: tuple = namedtuple("Taps", "first")(1.0)
        ramps: dict = field(default_factory=dict)

    @functools.cache
    def window(length):
        return np.ones(length)

    class Mine(Block):
        def __init__(self):
            super().__init__()
            self.noise, self.rng, self.settings = AWGN(), np.random.default_rng(), Settings()
            self.lock, self.log, self.load = threading.Lock(), logging.getLogger("mine"), 1.0

        def call(self, x, no):
            return self.noise(x, no), no

        def send(self, x, no):
            import scipy.special

            self.settings.ramps[len(x)] = scipy.special.expit(self.load)
            return self(x * window(x.shape[1]).astype(np.float32), no)

    points = measure(on(Mine().send), tmp_path / "s.db", [10, 11])
    monkeypatch.setattr(pcm.MLCLink, "run", None)
    assert measure(on(Mine().send), tmp_path / "s.db", [10, 11]) == points
