"""Channels that run on in time, for the closed loop."""

import pickle

import numpy as np
import pytest
from scipy.constants import speed_of_light
from scipy.special import j0

import sionna_pcm as pcm

FAMILY = pcm.CodeFamily(64, "16qam")
SCRIPT = """
import numpy as np, sionna_pcm as pcm
rng = np.random.default_rng()
def normals(*shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5
def over_time(blocks, slots, no):
    gains = [normals(blocks, 1)]
    for _ in range(1, slots):
        gains.append(MEMORY * gains[-1] + (1 - MEMORY**2) ** 0.5 * normals(blocks, 1))
    def send(x, slot):
        no_eff = no / abs(gains[slot]) ** 2
        return x + no_eff**0.5 * normals(*x.shape), no_eff
    return send
def function(x, no):
    no_eff = no / abs(normals(len(x), 1)) ** 2
    return x + no_eff**0.5 * normals(*x.shape), no_eff
channel = pcm.CustomChannel(function, "drifting", over_time)
"""
pytestmark = pytest.mark.filterwarnings("ignore:reports of")


def drifting(memory):
    names = {"__name__": "users_script", "MEMORY": memory}
    exec(SCRIPT, names)
    return names["channel"]


def measure(channel, store=None, workers=1, **options):
    loop = pcm.ClosedLoop(FAMILY, channel, **{"report_delay": 2, "list_size": 8} | options)
    with pcm.Simulator(store, progress=False, num_workers=workers) as simulator:
        return simulator.point(loop, 8, target_errors=400, max_blocks=400)


def steady(x, no):
    return x, no


def steady_over_time(blocks, slots, no):
    return lambda x, slot: (x, no * (1 + slot))


@pytest.mark.slow
def test_reports_age_and_retransmissions_help():
    still, moving = measure(drifting(1.0)), measure(drifting(0.5))
    assert moving.throughput < 0.75 * still.throughput
    again = measure(drifting(0.5), max_transmissions=3, retransmission_delay=1)
    assert again.mean_transmissions > 1.05
    assert again.bler < moving.bler / 2


def test_an_episode_follows_its_seed_alone():
    channel, x = drifting(1.0), np.ones((5, 64), np.complex64)
    first, same, other = (channel.episode(5, 3, 0.1, seed) for seed in (1, 1, 2))
    early, late = first(x, 0), first(x, 2)
    np.testing.assert_array_equal(same(x, 2)[0], late[0])
    np.testing.assert_array_equal(early[1], late[1])
    assert not (early[0] == late[0]).any()
    assert not (other(x, 2)[1] == late[1]).any()


def test_stored_counts_are_used_until_over_time_changes(tmp_path, monkeypatch):
    store = tmp_path / "counts.sqlite"
    first = measure(drifting(0.9), store)
    assert measure(drifting(0.9), workers=2) == first
    assert measure(drifting(0.5), store) == measure(drifting(0.5)) != first
    monkeypatch.setattr(pcm.ClosedLoop, "run", None)
    assert measure(drifting(0.9), store) == first


def test_over_time_is_pickled():
    copy = pickle.loads(pickle.dumps(pcm.CustomChannel(steady, "mine", steady_over_time)))
    assert copy.episode(1, 3, 1.0, 0)(np.ones((1, 4)), 2)[1].tolist() == [[3] * 4]


@pytest.mark.parametrize(
    ("over_time", "message"),
    [
        (None, "give it over_time="),
        (3, "over_time must be a callable .* got 3"),
        (lambda blocks, slots, no: None, r"'mine' must return send\(x, slot\)"),
        (lambda blocks: None, r"'mine' must run on over_time\(.*TypeError"),
        (lambda *_: lambda x, slot: (x[:, 1:], 1.0), "'mine' gave a wrong output"),
        (lambda *_: lambda x, slot: (x, [1.0][slot]), r"slot=\d, got IndexError"),
    ],
)
def test_a_bad_over_time(over_time, message):
    with pytest.raises(Exception, match=message):
        measure(pcm.CustomChannel(steady, "mine", over_time))


def test_a_slot_lasts_as_long_as_nrs():
    """Four slots at 30 kHz take 2 ms."""
    slot = pcm.OFDMSlot("TDL-C", 1, speed=150 * speed_of_light / 3.5e9)
    paths_at = slot._paths.over_time(1000, 5, np.random.default_rng(0))
    early, late = (np.concatenate([paths.real for paths in paths_at(time)]) for time in (0, 4))
    correlation = np.sum(early * late) / np.sum(early**2)
    assert correlation == pytest.approx(j0(2 * np.pi * 150 * 2e-3), abs=0.025)
