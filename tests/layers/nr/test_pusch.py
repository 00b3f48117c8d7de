"""Our PUSCH blocks beside Sionna's."""

import numpy as np
import pytest
from helpers import add_noise

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna


def configs(users=2):
    from sionna.phy.nr import PUSCHConfig

    made = [PUSCHConfig() for _ in range(users)]
    for user, config in enumerate(made):
        config.n_size_bwp, config.n_rnti, config.num_antenna_ports = 1, 1 + user, 4
        config.num_layers, config.precoding, config.tpmi = 2, "codebook", 1
        config.dmrs.dmrs_port_set = [2 * user, 2 * user + 1]
    return made


def through_a_channel(x, no, seed=0):
    """Eight antennas and flat fading, in either domain."""
    x = np.asarray(x)
    h = add_noise(np.zeros((len(x), 8, *x.shape[1:3])), 1.0, seed)
    return add_noise(np.einsum("brua,bua...->br...", h, x)[:, None], no, seed + 1), h


@pytest.mark.parametrize(
    ("options", "domain", "mode"),
    [
        ({}, "freq", "graph"),
        ({"scheme": "mlc"}, "time", "eager"),
        ({"scheme": "mlc", "shaping": True}, "freq", "graph"),
        ({"shaping": True}, "freq", "eager"),
    ],
)
def test_takes_the_place_of_sionnas(options, domain, mode, line):
    from sionna.phy.nr import PUSCHTransmitter

    mode = mode if line.name == "tf" else "eager"
    transmitter = pcm.PolarPUSCHTransmitter(configs(), output_domain=domain, **options)
    x, b = line.compile(lambda: transmitter(6), mode)()
    their_x, their_b = PUSCHTransmitter(configs(), output_domain=domain)(6)
    assert (x.shape, b.shape) == (their_x.shape, their_b.shape)
    if domain == "freq":
        np.testing.assert_allclose(x[..., 2, :], their_x[..., 2, :], atol=1e-6)  # the DMRS
    receiver = pcm.PolarPUSCHReceiver(
        transmitter, return_tb_crc_status=True, input_domain=domain, l_min=0, list_size=8
    )
    y, _ = through_a_channel(x, 0.01)
    y[0], no = add_noise(0 * y[0], 1.0), line.tensor(np.float32(0.01))
    b_hat, passed = map(np.asarray, line.compile(receiver, mode)(line.tensor(y), no))
    assert passed.tolist() == [[False, False]] + [[True, True]] * 5
    np.testing.assert_array_equal(b_hat[1:], np.asarray(b)[1:])


@pytest.mark.parametrize("options", [{}, {"scheme": "mlc"}, {"scheme": "mlc", "shaping": True}])
def test_users_with_equal_payloads_stay_apart(options, line):
    users = configs()
    for config in users:
        config.n_size_bwp = 8
    transmitter = pcm.PolarPUSCHTransmitter(users, return_bits=False, **options)
    x = np.asarray(transmitter(line.tensor(np.zeros((1, 2, transmitter.code.k), np.float32))))
    first, second = np.delete(x[0], 2, axis=-2).reshape(2, -1)
    assert abs(np.vdot(first, second)) < 0.07 * np.vdot(first, first).real
    assert np.vdot(first, first).real == pytest.approx(transmitter.code.num_symbols / 4, rel=0.1)


def test_detector_perfect_csi_and_harq(line):
    from sionna.phy.mimo import StreamManagement
    from sionna.phy.ofdm import EPDetector

    transmitter = pcm.PolarPUSCHTransmitter(configs(), return_bits=False, num_rvs=2)
    streams = StreamManagement(np.ones((1, 2), bool), 2)
    detector = EPDetector("bit", transmitter.resource_grid, streams, 4)
    receiver = pcm.PolarPUSCHReceiver(transmitter, "perfect", detector, list_size=8)
    b = np.random.default_rng(0).integers(2, size=(20, 2, transmitter.code.k)).astype(np.float32)
    ys, hs = [], []
    for rv in (0, 1):
        y, h = through_a_channel(transmitter(line.tensor(b), rv=rv), 0.6, 2 * rv)
        ys.append(line.tensor(y))
        hs.append(line.tensor(np.tile(h[:, None, ..., None, None], (14, 12))))
    no = line.tensor(np.float32(0.6))
    once, twice = (
        (np.asarray(b_hat) != b).any(axis=-1).sum()
        for b_hat in (receiver(ys[0], no, hs[0]), receiver(ys, no, hs, rv=[0, 1]))
    )
    assert twice < once / 2
    with pytest.raises(ValueError, match=r"mimo_detector must be None.*scheme='bicm'"):
        pcm.PolarPUSCHReceiver(pcm.PolarPUSCHTransmitter(configs(), scheme="mlc"), None, detector)


