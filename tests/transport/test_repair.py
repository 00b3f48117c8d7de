"""Repair bits, and decoding with them frozen, against the naive oracle in both back ends."""

import numpy as np
import oracle
import pytest
from helpers import TIE, add_noise

import sionna_pcm as pcm
from sionna_pcm.code import family as family_module

FAMILIES = {
    "three kinds of matching": lambda: pcm.CodeFamily(70, "16qam", crc_degree="CRC6"),
    "two constellations": lambda: pcm.CodeFamily(13, ["bpsk", "4pam"], crc_degree="CRC6"),
    "shaped": lambda: pcm.CodeFamily(32, "16qam", crc_degree="CRC6", shaping=True),
}


def blocks_of(family, count):
    """The first needs no repair, the second is all repair, and the third lacks part of its CRC."""
    rng, length = np.random.default_rng(0), family.num_symbols
    k = np.linspace(family.max_k // 3, family.max_k - 2, count).astype(int)
    sizes = family.fill(rng.uniform(0.5, 2.5, (count, length)), k)
    fitting = (sizes * rng.uniform(0.3, 1, (count, 1)) ** np.arange(sizes.shape[1], 0, -1)).astype(
        int
    )
    fitting[0], fitting[1], fitting[2] = sizes[0], 0, sizes[2].clip(max=3)
    bits = rng.integers(2, size=(count, family.max_k)) * (np.arange(family.max_k) < k[:, None])
    no = 2.0 ** -((fitting.sum(axis=1, keepdims=True) + 6) / length) * rng.uniform(
        0.5, 2, (count, length)
    )
    y = add_noise(pcm.Codec(family).encode(bits, sizes=sizes), no)
    return bits.astype(np.float32), y, no.astype(np.float32), {"sizes": sizes, "fitting": fitting}


def known_inputs(family, bits, sizes, fitting):
    """By level and position, in the order of a repair."""
    code = family.code(sizes)
    message = np.r_[bits[: code.k], oracle.crc_remainder(bits[: code.k], code.crc_degree)]
    places = [(level, i) for level, own in enumerate(code.info_positions) for i in own]
    values, known = dict(zip(places, message.astype(int), strict=True)), {}
    for level, matching in enumerate(code.rate_matching):
        ranked = [i for i in family.ranking(matching) if (level, i) in values]
        known |= {(level, i): values[level, i] for i in ranked[fitting[level] :][::-1]}
    return known


def ends(family, backend):
    if backend == "codec":
        codec = pcm.Codec(family, 4, arithmetic="float32")
        return codec.repair_bits, codec.decode
    encoder = pcm.MLCPolarEncoder(family, backend=backend)
    return encoder.repair_bits, pcm.MultistageSCLDecoder(family, 4, True, backend=backend)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "backend"),
    [
        *((name, "codec") for name in FAMILIES),
        pytest.param("two constellations", "graph", marks=pytest.mark.sionna),
    ],
)
@pytest.mark.usefixtures("unoptimized_graphs")
def test_repairs_are_the_missing_positions_and_decode_as_the_oracle(name, backend):
    bits, y, no, rows = blocks_of(family := FAMILIES[name](), 10)
    repair_bits, decode = ends(family, backend)
    repair = np.asarray(repair_bits(bits, **rows)).copy()
    known = [known_inputs(family, *x) for x in zip(bits, *rows.values(), strict=True)]
    for own, expected in zip(repair, known, strict=True):
        assert own.tolist() == [*expected.values()] + [0] * (len(own) - len(expected))
        own[len(expected) :] = 1  # the decoder ignores the padding
    decoded, passed = map(np.asarray, decode(y, no, **rows, repair=repair))
    for i, sizes in enumerate(rows["sizes"]):
        expected, status, closest = oracle.decode(
            family.code(sizes), y[i], no[i], 4, known=known[i]
        )
        is_same = np.array_equal(decoded[i, : len(expected)], expected) and passed[i] == status
        assert is_same or closest < TIE
    assert passed[1:3].all()


@pytest.mark.sionna
@pytest.mark.usefixtures("unoptimized_graphs")
def test_the_layers_repair_in_graph_mode(line):
    bits, y, no, rows = blocks_of(family := FAMILIES["two constellations"](), 8)
    repair_bits, decode = ends(family, "auto")

    def link(bits, y, no, sizes, fitting):
        repair = repair_bits(bits, sizes=sizes, fitting=fitting)
        return repair, *decode(y, no, sizes=sizes, fitting=fitting, repair=repair)

    inputs = bits, y, no, *rows.values()
    found = line.compile(link, "graph")(*map(line.tensor, inputs))
    repair_bits, decode = ends(family, "codec")
    np.testing.assert_equal(tuple(map(np.asarray, found)), link(*inputs))


