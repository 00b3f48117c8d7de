"""The stand-ins for Sionna's polar decoders, against its encoders and its own decoders."""

import copy
import inspect
import pickle

import numpy as np
import pytest
from helpers import run_python

import sionna_pcm as pcm
from benchmarks.shared.qpsk_llrs import transmit

pytestmark = [pytest.mark.sionna, pytest.mark.filterwarnings("ignore::UserWarning")]
FROZEN = np.array([0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 16, 17, 18])


@pytest.fixture(scope="module")
def polar():
    return pytest.importorskip("sionna.phy.fec.polar")


def errors(decoded, bits):
    return int((np.asarray(decoded) != bits).any(axis=-1).sum())


def results(decoder, llr):
    return tuple(map(np.asarray, decoder(llr)))


@pytest.mark.parametrize("name", ["Polar5GDecoder", "PolarSCLDecoder"])
def test_arguments_are_sionnas(name, polar):
    ours, theirs = (inspect.signature(getattr(m, name).__init__).parameters for m in (pcm, polar))
    named = [p for p in theirs.values() if p.kind != p.VAR_KEYWORD]
    assert [(ours[p.name].kind, ours[p.name].default) for p in named] == [
        (p.kind, p.default) for p in named
    ]
    positional = [p.name for p in named if p.kind == p.POSITIONAL_OR_KEYWORD]
    assert list(ours)[: len(positional)] == positional


def test_properties_are_sionnas(polar):
    encoder = polar.Polar5GEncoder(30, 100, "downlink")
    ours, theirs = (module.Polar5GDecoder(encoder, "SCL", 4) for module in (pcm, polar))
    sizes = "k_target", "n_target", "k_polar", "n_polar", "llr_max", "dec_type"
    for name in (*sizes, "ind_ch_int_inv", "ind_sub_int_inv", "ind_iil_inv"):
        np.testing.assert_equal(getattr(ours, name), getattr(theirs, name))
    for name in ("n", "k", "k_crc", "frozen_pos", "info_pos", "llr_max", "list_size"):
        np.testing.assert_equal(getattr(ours.polar_dec, name), getattr(theirs.polar_dec, name))


@pytest.mark.parametrize("channel_type", ["uplink", "downlink"])
def test_sizes(channel_type):
    from benchmarks.error_rates.polar5g import sweep

    swept = sweep(channel_type, step=131)
    assert swept["sizes"] > 12
    assert swept["failed_sizes"] == 0


# The expected errors are those of Sionna 2.2's list decoder on the same 1,000 blocks. It cannot
# decode more than two laps of repetition, so it was given the last code's summed LLRs.
@pytest.mark.parametrize(
    ("code", "esno_db", "expected"),
    [
        ((32, 100, "uplink"), -0.5, 239),
        ((70, 100, "uplink"), 4.0, 258),
        ((20, 108, "downlink"), -0.5, 154),
        ((12, 600, "uplink"), -13.0, 119),
    ],
    ids=["punctured", "shortened", "downlink", "repeated"],
)
def test_error_rate_is_sionnas(code, esno_db, expected, polar):
    encoder = polar.Polar5GEncoder(*code)
    bits, llr = transmit(encoder, 1000, esno_db)
    assert 0.85 * expected < errors(pcm.Polar5GDecoder(encoder, "SCL")(llr), bits) < 1.15 * expected


@pytest.mark.parametrize("dec_type", ["SC", "SCL", "BP"])
@pytest.mark.parametrize("precision", ["single", "double"])
def test_results_are_sionnas(dec_type, precision, polar, line):
    encoder = polar.Polar5GEncoder(20, 56, "downlink", precision=precision)
    llr = line.tensor(transmit(encoder, 60, 5.0)[1].reshape(3, 20, 56))
    ours, theirs = (
        results(m.Polar5GDecoder(encoder, dec_type, 4, 3, True, precision=precision), llr)
        for m in (pcm, polar)
    )
    assert [(x.shape, x.dtype) for x in ours] == [(x.shape, x.dtype) for x in theirs]
    both = ours[1] & theirs[1]
    np.testing.assert_array_equal(ours[0][both], theirs[0][both])
    assert (ours[1] != theirs[1]).sum() <= (0 if dec_type == "BP" else 3) < both.sum() < 60


