"""The same checks on fixed codes and on families, in both back ends, against the naive oracle."""

import numpy as np
import oracle
import pytest
from helpers import FIXTURES, TIE, add_noise

import sionna_pcm as pcm
from sionna_pcm.code import family as family_module

FAMILIES = {
    "three kinds of matching": lambda: pcm.CodeFamily(70, "16qam", crc_degree="CRC6"),
    "no CRC": lambda: pcm.CodeFamily(16, "8psk", crc_degree=None),
    "two constellations": lambda: pcm.CodeFamily(13, ["bpsk", "4pam"], crc_degree="CRC6"),
    "shaped": lambda: pcm.CodeFamily(32, "16qam", crc_degree="CRC6", shaping=True),
}
BACKENDS = ["native", pytest.param("graph", marks=pytest.mark.sionna)]


class Ends:
    """Both ends of a link in one back end."""

    def __init__(self, code, backend, kind="symbols"):
        self.code, self.backend, self.kind = code, backend, kind

    def encode(self, bits, rv=None, **sizes):
        if self.backend == "native":
            return pcm.Codec(self.code).encode(bits, rv, **sizes)
        coded = pcm.MLCPolarEncoder(self.code, backend="graph")(bits, rv, **sizes)
        return np.asarray(pcm.MultilevelMapper(self.code)(coded, **sizes))

    def decode(self, *inputs, **options):
        if self.backend == "native":
            codec = pcm.Codec(self.code, 4, arithmetic="float32")
            return (codec.decode if self.kind == "symbols" else codec.decode_logits)(
                *inputs, **options
            )
        layer = pcm.MultistageSCLDecoder(self.code, 4, True, backend="graph", input_type=self.kind)
        return tuple(map(np.asarray, layer(*inputs, **options)))


def blocks_of(family, count, seed=0):
    """Sizes from the least payload to the largest, payloads, and noise near their limit."""
    rng, length = np.random.default_rng(seed), family.num_symbols
    k = np.linspace(family.num_blocks, family.max_k, count).astype(int)
    sinr = 2 ** ((k[:, None] + 6) / length) * rng.uniform(0.5, 2.5, (count, length))
    bits = rng.integers(2, size=(count, family.max_k)) * (np.arange(family.max_k) < k[:, None])
    return family.fill(sinr, k), bits.astype(np.float32), (1 / sinr).astype(np.float32)


def assert_as_oracle(code, y, no, bits, passed):
    expected, status, closest_call = oracle.decode(code, y, no, 4)
    is_same = np.array_equal(bits[: code.k], expected) and passed == status
    assert (is_same or closest_call < TIE) and not bits[code.k :].any()


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.usefixtures("unoptimized_graphs")
def test_a_family_and_its_fixed_codes_decide_as_the_oracle(name, backend):
    family = FAMILIES[name]()
    (sizes, bits, no), ends = blocks_of(family, 14), Ends(family, backend)
    sizes[3] = 0
    y = add_noise(x := ends.encode(bits, sizes=sizes), no)
    y[5], no[5] = x[5], 1e6  # an exact codeword
    decoded, passed = ends.decode(y, no, sizes=sizes)
    assert not (x[3].any() or decoded[3].any() or passed[3])
    assert passed[5] and (decoded[5] == bits[5]).all()
    for row in {*range(14)} - {3, 5}:
        code = family.code(sizes[row])
        np.testing.assert_array_equal(x[row], pcm.Codec(code).encode(bits[row, : code.k]))
        assert_as_oracle(code, y[row], no[row], decoded[row], passed[row])
    fixed = Ends(code := family.code(sizes[8]), backend)
    np.testing.assert_array_equal(fixed.encode(bits[8, : code.k]), x[8])
    assert_as_oracle(code, y[8], no[8], *fixed.decode(y[8], no[8]))


@pytest.mark.parametrize("backend", BACKENDS)
def test_logits_and_repeats_of_a_family(backend):
    family = FAMILIES["three kinds of matching"]()
    sizes, bits, no = blocks_of(family, 10)
    twice = Ends(family, backend).encode(bits, [0, 0], sizes=sizes)
    y = add_noise(twice, 2 * no[:, None])
    expected = Ends(family, "native").decode(y.mean(axis=1), no, sizes=sizes)
    logits = -(np.abs(y[..., None] - family.bands[0].points) ** 2) / (2 * no[:, None, :, None])
    found = Ends(family, backend, "logits").decode(logits, rv=[0, 0], sizes=sizes)
    np.testing.assert_equal(found, expected)
    assert 2 <= expected[1].sum() < 10


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("shaping", [False, True])
@pytest.mark.usefixtures("unoptimized_graphs")
def test_a_segmented_family_is_its_segmented_codes(backend, shaping, monkeypatch):
    if (backend, shaping) == ("graph", True):
        pytest.skip("its parts are tested above")
    monkeypatch.setattr(family_module.block_lengths, "__defaults__", (40,))
    family = pcm.CodeFamily(110, "16qam", crc_degree="CRC6", shaping=shaping)
    (sizes, bits, no), ends = blocks_of(family, 12), Ends(family, backend)
    y = add_noise(x := ends.encode(bits, sizes=sizes), no * 0.9)
    decoded, passed = ends.decode(y, no * 0.9, sizes=sizes)
    for row, code in enumerate(map(family.code, sizes)):
        fixed = Ends(code, "native")
        assert (code.num_blocks, code.k) == (3, family.payload(sizes[row]))
        np.testing.assert_array_equal(x[row], fixed.encode(bits[row, : code.k]))
        expected, status = fixed.decode(y[row], no[row] * 0.9)
        np.testing.assert_array_equal(decoded[row], np.pad(expected, (0, family.max_k - code.k)))
        assert passed[row] == status
    assert 3 < passed.sum() < 12


def test_a_saved_family_of_segments():
    family, signals = (
        pcm.CodeFamily.load(FIXTURES / "family_v2.json"),
        np.load(FIXTURES / "signals_segments.npz"),
    )
    assert (family.num_blocks, family.to_dict()["version"]) == (2, 2)
    np.testing.assert_allclose(family.fill(signals["sinr"]), signals["sizes"], atol=2)
    bits = np.unpackbits(signals["bits"], axis=1, count=family.max_k)
    x = pcm.Codec(family).encode(bits, sizes=signals["sizes"])
    np.testing.assert_array_equal(x[:, ::64], signals["x"])
