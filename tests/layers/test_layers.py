"""One checklist for the layers of Sionna 1.2 and 2."""

import numpy as np
import pytest
from helpers import (
    FIXTURES,
    add_noise,
    count_agreement_with_oracle,
    payloads,
    random_code,
    repeated_level_code,
    transmit,
    uninformative_blocks,
)

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna
CODE = pcm.construct(30, 16, "16qam", crc_degree="CRC11")
BACKENDS = ["native", "graph"]
MODES = ["eager", "graph", "xla"]


def decoder_for(code, list_size=8, **options):
    return pcm.MultistageSCLDecoder(code, list_size, return_crc_status=True, **options)


def arrays(tensors):
    return tuple(map(np.asarray, tensors))


@pytest.mark.parametrize(("seed", "list_size"), list(enumerate([1, 2, 3, 8, 8, 12, 3, 8, 32, 256])))
def test_graph_backend_decides_as_oracle(seed, list_size):
    code = random_code(seed)
    decoder = decoder_for(code, list_size, backend="graph")
    assert count_agreement_with_oracle(lambda y, no: arrays(decoder(y, no)), code, list_size) >= 3


@pytest.mark.parametrize("name", ["plain", "shaped"])
@pytest.mark.parametrize(
    ("mode", "backend"), [("eager", "auto"), ("eager", "graph"), ("graph", "auto"), ("xla", "auto")]
)
def test_stored_inputs_give_the_same_bits(name, mode, backend, line):
    code = pcm.MLCPolarCode.load(FIXTURES / f"code_v1_{name}.json")
    stored = np.load(FIXTURES / f"signals_{name}.npz")
    encoder, mapper = pcm.MLCPolarEncoder(code, backend=backend), pcm.MultilevelMapper(code)
    decoder = decoder_for(code, backend=backend)
    link = line.compile(lambda bits, y, no: (mapper(encoder(bits)), *decoder(y, no)), mode)
    outputs = link(*(line.tensor(stored[key]) for key in ("bits", "y", "no")))
    np.testing.assert_equal(arrays(outputs), (stored["x"], stored["decoded"], stored["passed"]))


@pytest.mark.parametrize("scheme", ["mlc", "bicm"])
def test_graph_backend_shapes_cross_qam_alike(scheme, line):
    code = pcm.MLCPolarCode.load(FIXTURES / f"code_v3_cross_{scheme}.json")
    stored = np.load(FIXTURES / f"signals_cross_{scheme}.npz")
    coded = pcm.MLCPolarEncoder(code, backend="graph")(line.tensor(stored["bits"]))
    np.testing.assert_array_equal(pcm.MultilevelMapper(code)(coded), stored["x"][:, 0])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("precision", "real"), [("single", np.float32), ("double", np.float64)])
def test_shapes_types_and_round_trip(backend, precision, real):
    code = pcm.construct(74, 8, "1024qam", crc_degree="CRC6")
    encoder = pcm.MLCPolarEncoder(code, precision=precision)
    mapper = pcm.MultilevelMapper(code, precision=precision)
    decoder = decoder_for(code, 2, backend=backend, precision=precision)
    for batch in ((), (0,), (2, 0, 3), (2, 3, 4)):
        bits = payloads(code, *batch)
        coded = encoder(bits)
        x = mapper(coded)
        assert (np.asarray(coded).dtype, np.asarray(x).real.dtype) == (real, real)
        assert (tuple(coded.shape), tuple(x.shape)) == ((*batch, 80), (*batch, 8))
        noisy = add_noise(np.asarray(x), 1e-6)
        for y, no in ((noisy, 0), (noisy, -1e-7), (noisy, 1e-6), (x, 1e6)):
            decoded, passed = arrays(decoder(y, no))
            assert (decoded.dtype, decoded.shape, passed.dtype, passed.shape) == (
                real,
                bits.shape,
                bool,
                batch,
            )
            np.testing.assert_equal((decoded, passed), (bits, True))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("adaptive", [False, True])
def test_every_shape_of_no_and_erasures(backend, adaptive):
    _, y = transmit(CODE, 2, 3, 4, no=0.12)
    decoder, codec = (
        decoder_for(CODE, backend=backend, adaptive=adaptive),
        pcm.Codec(CODE, 8, adaptive),
    )
    for shape in ((), (2,), (2, 3), (2, 1, 4), (1, 1, 1, 16), (2, 3, 4, 16)):
        no = np.random.default_rng(0).uniform(0.05, 0.3, shape).astype(np.float32)
        np.testing.assert_equal(arrays(decoder(y, no)), codec.decode(y, no))
    bits, y = transmit(CODE, 6, no=0.005)
    no = np.full(y.shape, 0.005)
    y[:, 3], no[:, 3], no[0] = 100, np.inf, np.inf
    decoded, passed = arrays(decoder(y, no))
    assert passed.tolist() == [False, True, True, True, True, True]
    np.testing.assert_array_equal(decoded[1:], bits[1:])
    assert np.asarray(decoder(add_noise(np.zeros((100, 16)), 1.0), 1.0)[1]).sum() <= 3


@pytest.mark.parametrize("precision", ["single", "double"])
def test_graph_backend_on_blocks_that_once_misled_it(precision):
    code = repeated_level_code()
    decoder = decoder_for(code, 3, backend="graph", precision=precision)
    assert count_agreement_with_oracle(lambda y, no: arrays(decoder(y, no)), code, 3, 12) == 12
    assert not np.asarray(decoder(*uninformative_blocks(code))[1])[:4].any()
    code = pcm.construct(384, 128, "64qam")
    bits, y = transmit(code, 300, no=0.07)
    sliced = code.points[np.abs(y[..., None] - code.points).argmin(axis=-1)]
    decoded, _ = decoder_for(code, backend="graph", precision=precision)(sliced, 0.07)
    nudged, _ = pcm.Codec(code, 8).decode(sliced + 1e-4, 0.07)
    ours, expected = ((np.asarray(b) != bits).any(axis=1).sum() for b in (decoded, nudged))
    assert ours <= expected + 4


