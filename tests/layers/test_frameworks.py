"""What is particular to Keras and XLA, or to PyTorch."""

import copy
import pickle

import numpy as np
import pytest
from helpers import payloads, run_python, transmit

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna
CODE = pcm.construct(30, 16, "16qam", crc_degree="CRC11")


@pytest.fixture
def tf():
    return pytest.importorskip("tensorflow")


@pytest.fixture
def keras(tf):
    return pytest.importorskip("keras")


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.mark.parametrize(("precision", "dtype"), [("single", "float32"), ("double", "float64")])
def test_functional_model_saves_and_loads(precision, dtype, keras, tmp_path):
    bits, no = keras.Input((3, 30), dtype=dtype), keras.Input((), dtype=dtype)
    x = pcm.MultilevelMapper(CODE, precision=precision)(
        pcm.MLCPolarEncoder(CODE, precision=precision)(bits)
    )
    decoder = pcm.MultistageSCLDecoder(CODE, 8, True, precision=precision)
    keras.Model([bits, no], [x, *decoder(x, no), decoder(x, 0.1)[0]]).save(tmp_path / "m.keras")
    model, sent = keras.models.load_model(tmp_path / "m.keras"), payloads(CODE, 5, 3)
    for outputs in (model([sent, np.ones(5)]), model.predict([sent, np.ones(5)], verbose=0)):
        symbols, decoded, passed, again = map(np.asarray, outputs)
        assert symbols.real.dtype == decoded.dtype == dtype
        np.testing.assert_equal((decoded, passed, again), (sent, True, sent))


def test_saved_model_loads_in_a_new_process(keras, tmp_path):
    keras.Sequential([keras.Input((30,)), pcm.MLCPolarEncoder(CODE)]).save(tmp_path / "m.keras")
    script = "import sionna_pcm, keras; print(keras.models.load_model('m.keras').layers[0].code)"
    result = run_python("-c", script, cwd=tmp_path)
    assert result.stdout.strip() == repr(CODE), result.stderr


def test_exported_model_runs_without_us(keras, tf, tmp_path):
    def model(**options):
        y = keras.Input((16,), dtype="complex64")
        return keras.Model(y, pcm.MultistageSCLDecoder(CODE, 4, **options)(y, 0.01))

    bits, y = transmit(CODE, 3, no=0.01)
    np.save(tmp_path / "y.npy", y)
    model().export(tmp_path / "m", verbose=False)
    script = (
        "import tensorflow as tf, numpy as np; "
        "np.save('b.npy', tf.saved_model.load('m').serve(np.load('y.npy')))"
    )
    assert run_python("-c", script, cwd=tmp_path).returncode == 0
    np.testing.assert_array_equal(np.load(tmp_path / "b.npy"), bits)
    with pytest.raises(ValueError, match="'graph' in a SavedModel"):
        model(backend="native").export(tmp_path / "n", verbose=False)
    traced, decoder = tf.Module(), pcm.MultistageSCLDecoder(CODE, 4)
    traced.decode = tf.function(lambda y: decoder(y, 0.01)).get_concrete_function(y)
    with pytest.raises(ValueError, match="backend='graph'"):
        tf.saved_model.save(traced, tmp_path / "t")


def test_output_shapes(keras):
    assert pcm.MultistageSCLDecoder(CODE).compute_output_shape((None, 3, 16)) == (None, 3, 30)
    decoder = pcm.MultistageSCLDecoder(CODE, return_crc_status=True)
    assert decoder.compute_output_shape((5, 16), ()) == ((5, 30), (5,))


