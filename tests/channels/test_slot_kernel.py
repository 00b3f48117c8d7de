"""The compiled slot against Sionna's blocks."""

import numpy as np
import pytest
from helpers import system_level_model

import sionna_pcm as pcm
from sionna_pcm.channels.slots.cdl_paths import CDLPaths
from sionna_pcm.channels.slots.equalizer import Grids
from sionna_pcm.channels.slots.model_paths import ModelPaths, named_model
from sionna_pcm.channels.slots.receiver import Receiver, noise_shape
from sionna_pcm.channels.slots.response import Paths
from sionna_pcm.channels.slots.sionna_slot import SlotBlocks
from sionna_pcm.channels.slots.slot_settings import SlotSettings
from sionna_pcm.channels.slots.tdl_paths import TDLPaths
from sionna_pcm.inputs.checks import as_array

pytestmark = pytest.mark.sionna


def normals(rng, *shape):
    return (rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5).astype(np.complex64)


def gains_of(pieces):
    return np.concatenate([paths.real + 1j * paths.imag for paths in pieces])


@pytest.mark.parametrize(
    ("blocks", "estimation", "normalize", "antennas", "streams", "users", "no"),
    [
        (1, "ls", True, 1, 1, 1, 0.1),
        (3, "known", False, 2, 1, 1, 1e-3),
        (4, "ls", True, 4, 2, 1, 0.03),
        (3, "ls", True, 5, 4, 2, 0.3),
        (2, "known", True, 2, 3, 3, 0.1),
        (2, "ls", False, 3, 3, 1, 100.0),
    ],
)
def test_same_output_on_the_same_paths_and_noise(
    blocks, estimation, normalize, antennas, streams, users, no, line
):
    s = SlotSettings(None, blocks, estimation, normalize, 3e4, antennas, streams, num_users=users)
    times = {3: (0, 4, 11), 2: (2, 11)}.get(blocks, (2,))
    rng, oracle, width = np.random.default_rng(0), SlotBlocks(s, times), s.num_subcarriers
    a = normals(rng, 3, 1, antennas, users, streams // users, 5, 14) / 4
    a += normals(rng, *a.shape[:-1], 1)
    tau = rng.uniform(0, 2e-6, (3, 1, users, 5)).astype(np.float32)
    x = normals(rng, 3, streams, 14 - len(times), width)
    layout = noise_shape(s, 3)
    noise = rng.normal(0, (no / 2) ** 0.5, layout).astype(np.float32)
    on_grid = (noise[..., 0, :] + 1j * noise[..., 1, :]).transpose(0, 3, 2, 1, 4)
    on_grid = on_grid.reshape(3, 1, antennas, 14, -1)[..., :width].copy()
    pilots = as_array(oracle.grid.pilot_pattern.pilots).sum(axis=(0, 1))
    on_grid[..., times, :] *= (pilots / abs(pilots)).reshape(
        -1, width
    )  # the kernel's pilots are real
    noiseless = oracle.apply
    oracle.apply = lambda x, h, _: noiseless(x, h) + line.tensor(on_grid)
    sent = x.reshape(3, users, streams // users, -1)
    expected = oracle.through(sent, np.float32(no), line.tensor(a), line.tensor(tau))

    gains = a.reshape(3, antennas, streams, 5, 14)
    paths = Paths(gains.real, gains.imag, tau.repeat(streams // users, axis=2))
    y, no_eff = np.empty_like(x), np.empty(x.shape, np.float32)
    receiver = Receiver(s, times, None)
    receiver.receive(receiver.tuned(no), paths, noise, Grids(x, y, no_eff))
    np.testing.assert_allclose(y.ravel(), as_array(expected[0]).ravel(), rtol=2e-3, atol=1e-3)
    np.testing.assert_allclose(no_eff.ravel(), as_array(expected[1]).ravel(), rtol=2e-3, atol=1e-6)


@pytest.mark.parametrize("profile", ["TDL-C", "TDL-D"])
def test_drawn_gains_match_sionnas(profile):
    from sionna.phy import config

    s = SlotSettings(profile, 1, "ls", True, 3e4, num_rx_antennas=2, speed=100.0)
    source, config.seed = TDLPaths.of(s), 1
    ours = gains_of(source.draw(1000, np.random.default_rng(0)))[:, :, 0]
    a, tau = map(as_array, named_model(s)(1000, 14, 3e4))
    theirs = a[:, 0, :, 0, 0]
    np.testing.assert_allclose(source.delays, tau[0, 0, 0], rtol=1e-6)
    powers = [np.mean(abs(g) ** 2, axis=(0, 1, 3)) for g in (ours, theirs)]
    np.testing.assert_allclose(*powers, rtol=0.08)

    def moments(gains):
        h = np.exp(-2j * np.pi * np.outer(np.arange(8) * 2e5, source.delays)) @ gains
        in_time = np.mean(h * h[..., :1].conj(), axis=(0, 1, 2))
        in_frequency = np.mean(h * h[:, :, :1].conj(), axis=(0, 1, 3))
        across = np.mean(h[:, 0] * h[:, 1].conj())
        return [*in_time, *in_frequency, across, h.mean() / 2, np.mean(abs(h) ** 4) / 3]

    np.testing.assert_allclose(moments(ours), moments(theirs), atol=0.06)


@pytest.mark.parametrize("profile", ["CDL-B", "CDL-D"])
def test_drawn_rays_match_sionnas(profile):
    """Over antennas, streams and time, up to the start of the next slot."""
    from sionna.phy import config
    from sionna.phy.channel.tr38901 import CDL, AntennaArray

    s = SlotSettings(profile, 1, "ls", True, 3e4, num_rx_antennas=2, num_streams=2, speed=80.0)
    source, config.seed = CDLPaths.of(s), 1
    paths_at = source.over_time(4000, 2, np.random.default_rng(0))
    ours = np.concatenate([gains_of(paths_at(0))[..., ::5], gains_of(paths_at(1))[..., :1]], -1)
    a, tau = map(as_array, named_model(s)(1500, 4, 3e4 / 5))
    np.testing.assert_allclose(np.sort(source.delays), tau[0, 0, 0], rtol=1e-5)
    ours, theirs = ours[..., np.argsort(source.delays, kind="stable"), :], a[:, 0, :, 0]
    powers = [np.sort(np.mean(abs(g) ** 2, axis=(0, 1, 2, 4))) for g in (ours, theirs)]
    np.testing.assert_allclose(*powers, rtol=0.15)

    def moments(gains):
        by_path = gains.swapaxes(3, 4).reshape(len(gains), 16, -1)
        covariance = np.mean(by_path @ by_path.conj().swapaxes(1, 2), axis=0)
        h = by_path @ np.exp(-2j * np.pi * tau[0, 0, 0] * 1e6)
        return [*covariance.ravel(), *h.mean(axis=0) / 2, np.mean(abs(h) ** 4) / 6]

    np.testing.assert_allclose(moments(ours), moments(theirs), atol=0.07)

    def ageing(gains):
        """Of the clusters' powers, which tells whose angles give the Doppler shifts."""
        power = abs(gains) ** 2 / np.mean(abs(gains) ** 2, axis=(0, 1, 2, 4), keepdims=True)
        return np.mean((power[..., -1] - power[..., 0]) ** 2)

    # On a downlink, both lines of Sionna take the shifts from the user's angles.
    array = AntennaArray(1, 1, "single", "V", "omni", s.carrier_frequency)
    speeds = {"min_speed": s.speed, "max_speed": s.speed}
    downlink = CDL(profile[-1], s.delay_spread, 3.5e9, array, array, "downlink", **speeds)
    at_the_user = as_array(downlink(3000, 4, 3e4 / 5)[0])[:, 0, :, 0]
    assert ageing(ours) == pytest.approx(ageing(at_the_user), rel=0.1)


def test_slow_gains_are_interpolated_without_loss():
    model = system_level_model("UMi", 3, users=2)
    model.set_topology(ut_velocities=model._scenario.ut_velocities * 0 + 5)
    source = ModelPaths(pcm.OFDMSlot(model, 1)._settings)
    assert source._times_needed(14) < 7
    ((exact, _),) = source.impulse_responses(3, np.random.default_rng(0))
    gains = gains_of(source.draw(3, np.random.default_rng(0)))
    np.testing.assert_allclose(gains.ravel(), exact.ravel(), atol=2e-5 * abs(exact).max())


@pytest.mark.parametrize("no", [0, 1e-10, 1e10])
@pytest.mark.parametrize(("antennas", "streams"), [(2, 2), (1, 4)])
def test_extreme_noise_gives_usable_output(no, antennas, streams):
    slot = pcm.OFDMSlot(
        "TDL-A", 1, num_rx_antennas=antennas, num_streams=streams, estimation="known"
    )
    x = normals(np.random.default_rng(0), 7, 156)
    y, no_eff = slot.draw(x, no, 0)
    assert np.isfinite(y).all()
    assert (no_eff > 0).all()
    if no < 1 and streams <= antennas:
        np.testing.assert_allclose(y, x, atol=0.01)
    else:
        assert np.median(no_eff) > max(no / 10, 0.5)
