"""Our `LDPC5GDecoder` and `TBDecoder` beside Sionna's."""

import numpy as np
import pytest
from helpers import add_noise

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna


def encoder_of(k, n, m=None, **options):
    from sionna.phy.fec.ldpc import LDPC5GEncoder

    return LDPC5GEncoder(k, n, m, **options)


def received(line, encoder, *batch, sigma, **options):
    """Payloads, their coded bits, and the LLRs of those after BPSK."""
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(*batch, encoder.k)).astype(np.float32)
    coded = np.asarray(encoder(line.tensor(bits), **options))
    y = 2 * coded - 1 + sigma * rng.normal(size=coded.shape)
    return bits, coded, (2 * y / sigma**2).astype(np.float32)


@pytest.mark.parametrize(
    ("k", "n", "m"),
    [(12, 40, None), (101, 333, None), (500, 600, 4), (3088, 6144, 6), (4000, 4400, 2)],
)
def test_any_encoder(k, n, m, line):
    encoder = encoder_of(k, n, m)
    bits, coded, llr = received(line, encoder, 2, 3, sigma=0.4)
    np.testing.assert_array_equal(pcm.LDPC5GDecoder(encoder)(llr), bits)
    np.testing.assert_array_equal(pcm.LDPC5GDecoder(encoder, return_infobits=False)(llr), coded)
    soft = pcm.LDPC5GDecoder(encoder, hard_out=False, return_infobits=False)(llr[0, 0])
    np.testing.assert_array_equal(np.asarray(soft) > 0, coded[0, 0])


def test_no_more_errors_than_sionnas(line):
    from sionna.phy.fec.ldpc import LDPC5GDecoder

    encoder = encoder_of(100, 200, 2)
    bits, _, llr = received(line, encoder, 600, sigma=0.83)
    ours, theirs = (
        (np.asarray(kind(encoder, num_iter=10)(line.tensor(llr))) != bits).any(axis=1).sum()
        for kind in (pcm.LDPC5GDecoder, LDPC5GDecoder)
    )
    assert 30 < ours < 0.85 * theirs


def test_soft_output_is_that_of_sionnas_layered_decoder(line):
    from sionna.phy.fec.ldpc import LDPC5GDecoder

    encoder = encoder_of(100, 200, 4)
    *_, llr = received(line, encoder, 4, sigma=1.2)
    options = {"hard_out": False, "return_infobits": False, "num_iter": 2}
    theirs = LDPC5GDecoder(encoder, cn_schedule="layered", **options)(line.tensor(llr))
    np.testing.assert_allclose(pcm.LDPC5GDecoder(encoder, **options)(llr), theirs, atol=0.02)


@pytest.mark.filterwarnings("ignore:XLA and a SavedModel")
@pytest.mark.parametrize("mode", ["graph", "xla"])
def test_in_a_compiled_graph(mode, line):
    encoder = encoder_of(40, 100)
    bits, _, llr = received(line, encoder, 5, sigma=0.4)
    mode = mode if line.name == "tf" else "graph"
    decoder = pcm.LDPC5GDecoder(encoder, num_iter=10)
    np.testing.assert_array_equal(line.compile(decoder, mode)(line.tensor(llr)), bits)


def test_iterations_for_one_call_and_silence(line):
    encoder = encoder_of(100, 200)
    bits, _, llr = received(line, encoder, 20, sigma=0.6)
    decoder = pcm.LDPC5GDecoder(encoder)
    np.testing.assert_array_equal(decoder(llr), bits)
    assert (np.asarray(decoder(llr, num_iter=1)) != bits).any()
    assert np.asarray(decoder(0 * llr)).all()  # not the word of zeros, which any CRC accepts
    assert decoder(llr[:0]).shape == (0, 100)


def test_redundancy_versions(line):
    if line.name == "tf":
        pytest.skip("the encoder of Sionna 1.2 has no versions")
    encoder = encoder_of(400, 480, 2)
    bits, _, llr = received(line, encoder, 10, sigma=0.8, rv=[0, 2])
    decoder = pcm.LDPC5GDecoder(encoder, harq_mode=True)
    np.testing.assert_array_equal(decoder(llr, rv=[0, 2]), bits)
    assert (np.asarray(decoder(llr[:, :1], rv=[0])) != bits).any()


def test_keras_model_saves_and_loads(line, tmp_path):
    keras = pytest.importorskip("keras")
    encoder = encoder_of(40, 100, 4)
    bits, _, llr = received(line, encoder, 5, sigma=0.4)
    keras.Sequential([keras.Input((100,)), pcm.LDPC5GDecoder(encoder)]).save(tmp_path / "m.keras")
    np.testing.assert_array_equal(keras.models.load_model(tmp_path / "m.keras")(llr), bits)


@pytest.mark.parametrize(
    "option",
    [
        {"cn_update": "minsum"},
        {"cn_schedule": "flooding"},
        {"return_state": True},
        {"v2c_callbacks": [print]},
        {"llr_max": 4},
    ],
)
def test_what_it_cannot_honour_points_to_sionna(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be .* Sionna's own layer"):
        pcm.LDPC5GDecoder(encoder_of(40, 100), **option)


def test_bad_input(line):
    decoder = pcm.LDPC5GDecoder(encoder_of(40, 100))
    with pytest.raises(ValueError, match=r"llr_ch must .*n=100.*99"):
        decoder(np.zeros((2, 99), np.float32))
    with pytest.raises(line.runtime_errors, match=r"llr_ch must be free of NaN"):
        decoder(np.full((2, 100), np.nan, np.float32))
    with pytest.raises(TypeError, match="encoder must be an LDPC5GEncoder"):
        pcm.LDPC5GDecoder("encoder")


def test_transport_blocks_in_sionnas_receiver(line):
    from sionna.phy.nr import PUSCHConfig, PUSCHReceiver, PUSCHTransmitter

    config = PUSCHConfig()
    config.carrier.n_size_grid = 28  # two code blocks
    transmitter = PUSCHTransmitter(config)
    x, b = transmitter(3)
    y = add_noise(np.asarray(x), 0.02)
    y[0] = add_noise(0 * y[0], 1.0)
    decoder = pcm.TBDecoder(transmitter)
    receiver = PUSCHReceiver(transmitter, tb_decoder=decoder, return_tb_crc_status=True)
    b_hat, passed = map(np.asarray, receiver(line.tensor(y), line.tensor(np.float32(0.02))))
    assert passed.ravel().tolist() == [False, True, True]
    np.testing.assert_array_equal(b_hat[1:], np.asarray(b)[1:])