def test_exported_torch_program_keeps_its_code(torch, tmp_path):
    bits, y = transmit(CODE, 3, no=0.01)
    inputs = torch.tensor(y), torch.tensor(0.01)
    program = torch.export.export(pcm.MultistageSCLDecoder(CODE, 8), inputs)
    torch.export.save(program, tmp_path / "m.pt2")
    torch.save(inputs, tmp_path / "inputs.pt")
    script = (
        "import numpy as np, torch, sionna_pcm as pcm\n"
        "others = [pcm.MultistageSCLDecoder(pcm.construct(30, 16, 'qam64')) for _ in range(3)]\n"
        "np.save('b.npy', torch.export.load('m.pt2').module()(*torch.load('inputs.pt')))"
    )
    result = run_python("-c", script, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    np.testing.assert_array_equal(np.load(tmp_path / "b.npy"), bits)


def test_constructor_saves_and_loads(keras, tmp_path):
    k, gains = keras.Input((), dtype="int32"), np.random.default_rng(0).exponential(size=100)
    keras.Model(k, pcm.MLCPolarConstructor("8psk", channel=gains)(k, 64)).save(tmp_path / "m.keras")
    sizes = keras.models.load_model(tmp_path / "m.keras")(np.array([70]))
    assert tuple(sizes.numpy()[0]) == pcm.construct(70, 64, "8psk", channel=gains).level_sizes


@pytest.mark.parametrize("jit_compile", [False, True])
def test_subclassed_model_with_unknown_batch(jit_compile, tf, keras):
    class Link(keras.Model):
        def __init__(self):
            super().__init__()
            self.encoder, self.mapper = pcm.MLCPolarEncoder(CODE), pcm.MultilevelMapper(CODE)
            self.decoder = pcm.MultistageSCLDecoder(CODE, 8)

        def call(self, bits):
            return self.decoder(self.mapper(self.encoder(bits)) + 0.02, 0.1)

    link = tf.function(
        Link(), input_signature=[tf.TensorSpec([None, None, 30])], jit_compile=jit_compile
    )
    assert link.get_concrete_function().structured_outputs.shape.as_list() == [None, None, 30]
    for bits in (payloads(CODE, 2, 3), payloads(CODE, 0, 1)):
        np.testing.assert_array_equal(link(bits), bits)


def test_under_xla_a_faulty_block_fails_alone(tf):
    bits, y = transmit(CODE, 6, no=0.01)
    no = np.full(y.shape, 0.01, np.float32)
    y[1, 5], no[3, 0], no[4, 2] = np.nan, np.nan, -1
    decoder = pcm.MultistageSCLDecoder(CODE, 8, return_crc_status=True)
    tf.function(decoder)(y[:1], no[:1])  # a native trace must not leak into the compiled one
    decoded, passed = map(np.asarray, tf.function(decoder, jit_compile=True)(y, no))
    assert passed.tolist() == [True, False, True, False, False, True]
    assert np.isin(decoded, (0, 1)).all()
    np.testing.assert_array_equal(decoded[passed], bits[passed])


def test_what_xla_cannot_do_is_explained(tf):
    with pytest.raises(ValueError, match="backend must be 'auto' or 'graph'"):
        tf.function(pcm.MultistageSCLDecoder(CODE, backend="native"), jit_compile=True)(
            transmit(CODE, 1)[1], 1.0
        )
    layer = pcm.MLCPolarConstructor("qpsk")
    sizes = tf.function(lambda k: layer(k, 16), jit_compile=True)(tf.constant([0, 16, 17]))
    assert sizes.numpy().tolist() == [[-1, -1], [16, 16], [-1, -1]]


def test_wrong_last_dimension_unknown_at_trace_time(tf):
    encoder = tf.function(pcm.MLCPolarEncoder(CODE), input_signature=[tf.TensorSpec([None, None])])
    with pytest.raises(tf.errors.InvalidArgumentError):
        encoder(np.zeros((2, 15), np.float32))


def test_graph_grows_with_log_n(tf):
    def operations(num_symbols):
        decoder = pcm.MultistageSCLDecoder(pcm.construct(20, num_symbols, "qpsk"), backend="graph")
        y = tf.TensorSpec([None, num_symbols], tf.complex64)
        graph = tf.function(lambda y: decoder(y, 1.0)).get_concrete_function(y).graph.as_graph_def()
        return sum(len(function.node_def) for function in graph.library.function)

    assert operations(1024) < 2.2 * operations(32)


def test_torch_layers_are_blocks_that_copy(torch):
    from sionna.phy import Block

    bits, y = transmit(CODE, 3, no=0.01)
    decoder = pcm.MultistageSCLDecoder(CODE, 8, device="cpu")
    assert isinstance(decoder, Block)
    copies = copy.deepcopy(decoder), pickle.loads(pickle.dumps(decoder))
    del decoder
    for duplicate in copies:
        np.testing.assert_array_equal(duplicate(torch.tensor(y, requires_grad=True), 0.01), bits)


def test_torch_autocast_leaves_the_crc_alone(torch):
    code = pcm.construct(3000, 1024, "16qam")
    bits, y = transmit(code, 2, no=0.01)
    with torch.autocast("cpu"):
        x = pcm.MultilevelMapper(code)(pcm.MLCPolarEncoder(code)(bits))
        _, passed = pcm.MultistageSCLDecoder(code, 1, True, backend="graph")(y, 0.01)
    np.testing.assert_array_equal(x, pcm.Codec(code).encode(bits))
    assert passed.all()


def test_torch_graph_decoder_never_reads_a_tensor_back(torch):
    from sionna_pcm.backends.graph.backend import decode
    from sionna_pcm.layers.torch.ops import TorchOps
    from sionna_pcm.transport.sources import source_of

    x = torch.empty(5, 16, device="meta")  # has no data, so any trip to the host would raise
    ops = TorchOps(torch.float32, "meta")
    bits, passed = decode(ops, source_of(CODE), (8,), "symbols", None, None, None, (), x, x, x)
    assert (bits.device.type, bits.shape, passed.shape) == ("meta", (5, 30), (5,))


def test_torch_compile_takes_no_once_shapes_are_dynamic():
    torch = pytest.importorskip("torch")
    torch.compiler.reset()
    decoder = torch.compile(pcm.MultistageSCLDecoder(CODE, 1), fullgraph=True, backend="aot_eager")
    for batch, known in (((8,), 1), ((8, 2), 1), ((5, 3), 2), ((4, 4), 1)):
        bits, y = transmit(CODE, *batch, no=1e-3)
        decoded = decoder(torch.from_numpy(y), torch.full(batch[:known], 1e-3))
        np.testing.assert_array_equal(decoded, bits)
