"""The four layers on a family, beside `Codec`."""

import pickle

import numpy as np
import pytest
from helpers import FIXTURES, add_noise

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna
FAMILY = pcm.CodeFamily.load(FIXTURES / "family_v1.json")
CODEC = pcm.Codec(FAMILY)


def layers(**options):
    kinds = pcm.MLCPolarConstructor, pcm.MLCPolarEncoder, pcm.MultilevelMapper
    decoder = pcm.MultistageSCLDecoder(FAMILY, return_crc_status=True, **options)
    return *(kind(FAMILY, **options) for kind in kinds), decoder


def link_of(constructor, encoder, mapper, decoder):
    def link(bits, sinr, noise):
        sizes = constructor(k=None, sinr=sinr)
        x = mapper(encoder(bits, sizes=sizes), sizes=sizes)
        return sizes, x, *decoder(x + noise, 1 / sinr, sizes=sizes)

    return link


def inputs(seed):
    rng = np.random.default_rng(seed)
    sinr = 10 ** rng.uniform(-1.5, 2.5, (3, 4, 1)) * rng.gamma(3, 1 / 3, (3, 4, FAMILY.num_symbols))
    bits = rng.integers(2, size=(3, 4, FAMILY.max_k)).astype(np.float32)
    return bits, sinr.astype(np.float32), add_noise(0 * sinr, 1 / sinr, seed)


def assert_like_codec(results, bits, sinr, noise):
    sizes = FAMILY.fill(sinr)
    x = CODEC.encode(bits, sizes=sizes)
    expected = sizes, x, *CODEC.decode(x + noise, 1 / sinr, sizes=sizes)
    np.testing.assert_equal(tuple(map(np.asarray, results)), expected)
    assert len(set(FAMILY.payload(sizes).ravel().tolist())) > 8


@pytest.mark.parametrize("mode", ["eager", "graph"])
def test_a_new_sinr_traces_nothing_again(line, mode):
    link = line.compile(link_of(*layers()), mode)
    for seed in range(3):
        if line.name == "torch" and seed:
            with line.torch.compiler.set_stance("fail_on_recompile"):
                results = link(*map(line.tensor, inputs(seed)))
        else:
            results = link(*map(line.tensor, inputs(seed)))
        assert_like_codec(results, *inputs(seed))
    if (line.name, mode) == ("tf", "graph"):
        assert link.experimental_get_tracing_count() == 1


def test_given_payloads_margins_and_one_row_for_all(line):
    constructor, encoder, mapper, decoder = layers(precision="double")
    bits, sinr, _ = inputs(0)
    k = np.arange(12).reshape(3, 4) * 20
    np.testing.assert_array_equal(FAMILY.payload(constructor(line.tensor(k), sinr=sinr)), k)
    np.testing.assert_array_equal(
        constructor(sinr=sinr, margin_db=3), FAMILY.fill(sinr, margin_db=3)
    )
    row = FAMILY.fill([10.0], 100)
    x = mapper(encoder(bits, sizes=row), sizes=row)
    assert np.asarray(x).dtype == np.complex128
    np.testing.assert_array_equal(decoder(x, 0.01, sizes=row)[0][..., :100], bits[..., :100])


def test_saved_layers(line, tmp_path):
    if line.name == "torch":
        link = link_of(*pickle.loads(pickle.dumps(layers())))
    else:
        keras = pytest.importorskip("keras")
        given = [keras.Input(x.shape[1:], dtype=x.dtype.name) for x in inputs(0)]
        keras.Model(given, link_of(*layers())(*given)).save(tmp_path / "link.keras")
        model = keras.models.load_model(tmp_path / "link.keras")

        def link(*values):
            return model(list(values))

    assert_like_codec(link(*map(line.tensor, inputs(0))), *inputs(0))