@pytest.mark.parametrize("backend", ["native", "graph"])
def test_crc_bits_are_returned_as_decoded(backend, polar):
    from sionna.phy.fec.crc import CRCDecoder, CRCEncoder

    rng, crc = np.random.default_rng(0), CRCEncoder("CRC6")
    order = rng.permutation(18)
    inputs = np.asarray(crc(rng.integers(2, size=(300, 12)).astype("f")))[:, np.argsort(order)]
    codewords = np.asarray(polar.PolarEncoder(FROZEN, 32)(inputs))
    llr = (2 * codewords - 1 + rng.normal(size=codewords.shape)).astype("f") * 2
    options = {"ind_iil_inv": order, "return_crc_status": True, "backend": backend}
    decoded, passed = results(pcm.PolarSCLDecoder(FROZEN, 32, 8, "CRC6", **options), llr)
    np.testing.assert_array_equal(np.asarray(CRCDecoder(crc)(decoded[:, order])[1])[:, 0], passed)
    assert 10 < (~passed).sum() < errors(decoded, inputs) < 150


@pytest.mark.parametrize(("frozen", "n"), [([], 1), ([0], 2), ([], 4), ([0, 1, 2, 4], 8), ([7], 8)])
def test_a_full_list_is_maximum_likelihood(frozen, n):
    generator = np.array([[i & j == j for j in range(n)] for i in range(n) if i not in frozen])
    inputs = np.arange(1 << len(generator))[:, None] >> np.arange(len(generator)) & 1
    llr = np.random.default_rng(0).normal(size=(50, n))
    best = (llr @ (inputs @ generator % 2).T).argmax(axis=1)
    np.testing.assert_array_equal(pcm.PolarSCLDecoder(frozen, n, 128)(llr), inputs[best])


def test_shorter_lists_come_first(polar):
    encoder = polar.Polar5GEncoder(12, 32)  # its CRC6 lets wrong words pass

    def decode(*arguments, **options):
        decoder = pcm.Polar5GDecoder(encoder, *arguments, return_crc_status=True, **options)
        return results(decoder, transmit(encoder, 2000, -2.0)[1])

    (one, first), (four, second), (eight, _) = decode("SC"), decode("SCL", 4), decode("SCL")
    np.testing.assert_array_equal(decode("hybSCL")[0], np.where(first[:, None], one, eight))
    np.testing.assert_array_equal(
        decode("SCL", adaptive=True)[0],
        np.select([first[:, None], second[:, None]], [one, four], eight),
    )


def test_sionnas_bp_decoder_runs_in_a_graph(polar):
    tf, encoder = pytest.importorskip("tensorflow"), polar.Polar5GEncoder(14, 27)
    decoder, llr = pcm.Polar5GDecoder(encoder, "BP", num_iter=3), transmit(encoder, 20, 3.0)[1]
    np.testing.assert_array_equal(tf.function(decoder)(llr), decoder(llr))


@pytest.mark.parametrize("mode", ["graph", "xla"])
def test_compiled_with_any_batch(mode, polar, line):
    encoder = polar.Polar5GEncoder(14, 27)
    decoder = pcm.Polar5GDecoder(encoder, "SCL", return_crc_status=True, cpu_only=True)
    if line.name == "tf":
        spec = [line.tf.TensorSpec([None, None, 27])]
        compiled = line.tf.function(decoder, input_signature=spec, jit_compile=mode == "xla")
    else:
        backend = "inductor" if mode == "xla" else "aot_eager"
        compiled = line.torch.compile(decoder, fullgraph=True, dynamic=True, backend=backend)
    for batch in ((4, 10), (3, 2)):
        llr = transmit(encoder, np.prod(batch), 3.0)[1].reshape(*batch, 27)
        np.testing.assert_equal(results(compiled, line.tensor(llr)), results(decoder, llr))