@pytest.mark.slow
@pytest.mark.parametrize("shaping", [False, True])
def test_a_repaired_block_is_as_good_as_the_code_that_would_have_fitted(shaping):
    family, rng = pcm.CodeFamily(157, "16qam", shaping=shaping), np.random.default_rng(1)
    sinr = 10 ** rng.uniform(0.2, 0.9, (1500, 1)) * rng.gamma(2, 0.5, (1500, 157))
    sizes, codec = family.fill(sinr, margin_db=-3), pcm.Codec(family)
    rows = {"sizes": sizes, "fitting": family.fitting(sinr, sizes)}
    bits = rng.integers(2, size=(1500, family.max_k)) * (
        np.arange(family.max_k) < family.payload(sizes)[:, None]
    )
    y = add_noise(codec.encode(bits, sizes=sizes), 1 / sinr)
    decoded, _ = codec.decode(y, 1 / sinr, **rows, repair=codec.repair_bits(bits, **rows))
    assert 0.02 < (decoded != bits).any(axis=1).mean() < 0.11
    assert rows["fitting"].sum() > 0.97 * family.fill(sinr).sum()


@pytest.mark.parametrize("backend", ["codec", pytest.param("graph", marks=pytest.mark.sionna)])
@pytest.mark.usefixtures("unoptimized_graphs")
def test_every_segment_gets_its_share_of_a_repair(monkeypatch, backend):
    monkeypatch.setattr(family_module.block_lengths, "__defaults__", (24,))
    bits, _, _, rows = blocks_of(family := pcm.CodeFamily(67, "qpsk", crc_degree="CRC6"), 6)
    rows["fitting"][3:] = [[0, 20], [1, 21], [2, 22]]
    repair_bits, decode = ends(family, backend)
    repair = np.asarray(repair_bits(bits, **rows)).copy()
    y = add_noise(pcm.Codec(family).encode(bits, sizes=rows["sizes"]), 0.5)
    decoded, passed = map(np.asarray, decode(y, 0.5, **rows, repair=repair))
    assert family.num_blocks == 3 and passed[1:].all() and (decoded == bits)[1:].all()
    repair[:, 0] = 1 - repair[:, 0]
    assert not np.asarray(decode(y, 0.5, **rows, repair=repair)[1])[1:3].any()


def test_a_whole_repair_needs_no_symbols():
    bits, y, _, rows = blocks_of(family := FAMILIES["three kinds of matching"](), 3)
    codec = pcm.Codec(family, 4, arithmetic="float32")
    decoded, passed = codec.decode(y, np.inf, **rows, repair=codec.repair_bits(bits, **rows))
    assert passed.tolist() == [False, True, False] and (decoded == bits)[1].all()


@pytest.mark.parametrize("backend", ["codec", pytest.param("auto", marks=pytest.mark.sionna)])
def test_refusals(backend):
    bits, y, no, rows = blocks_of(family := FAMILIES["two constellations"](), 3)
    (repair_bits, decode), sizes = ends(family, backend), rows["sizes"]
    repair = np.asarray(repair_bits(bits, **rows))
    with pytest.raises(ValueError, match="fitting must lie between 0 and sizes"):
        repair_bits(bits, sizes=sizes, fitting=sizes + 1)
    with pytest.raises(ValueError, match=r"repair must have shape \[3, 26\].*got shape \[3, 25\]"):
        decode(y, no, **rows, repair=repair[:, 1:])
    with pytest.raises(ValueError, match=r"repair must .*got 2"):
        decode(y, no, **rows, repair=0 * repair + 2)
    with pytest.raises(TypeError, match="repair must be given beside fitting"):
        decode(y, no, **rows)
    with pytest.raises(ValueError, match=r"must have a CRC for repairs.*crc_degree=None"):
        ends(pcm.CodeFamily(4, "bpsk", crc_degree=None), backend)[0](
            np.ones(4), sizes=[3], fitting=[1]
        )
    with pytest.raises(TypeError, match="fitting must be left out unless code is a CodeFamily"):
        ends(pcm.construct(4, 32, "bpsk"), backend)[0](np.ones(4), fitting=[1])
