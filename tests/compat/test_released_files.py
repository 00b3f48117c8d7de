"""What earlier releases stored still opens, and means the same."""

import pickle
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from helpers import FIXTURES, run_python

import sionna_pcm as pcm
from sionna_pcm.sionna_line import sionna_version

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


@pytest.mark.filterwarnings("error:.*stored counts")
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


def rerun(store, link):
    """The point, and how many curves the store has gained by it."""
    before = len(pcm.load_curves(store))
    with pcm.Simulator(store, progress=False) as simulator:
        point = simulator.point(link, 6, max_blocks=200)
    return point, len(pcm.load_curves(store)) - before


@pytest.mark.sionna
@pytest.mark.filterwarnings("error:.*stored counts")
def test_release_0_4_keeps_its_counts_but_for_integers_on_fades(tmp_path):
    stored = pickle.loads((FIXTURES / "objects_0.4.pickle").read_bytes())
    store, curves = shutil.copy(FIXTURES / "store_0.4.sqlite", tmp_path), stored["curves"]
    assert rerun(store, curves[0].link) == (curves[0].points[0], 0)
    assert [rerun(store, curves[1].link)[1] for _ in range(2)] == [1, 0]
    assert rerun(store, pcm.MLCLink(CODE, arithmetic="float32"))[1] == 1
    if sionna_version().startswith("2.2"):  # which a slot's key holds
        assert [rerun(store, c.link) for c in curves[2:]] == [(c.points[0], 0) for c in curves[2:]]
    assert [c.points for c in pcm.load_curves(store)[:4]] == [c.points for c in curves]


def test_counts_that_release_0_4_may_have_added_to_get_a_warning(tmp_path):
    store = shutil.copy(FIXTURES / "store_0.3.sqlite", tmp_path)
    with closing(sqlite3.connect(store)) as db, db:  # as that release described them
        db.execute(
            "UPDATE configurations SET settings = json_set(settings, '$.about.harq_method', 'x')"
        )
    link = pcm.HARQLink(pcm.MLCLink(EXTENDED, list_size=8), block_fading="independent")
    for _ in range(2):
        with pytest.warns(UserWarning, match="0.4.0 may have made on 16-bit integers"):
            assert rerun(store, link)[1] == 0


@pytest.mark.sionna
def test_loops_and_layers_of_release_0_4(line, simulator):
    stored = pickle.loads((FIXTURES / "objects_0.4.pickle").read_bytes())
    for curve in stored["loops"]:
        new = simulator.point(curve.link, 10, max_blocks=200)
        assert new.throughput == pytest.approx(curve.points[0].throughput, rel=0.1)
    signals = np.load(FIXTURES / "signals_family.npz")
    bits, sizes = signals["bits"].astype(np.float32), signals["sizes"]
    if line.name == "tf":
        model = pytest.importorskip("keras").models.load_model(FIXTURES / "layers_0.4.keras")
        x, decoded = model([bits, sizes])
    else:
        layers = pickle.loads((FIXTURES / "torch_layers_0.4.pickle").read_bytes())
        constructor, encoder, mapper, decoder, plain_encoder, plain_mapper, polar = layers
        np.testing.assert_allclose(constructor(sinr=signals["sinr"]), sizes, atol=1)
        np.testing.assert_array_equal(plain_mapper(plain_encoder(SIGNALS["bits"])), SIGNALS["x"])
        assert polar(line.tensor(np.full((1, 8), 3, np.float32))).tolist() == [[0, 0, 0, 1]]
        x = mapper(encoder(bits, sizes=sizes), sizes=sizes)
        decoded = decoder(x, 0.1, sizes=sizes)
    np.testing.assert_array_equal(x, signals["x"])
    np.testing.assert_array_equal(decoded, stored["codec"].decode(x, 0.1, sizes=sizes)[0])


def test_a_search_through_all_modules_imports_no_framework():
    """As `pickle` makes for an object without `__module__`, such as within `torch.compile`."""
    script = (
        "import sys; sys.modules.update(keras=None, tensorflow=None, torch=None)\n"
        "import sionna_pcm; before = set(sys.modules)\n"
        "own = [x for name, x in sys.modules.items() if name.startswith('sionna_pcm')]\n"
        "print(any(hasattr(x, 'no_such_name') for x in own), set(sys.modules) - before)\n"
        "print(hasattr(sys.modules['sionna_pcm.tf.layers'], 'MLCPolarEncoder'))"
    )
    result = run_python("-c", script)
    assert result.stdout.split() == ["False", "set()", "False"], result.stderr
