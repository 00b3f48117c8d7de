"""Stored counts are used only while a channel answers as it did."""

import sys
from dataclasses import dataclass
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
    return lambda: __import__("my_settings").LEVEL


def in_an_interpolator(level, _):
    curve = interp1d([0, 1], [level, level])
    return lambda: curve(0.5)


def in_a_tensor(level, request):
    tensor = request.getfixturevalue("line").tensor(np.float32(level))
    return lambda: as_array(tensor)


def noisy(x, no):
    return x + np.sqrt(no / 2) * (np.random.normal(size=(*x.shape, 2)) @ [1, 1j]), no


def on(function):
    return pcm.MLCLink(CODE, list_size=8, channel=pcm.CustomChannel(function, "mine"))


def clipper(level):
    return on(lambda x, no: noisy(x / np.maximum(abs(x) / level(), 1), no))


def measure(link, store, esno_db=11):
    with pcm.Simulator(store, progress=False) as simulator:
        return simulator.curve(link, esno_db, max_blocks=100).points


@pytest.mark.parametrize(
    "hide",
    [
        *(in_slots, under_a_tuple, in_a_module, in_an_interpolator),
        pytest.param(in_a_tensor, marks=pytest.mark.sionna),
    ],
)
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