@pytest.mark.parametrize(("table", "index"), [(1, 0), (3, 0)])
def test_lowest_mcs(table, index, line):
    from sionna.phy.nr import PUSCHConfig

    config = PUSCHConfig()
    config.tb.mcs_index, config.tb.mcs_table = index, table
    transmitter = pcm.PolarPUSCHTransmitter(config, num_rvs=4, harq="extension")
    assert (transmitter.code.k, transmitter.code.n) == (config.tb_size, config.num_coded_bits)
    x, b = transmitter(4, rv=2)
    y, no = line.tensor(add_noise(np.asarray(x), 0.3)), line.tensor(np.float32(0.3))
    np.testing.assert_array_equal(pcm.PolarPUSCHReceiver(transmitter)([y], no, rv=[2]), b)


@pytest.mark.parametrize("options", [{"harq": "extension"}, {"scheme": "mlc"}])
def test_one_version_and_erased_rounds(options, line):
    from sionna.phy.nr import PUSCHConfig

    config, rv = PUSCHConfig(), 2 if "harq" in options else 0
    config.n_size_bwp = 1
    transmitter = pcm.PolarPUSCHTransmitter(config, num_rvs=3, **options)
    receiver = pcm.PolarPUSCHReceiver(transmitter, return_tb_crc_status=True, list_size=8)
    x, b = transmitter(2, rv=rv)
    for no in (0.01, 0.0):
        np.testing.assert_array_equal(receiver(x, no, rv=rv)[0], b)
    for y, no in ((x, np.inf), (x * np.inf, np.inf), (0 * x, 0.01)):
        np.testing.assert_array_equal(receiver([y, x], [no, 0.01], rv=[0, rv])[0], b)
        assert not np.asarray(receiver(y, no)[1]).any()
    with pytest.raises(Exception, match="NaN"):
        receiver(x * np.nan, 0.01)


@pytest.mark.parametrize(
    ("users", "layers", "mode"), [(2, 2, "graph"), (1, 1, "eager"), (1, 4, "eager")]
)
def test_cancelling_layers(users, layers, mode, line):
    from sionna.phy.nr import PUSCHTransmitter

    made = configs(users)
    if users == 1:
        made[0].dmrs.dmrs_port_set, made[0].num_layers = [], layers
    transmitter = pcm.PolarPUSCHTransmitter(made, cancelling=True, scheme="bicm")
    mode = mode if line.name == "tf" else "eager"
    x, b = line.compile(lambda: transmitter(6), mode)()
    their_x, their_b = PUSCHTransmitter(made)(6)
    assert (x.shape, b.shape, transmitter.code.num_streams) == (
        their_x.shape,
        their_b.shape,
        layers,
    )
    np.testing.assert_allclose(x[..., 2, :], their_x[..., 2, :], atol=1e-6)  # the DMRS
    assert np.linalg.norm(x) == pytest.approx(np.linalg.norm(their_x), rel=0.05)
    receiver = pcm.PolarPUSCHReceiver(transmitter, return_tb_crc_status=True, list_size=8)
    y, _ = through_a_channel(x, 0.01)
    y[0], no = 0, line.tensor(np.float32(0.01))
    b_hat, passed = map(np.asarray, line.compile(receiver, mode)(line.tensor(y), no))
    assert passed.tolist() == [[False] * users] + [[True] * users] * 5
    np.testing.assert_array_equal(b_hat[1:], np.asarray(b)[1:])
    with pytest.raises(ValueError, match="rv must be 0 under cancelling=True"):
        transmitter(1, rv=1)