@pytest.mark.parametrize("backend", ["native", "graph"])
def test_odd_input(backend, polar):
    encoder = polar.Polar5GEncoder(14, 27)
    decoder = pcm.Polar5GDecoder(encoder, "SCL", return_crc_status=True, backend=backend)
    bits, llr = transmit(encoder, 3, 20.0)
    llr[0], llr[1] = llr[0] * np.inf, 0
    decoded, passed = results(decoder, llr)
    assert passed.tolist() == [True, False, True]
    np.testing.assert_array_equal(decoded[passed], bits[passed])
    np.testing.assert_equal(results(decoder, llr[2].astype(int)), (bits[2], True))
    assert [x.shape for x in results(decoder, llr[:0])] == [(0, 14), (0,)]
    with pytest.raises(ValueError, match="llr_ch must be free of NaN"):
        decoder(llr * np.nan)
    with pytest.raises(ValueError, match=r"llr_ch must have shape \[..., n=27\]"):
        decoder(llr[:, 1:])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n": 48}, "n must be a power of 2, got 48"),
        ({"n": 1 << 40}, "n must be between 1 and 32768"),
        ({"frozen_pos": [0, 0, 1]}, "distinct positions from 0 to 31"),
        ({"frozen_pos": [-1]}, "distinct positions from 0 to 31"),
        ({"frozen_pos": [0.5]}, "frozen_pos must be a sequence of integers"),
        ({"crc_degree": "CRC24A"}, "must leave at least 24"),
        ({"ind_iil_inv": np.zeros(18, int)}, "ind_iil_inv must be a permutation"),
        ({"list_size": 0}, "list_size must be between"),
        ({"return_crc_status": True}, "return_crc_status=True needs a CRC"),
        ({"use_hybrid_sc": True}, "use_hybrid_sc=True needs a CRC"),
        ({"cpu_only": 1}, "cpu_only must be True or False"),
        ({"list_sise": 4}, "unknown keyword argument 'list_sise'"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pcm.PolarSCLDecoder(**{"frozen_pos": FROZEN, "n": 32, **changes})


def test_bad_5g_arguments(polar):
    with pytest.raises(TypeError, match="enc_polar must be a Polar5GEncoder"):
        pcm.Polar5GDecoder(polar.PolarEncoder(FROZEN, 32))
    with pytest.raises(ValueError, match="dec_type must be one of"):
        pcm.Polar5GDecoder(polar.Polar5GEncoder(20, 64), "ML")


def test_saved_and_loaded(polar, line, tmp_path):
    encoder = polar.Polar5GEncoder(20, 64, "downlink")
    decoder, llr = pcm.Polar5GDecoder(encoder, "SCL", 4), transmit(encoder, 20, 4.0)[1]
    if line.name == "tf":
        import keras

        given = keras.Input((64,))
        keras.Model(given, [decoder(given), decoder.polar_dec(given)]).save(tmp_path / "m.keras")
        loaded = keras.models.load_model(tmp_path / "m.keras")
        np.testing.assert_equal(results(loaded, llr), (decoder(llr), decoder.polar_dec(llr)))
        return
    for duplicate in (copy.deepcopy(decoder), pickle.loads(pickle.dumps(decoder))):
        np.testing.assert_array_equal(duplicate(llr), decoder(llr))
    program = line.torch.export.export(decoder, (line.tensor(llr),))
    line.torch.export.save(program, tmp_path / "m.pt2")
    np.save(tmp_path / "llr.npy", llr)
    script = (
        "import numpy as np, torch, sionna_pcm.torch\n"
        "np.save('b.npy', torch.export.load('m.pt2').module()(torch.tensor(np.load('llr.npy'))))"
    )
    result = run_python("-c", script, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    np.testing.assert_array_equal(np.load(tmp_path / "b.npy"), decoder(llr))


def test_the_baseline_link_is_sionnas_chain(polar):
    from sionna.phy.mapping import Demapper, Mapper

    from sionna_pcm.baselines.control_code import ControlCodeLink

    link, encoder = ControlCodeLink(100, 48, "16qam", 8), polar.Polar5GEncoder(100, 192)
    bits, rng = transmit(encoder, 100, 0.0)[0], np.random.default_rng(0)
    x = link.encode(bits)
    np.testing.assert_allclose(x, Mapper("qam", 4)(encoder(bits)), atol=1e-6)
    y, no = link.receive(x, np.full(100, 7.0), rng)
    expected = pcm.Polar5GDecoder(encoder, "SCL")(Demapper("app", "qam", 4)(y, no))
    assert errors(expected, link.decode(y, no)[0]) <= 1 < errors(expected, bits)


@pytest.mark.parametrize(
    ("k", "n", "kind", "is_standard"),
    [
        *[(64, 128, "uci", True), (32, 100, "uci", True), (40, 216, "dci", True)],
        *[(12, 32, "uci", False), (24, 96, "uci", False), (140, 384, "dci", False)],
        (360, 1088, "uci", False),
    ],
)
def test_where_sionnas_encoder_leaves_the_standard(k, n, kind, is_standard, polar):
    encoder = polar.Polar5GEncoder(k, n, "uplink" if kind == "uci" else "downlink")
    bits, codec = transmit(encoder, 4, 0.0)[0], pcm.Codec(pcm.construct_control(k, n, kind))
    ours, offset = (codec.encode(x).real < 0 for x in (bits, np.zeros(k)))
    assert offset.any() == (kind == "dci")  # the leading ones
    assert np.array_equal(ours ^ offset, encoder(bits)) == is_standard
