"""What earlier releases stored still opens, and means the same."""

import pickle
import shutil

import numpy as np
import pytest
from helpers import FIXTURES

import sionna_pcm as pcm

CODE = pcm.MLCPolarCode.load(FIXTURES / "code_v1_plain.json")
EXTENDED = pcm.MLCPolarCode.load(FIXTURES / "code_v3_extension.json")
SIGNALS = np.load(FIXTURES / "signals_plain.npz")
SIZES = pcm.construct(60, 39, "16qam", channel="rayleigh").level_sizes


def test_pickled_links_and_results(simulator):
    stored = pickle.loads((FIXTURES / "objects_0.1.pickle").read_bytes())
    assert stored["codec"].code == CODE
    assert "BLER 0.1 at" in str(stored["required"])
    for curve in stored["curves"]:
        old, new = curve.points[0], simulator.point(curve.link, 6, max_blocks=500)
        assert curve.label in str(curve)
        assert new.bler_interval[0] < old.bler_interval[1]
        assert old.bler_interval[0] < new.bler_interval[1]


@pytest.mark.sionna
def test_keras_model():
    keras = pytest.importorskip("keras")
    model = keras.models.load_model(FIXTURES / "layers_0.1.keras")
    blocks = len(SIGNALS["bits"])
    x, bits, sizes = model([SIGNALS["bits"], np.full(blocks, 0.1), np.full(blocks, 60)])
    np.testing.assert_equal((x.numpy(), bits.numpy()), (SIGNALS["x"], SIGNALS["bits"]))
    assert tuple(sizes.numpy()[0]) == SIZES


@pytest.mark.sionna
def test_pickled_torch_layers():
    pytest.importorskip("torch")
    layers = pickle.loads((FIXTURES / "torch_layers_0.1.pickle").read_bytes())
    encoder, mapper, decoder, constructor = layers
    np.testing.assert_array_equal(mapper(encoder(SIGNALS["bits"])), SIGNALS["x"])
    np.testing.assert_array_equal(decoder(SIGNALS["y"], SIGNALS["no"]), SIGNALS["decoded"])
    assert tuple(constructor(60, 39).tolist()) == SIZES


def test_pickles_of_release_0_2_run_on_its_counts(tmp_path):
    stored = pickle.loads((FIXTURES / "objects_0.2.pickle").read_bytes())
    assert stored["codec"].code == pcm.MLCPolarCode.load(FIXTURES / "code_v2_whole.json")
    store = shutil.copy(FIXTURES / "store_0.2.sqlite", tmp_path)
    before = len(pcm.load_curves(store))
    with pcm.Simulator(store, progress=False) as simulator:
        for curve in stored["curves"]:
            assert simulator.point(curve.link, 6, max_blocks=300) == curve.points[0]
    assert len(pcm.load_curves(store)) == before
    assert [c.points for c in stored["loaded"]] == [c.points for c in pcm.load_curves(store)]


@pytest.mark.sionna
def test_pickled_slot_of_release_0_2(simulator):
    curve = pickle.loads((FIXTURES / "slot_0.2.pickle").read_bytes())
    old, new = curve.points[0], simulator.point(curve.link, 6, max_blocks=300)
    assert new.bler_interval[0] < old.bler_interval[1]
    assert old.bler_interval[0] < new.bler_interval[1]


@pytest.mark.sionna
def test_layers_of_release_0_2(line):
    if line.name == "tf":
        model = pytest.importorskip("keras").models.load_model(FIXTURES / "layers_0.2.keras")
        encoder, decoder = model.layers[1:3]
    else:
        encoder, decoder = pickle.loads((FIXTURES / "torch_layers_0.2.pickle").read_bytes())
    bits = SIGNALS["bits"].astype(np.float32)
    np.testing.assert_array_equal(decoder(8 * encoder(bits, rv=[0, 1]) - 4, rv=[0, 1]), bits)


def test_store_of_release_0_3(tmp_path):
    store = shutil.copy(FIXTURES / "store_0.3.sqlite", tmp_path)
    saved = pcm.load_curves(FIXTURES / "curves_0.3.json")
    assert {c.label: c.points for c in pcm.load_curves(store)} == {c.label: c.points for c in saved}
    link = pcm.HARQLink(pcm.MLCLink(EXTENDED, list_size=8), block_fading="independent")
    with pcm.Simulator(store, progress=False) as simulator:
        assert simulator.point(link, 0, max_blocks=300) == saved[0].points[0]
    assert len(pcm.load_curves(store)) == len(saved)


@pytest.mark.sionna
def test_layers_of_release_0_3(line):
    from sionna.phy.fec.polar import Polar5GEncoder

    if line.name == "tf":
        model = pytest.importorskip("keras").models.load_model(FIXTURES / "layers_0.3.keras")
        soft, control = model.layers[2:]
    else:
        soft, control = pickle.loads((FIXTURES / "torch_layers_0.3.pickle").read_bytes())
    bits = np.random.default_rng(0).integers(2, size=(5, EXTENDED.k)).astype(np.float32)
    coded, short = pcm.MLCPolarEncoder(EXTENDED)(bits), line.tensor(bits[:, :20])
    np.testing.assert_array_equal(np.asarray(soft(2 * coded - 1)) > 1, coded)
    sent = Polar5GEncoder(20, 64, "downlink")(short)
    np.testing.assert_array_equal(control(8 * sent - 4), short)


@pytest.mark.sionna
def test_pickles_of_release_0_3_keep_their_channels(simulator):
    stored = pickle.loads((FIXTURES / "objects_0.3.pickle").read_bytes())
    assert (stored["rician"], stored["mcs"]) == (pcm.Rician(2), pcm.mcs_table()[3])
    assert stored["statistics"].capacity.round(2).tolist() == [0.25, 0.72]
    assert stored["curves"][1].link.medium == pcm.Rician(2)
    for curve in stored["curves"]:
        old, new = curve.points[0], simulator.point(curve.link, 6, max_blocks=200)
        assert new.bler_interval[0] < old.bler_interval[1]
        assert old.bler_interval[0] < new.bler_interval[1]
