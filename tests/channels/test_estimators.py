"""Channel estimates against Sionna's, and the truth of their `no_eff`."""

import numpy as np
import pytest
from helpers import system_level_model

import sionna_pcm as pcm
from sionna_pcm.channels.slots.estimators import Lmmse, Windowed
from sionna_pcm.inputs.checks import as_array

PILOTS = (2, 11)


def normals(rng, *shape):
    return (rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5).astype(np.complex64)


def responses(slot, count, rng):
    """[slot, antenna, stream, symbol, subcarrier]."""
    frequencies = 3e4 * np.arange(slot._settings.num_subcarriers)
    parts = [
        (paths.real + 1j * paths.imag).swapaxes(-1, -2)
        @ np.exp(-2j * np.pi * paths.delays[..., None] * frequencies)
        for paths in slot._paths.draw(count, rng)
    ]
    return np.concatenate(parts).astype(np.complex64)


def estimate(estimator, at_pilots, no):
    """From the least-squares values [slot, antenna, pilot symbol, subcarrier] of all streams."""
    planes, weights, errors = estimator.at(no)
    streams = len(errors)
    found = np.stack([at_pilots[..., s::streams] for s in range(streams)], axis=2)
    return (weights * planes(found)[:, :, :, None]).sum(axis=-2)


def error(estimated, h):
    return np.mean(abs(estimated - h) ** 2)


def excess_db(slot, width, esno_db, blocks):
    """Of the worst OFDM symbol."""
    x = normals(np.random.default_rng(0), blocks, slot.num_symbols)
    y, no_eff = slot.draw(x, 10 ** (-esno_db / 10), 1)
    ratios = (abs(y - x) ** 2 / no_eff).reshape(blocks, -1, 12 * width).mean(axis=(0, 2))
    return abs(10 * np.log10(ratios)).max()


def scattered_model(users=1):
    """Each slot has a delay spread of its own, and some have far larger ones than most."""
    from sionna.phy.channel import ChannelModel

    class Scattered(ChannelModel):
        def __call__(self, batch_size, num_time_steps, sampling_frequency):
            spreads = np.random.lognormal(np.log(3e-7), 0.7, (batch_size, 1, users, 1))
            tau = spreads * np.random.exponential(size=(batch_size, 1, users, 8))
            return normals(np.random, batch_size, 1, users, users, 1, 8, 1) / 8**0.5, tau

    return Scattered()


@pytest.mark.sionna
@pytest.mark.parametrize(
    ("estimation", "streams", "pilots", "no"),
    [("lmmse", 1, (2,), 0.3), ("lmmse", 2, PILOTS, 0.01), ("linear", 2, (2, 7, 11), 0.05)],
)
def test_estimates_are_as_good_as_sionnas(estimation, streams, pilots, no, line):
    options = {"estimation": estimation, "pilot_symbols": pilots, "num_streams": streams}
    slot = pcm.OFDMSlot("TDL-C", 1, speed=30.0, normalize=False, backend="sionna", **options)
    rng, sionnas = np.random.default_rng(0), slot._blocks
    h = responses(slot, 200, rng)
    sent = as_array(sionnas._map(line.tensor(np.zeros((1, *sionnas._shape), np.complex64))))[0, 0]
    y = (h * sent).sum(axis=2) + no**0.5 * normals(rng, len(h), 1, 14, 12)
    theirs = as_array(sionnas.estimate(line.tensor(y[:, None]), np.float32(no))[0])[:, 0, :, 0]
    ours = estimate(slot._receiver._estimator, y[:, :, pilots] / sent.sum(axis=0)[pilots, :], no)
    assert 0.5 < error(ours, h) / error(theirs, h) < 1.01
    if estimation == "linear":  # the same lines, but for a factor on each element
        factors = ours / theirs
        np.testing.assert_allclose(factors, np.broadcast_to(factors[0], h.shape), atol=2e-3)


@pytest.mark.parametrize("streams", [1, 5])
def test_windows_lose_little_to_one_filter(streams):
    slot = pcm.OFDMSlot(scattered_model(streams), 45, normalize=False)
    rng, no = np.random.default_rng(0), 0.01
    told = slot._settings, PILOTS, slot._receiver.covariance
    h = responses(slot, 8, rng)
    own = np.arange(540) % streams == np.arange(streams)[:, None, None]
    at_pilots = (h[:, :, :, PILOTS] * own).sum(axis=2)
    at_pilots += (no / streams) ** 0.5 * normals(rng, *at_pilots.shape)
    windows, whole = (error(estimate(kind(*told), at_pilots, no), h) for kind in (Windowed, Lmmse))
    assert windows < 1.05 * whole < no


@pytest.mark.slow
@pytest.mark.parametrize("estimation", ["lmmse", "linear"])
@pytest.mark.parametrize(
    ("model", "width", "blocks", "options"),
    [
        ("TDL-C", 1, 2000, {"speed": 0.0, "pilot_symbols": [2]}),
        ("TDL-C300", 2, 2000, {"num_rx_antennas": 2, "normalize": False}),
        ("TDL-A", 1, 600, {"num_rx_antennas": 16, "num_streams": 12}),
        (
            "CDL-D",
            1,
            2000,
            {"num_rx_antennas": 4, "num_streams": 2, "pilot_symbols": [0, 4, 8, 13]},
        ),
    ],
)
def test_no_eff_is_true_on_every_symbol(model, width, blocks, options, estimation):
    options = {"speed": 120 / 3.6, "pilot_symbols": PILOTS} | options
    slot = pcm.OFDMSlot(model, width, estimation=estimation, **options)
    assert max(excess_db(slot, width, esno_db, blocks) for esno_db in (0, 35)) < 0.5