@pytest.mark.parametrize("backend", ["native", "graph"])
def test_wrong_sizes_and_bits_are_refused_in_both_back_ends(backend):
    encoder, bits = pcm.MLCPolarEncoder(FAMILY, backend=backend), np.zeros(FAMILY.max_k)
    with pytest.raises(ValueError, match=r"sizes must be at most \[78, 78, 0"):
        encoder(bits, sizes=[0, 0, 0, 0, 0, 30])
    with pytest.raises(ValueError, match="only 0 and 1"):
        encoder(bits + 2, sizes=[0, 30, 0, 0, 0, 0])


def test_one_compiled_graph_serves_all_sizes(line):
    if line.name != "tf":
        pytest.skip("XLA is TensorFlow's")
    family = pcm.CodeFamily(24, "16qam", crc_degree="CRC6")
    encoder, mapper = pcm.MLCPolarEncoder(family), pcm.MultilevelMapper(family)
    decoder, codec = pcm.MultistageSCLDecoder(family, 4, True), pcm.Codec(family, 4)

    def link(bits, sizes, noise):
        x = mapper(encoder(bits, sizes=sizes), sizes=sizes)
        return x, *decoder(x + noise, 0.1, sizes=sizes)

    compiled = line.compile(link, "xla")
    for rng in map(np.random.default_rng, range(3)):
        sizes = family.fill(rng.exponential(10, (20, 4)), rng.integers(0, 80, 20))
        bits = rng.integers(2, size=(20, family.max_k)).astype(np.float32)
        x = codec.encode(bits, sizes=sizes)
        noise = add_noise(0 * x, 0.1)
        expected = x, *codec.decode(x + noise, 0.1, sizes=sizes)
        is_idle = ~sizes.any(axis=1)
        sizes[is_idle] = 99  # which cannot raise there, and so spoils its block
        x[is_idle] = np.nan
        np.testing.assert_equal(tuple(map(np.asarray, compiled(bits, sizes, noise))), expected)
    assert compiled.experimental_get_tracing_count() == 1
    with pytest.raises(ValueError, match="sizes must come from outside under XLA"):
        line.compile(link_of(*layers()), "xla")(*inputs(0))


def test_a_demapper_of_sionnas_feeds_a_family():
    from sionna.phy.mapping import SymbolDemapper

    family, rng = pcm.CodeFamily(64, "16qam"), np.random.default_rng(0)
    mapper, sizes = pcm.MultilevelMapper(family), family.fill([9.0], k := rng.integers(1, 130, 30))
    bits = rng.integers(2, size=(30, family.max_k)) * (np.arange(family.max_k) < k[:, None])
    y = add_noise(
        np.asarray(mapper(pcm.MLCPolarEncoder(family)(bits, sizes=sizes), sizes=sizes)), 0.1
    )
    logits = SymbolDemapper(constellation=mapper.constellation)(y, np.float32(0.1))
    decoder = pcm.MultistageSCLDecoder(family, input_type="logits")
    np.testing.assert_array_equal(decoder(logits, sizes=sizes), bits)
    assert pcm.MultilevelMapper(FAMILY).constellation is None


def test_wrong_calls():
    (constructor, encoder, mapper, decoder), (bits, sinr, noise) = layers(), inputs(0)
    for call in (
        lambda: encoder(bits),
        lambda: decoder(noise, 1.0),
        lambda: mapper(np.zeros(FAMILY.n)),
    ):
        with pytest.raises(TypeError, match="sizes must be given"):
            call()
    with pytest.raises(ValueError, match=r"leading dimensions \[3, 4\].*got shape \[4, 6\]"):
        encoder(bits, sizes=FAMILY.fill(sinr[0]))
    with pytest.raises(TypeError, match=r"sizes must (be|hold) integers"):
        encoder(bits, sizes=FAMILY.fill(sinr).astype(np.float32))
    with pytest.raises(ValueError, match="sinr must be linear"):
        constructor(sinr=-sinr)
    with pytest.raises(TypeError, match="sinr must be given"):
        constructor(100)
    with pytest.raises(TypeError, match="sinr must be left out"):
        pcm.MLCPolarConstructor("qpsk")(10, 32, sinr=sinr)