def test_mapper_points_cannot_part_from_the_decoders():
    mapper = pcm.MultilevelMapper(CODE)
    for name, value in (("points", mapper.constellation.points * 2), ("center", True)):
        with pytest.raises(AttributeError, match=f"constellation.{name} must.*construct"):
            setattr(mapper.constellation, name, value)
    if hasattr(mapper.constellation.points, "mul_"):
        mapper.constellation.points.mul_(2)
    np.testing.assert_allclose(mapper.constellation(), CODE.points, atol=1e-6)


def test_real_samples_of_a_real_constellation():
    code = pcm.construct(20, 32, "4pam")
    bits, y = transmit(code, 3, no=0.01)
    np.testing.assert_equal(arrays(decoder_for(code)(y.real, 0.01)), (bits, True))


@pytest.mark.parametrize("mode", MODES)
def test_constructor(mode, line):
    layer = pcm.MLCPolarConstructor("64qam", method="rf1", channel="rayleigh")
    sizes = line.compile(lambda k: (layer(k, 156), layer(300, 156)), mode)
    k = np.array([[1, 300], [555, 920]], np.int32)
    expected = [pcm.construct(i, 156, "64qam", method="rf1", channel="rayleigh") for i in k.ravel()]
    table, single = arrays(sizes(line.tensor(k)))
    assert table.reshape(4, 6).tolist() == [list(code.level_sizes) for code in expected]
    assert tuple(single) == expected[1].level_sizes
    assert layer.construct(300, 156) == expected[1]


@pytest.mark.parametrize("mode", MODES)
def test_under_sim_ber_and_plot_ber(mode, line, simulator):
    from sionna.phy import config
    from sionna.phy.channel import AWGN
    from sionna.phy.mapping import BinarySource
    from sionna.phy.utils import PlotBER, ebnodb2no

    config.seed = 1
    encoder, mapper, decoder = (
        pcm.MLCPolarEncoder(CODE),
        pcm.MultilevelMapper(CODE),
        decoder_for(CODE),
    )
    source, channel, rate = BinarySource(), AWGN(), CODE.coderate

    def link(batch_size, ebno_db):
        no, bits = ebnodb2no(ebno_db, 4, rate), source([batch_size, 30])
        return bits, decoder(channel(mapper(encoder(bits)), no), no)[0]

    options = {"max_mc_iter": 2, "show_fig": False, "verbose": False, **line.sim_ber_options(mode)}
    _, bler = PlotBER().simulate(link, np.array([5.5]), 10_000, **options)
    expected = simulator.point(
        pcm.MLCLink(CODE, list_size=8), 5.5 + 10 * np.log10(30 / 16), target_errors=4000
    )
    assert float(bler[0]) == pytest.approx(expected.bler, rel=0.1)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("mode", ["eager", "graph"])
def test_bad_values_raise(backend, mode, line):
    decoder = line.compile(decoder_for(CODE, backend=backend), mode)
    y, no = np.zeros((2, 16), np.complex64), np.ones(2, np.float32)
    for bad_y, bad_no, message in (
        (y + np.nan, no, "y must"),
        (y, no * np.nan, "no must"),
        (y, -no, "no must"),
    ):
        with pytest.raises(line.runtime_errors, match=message):
            decoder(line.tensor(bad_y), line.tensor(bad_no))
    for layer, size in ((pcm.MLCPolarEncoder(CODE), 30), (pcm.MultilevelMapper(CODE), 64)):
        with pytest.raises(line.runtime_errors, match="only 0 and 1"):
            line.compile(layer, mode)(line.tensor(np.full((2, size), 0.5, np.float32)))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: pcm.MLCPolarEncoder(CODE)(np.zeros((2, 15))), ValueError, "k=30"),
        (lambda: pcm.MultilevelMapper(CODE)(np.zeros(32)), ValueError, "n=64"),
        (lambda: decoder_for(CODE)(np.zeros((2, 8), complex), 1.0), ValueError, "num_symbols=16"),
        (lambda: decoder_for(CODE)(np.zeros((2, 64)), 1.0), TypeError, "not LLRs"),
        (lambda: decoder_for(CODE)(np.zeros((2, 16), complex), np.ones(16)), ValueError, "no must"),
        (lambda: decoder_for(CODE)(np.zeros((2, 16), complex), 1j), TypeError, "no must"),
        (lambda: decoder_for(CODE, backend="gpu"), ValueError, "backend.*'gpu'"),
        (lambda: decoder_for(CODE, 0), ValueError, "list_size"),
        (lambda: decoder_for(CODE, listsize=4), TypeError, "'listsize'"),
        (lambda: pcm.MLCPolarEncoder(CODE, precision="half"), ValueError, "precision.*'half'"),
        (lambda: pcm.MultilevelMapper("16qam"), TypeError, "code must be"),
        (lambda: pcm.MLCPolarConstructor("16qam", metod="ga"), TypeError, "'metod'"),
        (lambda: pcm.MLCPolarConstructor("16qam")(300, 16), ValueError, "k=300"),
        (lambda: pcm.MLCPolarConstructor("16qam")(30.5, 16), TypeError, "k must be an integer"),
    ],
)
def test_errors(call, error, message):
    with pytest.raises(error, match=message):
        call()