def test_least_squares_understate_the_error_at_speed():
    assert excess_db(pcm.OFDMSlot("TDL-C", 1, speed=120 / 3.6), 1, 35, 200) > 10


def test_the_widest_slot():
    slot = pcm.OFDMSlot("TDL-B100", 275, estimation="lmmse", pilot_symbols=PILOTS)
    assert slot.num_symbols == 275 * 144
    assert excess_db(slot, 275, 20, 16) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "width"), [("scattered", 100), ("UMi", 4)])
def test_no_eff_is_true_where_delays_vary(kind, width):
    model = scattered_model() if kind == "scattered" else system_level_model(kind, 256)
    slot = pcm.OFDMSlot(model, width, estimation="lmmse", pilot_symbols=PILOTS)
    assert excess_db(slot, width, 35, 256) < 0.5


def test_lmmse_comes_near_the_known_channel(simulator):
    def bler(estimation, esno_db):
        slot = pcm.OFDMSlot("TDL-C", 4, estimation=estimation, pilot_symbols=PILOTS, speed=8.0)
        link = pcm.MLCLink(code, list_size=8, channel=slot)
        return simulator.point(link, esno_db, target_errors=600, max_blocks=600).bler

    code = pcm.construct(576, 576, "qpsk", scheme="bicm", channel="rayleigh")
    assert bler("lmmse", 3.25) < bler("known", 2.5) < bler("lmmse", 2.5) < bler("linear", 4)


@pytest.mark.sionna
def test_sionnas_blocks_leave_like_errors():
    options = {"num_rx_antennas": 2, "pilot_symbols": PILOTS, "estimation": "lmmse"}
    slots = [pcm.OFDMSlot("TDL-A30", 1, backend=x, **options) for x in ("auto", "sionna")]
    x = normals(np.random.default_rng(0), 200, 144)
    ours, theirs = (error(slot.draw(x, 0.01, 0)[0], x) for slot in slots)
    assert 0.85 < ours / theirs < 1.08
    assert slots[0].settings() != slots[1].settings()


@pytest.mark.sionna
@pytest.mark.parametrize("spread_ns", ["A30", "B100", "C300"])
def test_conformance_profiles_have_their_delay_spreads(spread_ns):
    slot = pcm.OFDMSlot(f"tdl-{spread_ns}", 1)
    delays, powers = np.array(slot._paths.delays), slot._paths.scattered_powers
    spread = np.cov(delays * 1e9, aweights=powers, bias=True) ** 0.5
    assert (len(delays), spread) == (12, pytest.approx(int(spread_ns[1:]), rel=0.02))
    assert slot.name == f"TDL-{spread_ns}, 1 RB, 1x1, LS"


def test_pilots_and_estimators_keep_their_own_counts():
    def key(**options):
        return pcm.OFDMSlot("TDL-C", 1, name="one", **options).settings()["channel_digest"]

    assert key() == key(pilot_symbols=[2]) != key(pilot_symbols=[3])
    assert key(pilot_symbols=(11, 2)) == key(pilot_symbols=PILOTS)
    assert len({key(estimation=x) for x in ("ls", "linear", "lmmse", "known")}) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pilot_symbols": (2, 14)}, r"pilot_symbols must be .* 0 to 13, got \[2, 14\]"),
        ({"pilot_symbols": (-1,)}, r"pilot_symbols must .* got \[-1\]"),
        ({"pilot_symbols": (2, 2)}, "pilot_symbols must be 1 to 4 different"),
        ({"pilot_symbols": ()}, "pilot_symbols must"),
        ({"pilot_symbols": range(5)}, "pilot_symbols must be 1 to 4"),
        ({"pilot_symbols": (2.5,)}, "pilot_symbols must"),
        ({"estimation": "mmse"}, "estimation must .*lmmse.* got 'mmse'"),
        ({"num_streams": 7}, "num_streams must divide the 1200 subcarriers, which the pilots"),
        ({"delay_spread": 1e-6}, "delay_spread must be left to TDL-B100, got 1e-06"),
        ({"estimation": "lmmse", "backend": "sionna"}, "resource_blocks must keep the covariances"),
    ],
)
def test_bad_slots(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pcm.OFDMSlot("TDL-B100", 100, **options)


def test_estimator_and_pilots_on_the_command_line(run):
    command = (
        "compare --rate 1/2 --constellation qpsk --channel tdl-a30 --num-symbols 288 "
        "--schemes bicm --esno-db 30 --max-blocks 20 --quiet --estimation lmmse --pilot-symbols "
    )
    status, out, err = run(command + "2,11")
    assert status == 0, err
    assert "TDL-A30, 2 RB, 1x1, LMMSE, pilots 2 11" in out
    status, _, err = run(command + "2,14")
    assert status != 0
    assert "from 0 to 13" in err
