"""Designs from Sionna's channel models."""

import numpy as np
import pytest
from helpers import add_noise, system_level_model

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna


def sionna_channel(kind):
    from sionna.phy.channel import AWGN, RayleighBlockFading
    from sionna.phy.channel.tr38901 import CDL, TDL, AntennaArray

    if kind == "cdl":
        antenna = AntennaArray(1, 1, "single", "V", "omni", 3.5e9)
        return CDL("B", 300e-9, 3.5e9, antenna, antenna, "uplink")
    if kind == "callable":
        return lambda x, no: (AWGN()(x, no), no)
    return TDL("A", 300e-9, 3.5e9) if kind == "tdl" else RayleighBlockFading(1, 1, 1, 1)


@pytest.mark.parametrize(
    ("kind", "like"),
    [("block", "rayleigh"), ("tdl", "rayleigh"), ("cdl", "rayleigh"), ("callable", "awgn")],
)
def test_sionna_channels_are_sampled_repeatably(kind, like):
    from sionna.phy import config
    from sionna.phy.mapping import BinarySource

    channel, codes = sionna_channel(kind), []
    for seed in (1, 2):
        config.seed = seed
        undisturbed = np.asarray(BinarySource()([64]))
        config.seed = seed
        codes.append(pcm.construct(512, 256, "16qam", channel=channel))
        np.testing.assert_array_equal(BinarySource()([64]), undisturbed)
        assert config.seed == seed
    assert codes[0].design_esno_db == codes[1].design_esno_db
    np.testing.assert_allclose(
        codes[0].level_sizes, pcm.construct(512, 256, "16qam", channel=like).level_sizes, atol=3
    )


@pytest.mark.parametrize("scenario", ["UMi", "UMa", "RMa"])
def test_path_loss_is_not_taken_for_fading(scenario):
    with pytest.raises(ValueError, match="channel must have a topology"):
        pcm.construct(768, 256, "64qam", channel=system_level_model(scenario, drops=0))
    code = pcm.construct(768, 256, "64qam", channel=system_level_model(scenario, drops=256))
    # Between AWGN and Rayleigh fading: some drops have a line of sight.
    assert 11 < code.design_esno_db < 13.5


def test_dataset_is_not_advanced_and_loses_its_path_loss():
    from sionna.phy.channel import CIRDataset

    def examples():
        rng = np.random.default_rng(0)
        for _ in range(300):
            paths = add_noise(np.zeros((1, 1, 1, 1, 30, 1)), 10 ** rng.uniform(-12, -8), rng)
            yield paths, np.zeros((1, 1, 30), np.float32)

    dataset = CIRDataset(examples, 4, 1, 1, 1, 1, 30, 1)
    dataset._iter = None  # any draw from it would now fail
    code, rayleigh = (pcm.construct(768, 256, "64qam", channel=c) for c in (dataset, "rayleigh"))
    assert code.design_esno_db == pytest.approx(rayleigh.design_esno_db, abs=0.2)
