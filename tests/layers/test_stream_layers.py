"""`StreamEncoder` and `CancellingDecoder`, on the installed Sionna."""

import pickle

import numpy as np
import pytest
from helpers import add_noise, payloads
from stream_cases import covariances, rayleigh, sent, small_code

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna
CODE = small_code((20, 30))


@pytest.mark.parametrize(
    ("backend", "mode"),
    [("auto", "eager"), ("auto", "graph"), ("graph", "graph"), ("auto", "xla")],
)
def test_layers_give_what_the_codec_gives(backend, mode, line, unoptimized_graphs):
    code = small_code((20, 0, 44))
    bits, y, h = sent(code, 2, 4, 3, no=0.5)
    s = covariances(4, 3, 24, 2)
    encoder = pcm.StreamEncoder(code, backend=backend)
    options = {"list_size": 4, "return_crc_status": True, "arithmetic": "float32"}
    decoder = pcm.CancellingDecoder(code, backend=backend, **options)
    both = line.compile(lambda bits, *inputs: (encoder(bits), *decoder(*inputs)), mode)
    x, decoded, passed = map(np.asarray, both(*map(line.tensor, (bits, y, h, s))))
    codec = pcm.Codec(code, 4, arithmetic="float32")
    np.testing.assert_allclose(x.swapaxes(-1, -2), codec.encode(bits), atol=1e-6)
    expected, expected_status = codec.decode_streams(y, h, s)
    assert 0 < expected_status.mean() < 1
    np.testing.assert_array_equal(passed, expected_status)
    np.testing.assert_array_equal(decoded[passed], expected[passed])


@pytest.mark.parametrize("backend", ["native", "graph"])
def test_variances_silence_and_bad_input(backend, line):
    decoder = pcm.CancellingDecoder(
        CODE, list_size=1, return_crc_status=True, backend=backend, precision="double"
    )
    bits, y, h = sent(CODE, 3, 2)
    decoded, passed = map(np.asarray, decoder(y, h, np.array([0.01, np.inf])))
    assert (decoded.dtype, passed.tolist()) == (np.float64, [True, False])
    np.testing.assert_array_equal(decoded[0], bits[0])
    with pytest.raises(line.runtime_errors, match="h must be finite"):
        decoder(y, h * np.nan, np.array([0.01, 0.01]))
    with pytest.raises(ValueError, match=r"h must have shape \[2, 24, 3, 2\]"):
        decoder(y, h[..., :1], 0.1)
    with pytest.raises(TypeError, match="code must be a StreamCode"):
        pcm.StreamEncoder(CODE.codes[0])


def grid_of(users, **options):
    from sionna.phy.ofdm import ResourceGrid

    pilots = {"pilot_pattern": "kronecker", "pilot_ofdm_symbol_indices": [1]}
    return ResourceGrid(3, 15, 30e3, users, 2, num_guard_carriers=(1, 1), dc_null=True, **pilots)


def uplink(codes, grid, gains, line, no=1e-3):
    """Flat fades from each user to each receiver, of these `gains` [num_rx, num_tx]."""
    from sionna.phy.ofdm import LSChannelEstimator, ResourceGridMapper

    bits = payloads(codes[0], 6, len(codes))
    x = np.stack([pcm.StreamEncoder(code)(bits[:, i]) for i, code in enumerate(codes)], axis=1)
    x = np.asarray(ResourceGridMapper(grid)(line.tensor(x)))
    h = rayleigh(6, len(gains), 4, len(codes), 2) * np.array(gains)[:, None, :, None]
    y = line.tensor(add_noise(np.einsum("bxrus,bustf->bxrtf", h, x), no))
    no = line.tensor(np.float32(no))
    return bits, (y, *LSChannelEstimator(grid)(y, no), no)


def test_users_with_a_code_each_on_a_grid(line):
    codes, grid = [CODE, small_code((16, 34))], grid_of(2)
    bits, inputs = uplink(codes, grid, [[1, 1]], line)
    decoder = pcm.CancellingDecoder(codes, grid, list_size=4)
    np.testing.assert_array_equal(line.compile(decoder, "graph")(*inputs), bits)
    with pytest.raises(ValueError, match="code must be one for each of the 2 users"):
        pcm.CancellingDecoder([CODE] * 3, grid)
    with pytest.raises(ValueError, match=r"h_hat must have shape \[batch, num_rx=1"):
        decoder(inputs[0], inputs[1][..., :5], *inputs[2:])


def test_another_cells_streams_are_noise(line):
    from sionna.phy.mimo import StreamManagement

    grid = grid_of(2)
    bits, inputs = uplink([CODE] * 2, grid, [[3, 1], [1, 3]], line)  # the other user is stronger
    management = StreamManagement(np.array([[0, 1], [1, 0]]), 2)
    np.testing.assert_array_equal(pcm.CancellingDecoder(CODE, grid, management)(*inputs), bits)


def test_downlink_behind_sionnas_rzf_precoder(line):
    from sionna.phy.channel import ApplyOFDMChannel
    from sionna.phy.mimo import StreamManagement
    from sionna.phy.ofdm import ResourceGrid, ResourceGridMapper, RZFPrecoder

    grid = ResourceGrid(2, 12, 30e3, 1, 4)
    management = StreamManagement(np.ones((2, 1), int), 4)  # two users of two streams
    bits, h = payloads(CODE, 5, 2), line.tensor(rayleigh(5, 2, 2, 1, 6, 2, 12))
    streams = np.asarray(pcm.StreamEncoder(CODE)(bits)).reshape(5, 1, 4, 24)
    precoder = RZFPrecoder(grid, management, return_effective_channel=True)
    x, h_eff = precoder(ResourceGridMapper(grid)(line.tensor(streams)), h, alpha=1.0)
    y = ApplyOFDMChannel()(x, h, line.tensor(np.float32(0.01)))
    decoder = pcm.CancellingDecoder(CODE, grid, management)
    np.testing.assert_array_equal(decoder(y, h_eff, 0.0, 0.01), bits)


def test_saved_as_the_other_layers_are(line, tmp_path):
    grid = grid_of(1)
    bits, inputs = uplink([CODE], grid, [[1]], line)
    layers = pcm.StreamEncoder(CODE), pcm.CancellingDecoder(CODE, grid, list_size=4)
    if line.name == "torch":
        encoder, decoder = pickle.loads(pickle.dumps(layers))
        x, decoded = encoder(bits), decoder(*inputs)
    else:
        keras = pytest.importorskip("keras")
        given = [line.tensor(bits), *inputs[:2]]
        places = [keras.Input(x.shape[1:], dtype=x.dtype.name) for x in given]
        outputs = layers[0](places[0]), layers[1](*places[1:], 1e-3, 1e-3)
        keras.Model(places, outputs).save(tmp_path / "m.keras")
        x, decoded = keras.models.load_model(tmp_path / "m.keras")(given)
    np.testing.assert_array_equal(x, layers[0](bits))
    np.testing.assert_array_equal(decoded, bits)
