"""Segmentation and retransmissions."""

import numpy as np
import pytest
from helpers import FIXTURES, add_noise, logits_of, payloads, transmit

import sionna_pcm as pcm
from sionna_pcm.inputs import checks

DESIGNS = [{}, {"scheme": "bicm"}, {"shaping": True}, {"scheme": "bicm", "shaping": True}]
HARQ = pcm.construct(192, 64, "16qam", num_rvs=4)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(checks, "MAX_BLOCK_SYMBOLS", 32)


@pytest.mark.slow
@pytest.mark.parametrize("options", DESIGNS)
def test_a_wide_slot(options):
    code = pcm.construct(33_073, 16_537, "16qam", **options)
    assert (code.k, code.num_symbols, code.n) == (33_073, 16_537, 66_148)
    assert code.num_blocks == (3 if "scheme" in options else 2)
    assert np.ptp([block.num_symbols for block in code.blocks]) == 1
    assert bool(code.shaping) == ("shaping" in options)
    bits, y = transmit(code, 2, no=0.1)
    np.testing.assert_equal(pcm.Codec(code, 8).decode(y, 0.1), (bits, True))
    assert pcm.MLCPolarCode.from_dict(code.to_dict()) == code
    with pytest.raises(AttributeError, match=r"code\.blocks"):
        _ = code.info_positions


@pytest.mark.parametrize("scheme", ["mlc", "bicm"])
@pytest.mark.parametrize("k", [1, 5, 151, 101 * 4 - 4 * 16])
def test_any_payload(k, scheme, small_blocks):
    codec = pcm.Codec(pcm.construct(k, 101, "16qam", scheme=scheme), 8)
    bits, y = transmit(codec.code, 2, 3, no=1e-3)
    np.testing.assert_equal(codec.decode(y, [1e-3, 2e-3]), (bits, True))
    np.testing.assert_equal(codec.decode_logits(logits_of(codec.code, y, 1e-3)), (bits, True))


def test_blocks_are_spread_evenly_and_each_can_fail(small_blocks):
    code = pcm.construct(300, 128, "16qam")
    codec, bits = pcm.Codec(code, 8), payloads(code, 200)
    changed = bits.copy()
    changed[:, :75] = payloads(code, 200, seed=1)[:, :75]
    own = (codec.encode(bits) != codec.encode(changed)).any(axis=0)
    assert own.reshape(32, 4).sum(axis=1).tolist() == [1] * 32
    assert own.reshape(32, 4).any(axis=0).all()
    decoded, passed = codec.decode(
        add_noise(codec.encode(bits), 1e-3), np.where(own, np.inf, 1e-3)[None]
    )
    assert not passed.any()
    np.testing.assert_array_equal(decoded[:, 75:], bits[:, 75:])


@pytest.mark.slow
@pytest.mark.parametrize("options", DESIGNS)
def test_versions(options):
    code = pcm.construct(300, 100, "64qam", num_rvs=4, **options)
    codec, bits = pcm.Codec(code, 8), payloads(code, 40)
    plain = pcm.Codec(pcm.construct(300, 100, "64qam", **options))
    np.testing.assert_array_equal(codec.encode(bits), plain.encode(bits))
    assert pcm.MLCPolarCode.from_dict(code.to_dict()) == code != plain.code
    rights = []
    for rv in ([0], [1, 0], [0, 1, 2], [0, 1, 2, 3]):
        x = codec.encode(bits, rv=rv)
        assert x.shape == (40, len(rv), 100)
        np.testing.assert_equal(codec.decode(x, 100.0, rv=rv), (bits, True))
        decoded, passed = codec.decode(add_noise(x, 0.42), 0.42, rv=rv)
        np.testing.assert_array_equal(decoded[passed], bits[passed])
        rights.append(passed.sum())
    assert rights[0] == 0 and rights[1] < 20 < rights[2] <= rights[3]


def test_a_repeated_version_is_combined_by_its_own_no():
    codec, bits, no = pcm.Codec(HARQ, 8), payloads(HARQ, 100), np.array([[0.125, 0.5]])
    y = add_noise(codec.encode(bits, rv=[0, 0]), no[..., None])
    expected, status = codec.decode(0.8 * y[:, 0] + 0.2 * y[:, 1], 0.1)
    assert 20 < status.sum() < 95
    for decoded, passed in (
        codec.decode(y, no, rv=[0, 0]),
        codec.decode_logits(logits_of(HARQ, y, no[..., None]), rv=[0, 0]),
    ):
        np.testing.assert_equal((decoded[passed], passed), (expected[status], status))


def test_missing_or_erased_version():
    codec, bits = pcm.Codec(HARQ, 8), payloads(HARQ, 3)
    y = add_noise(codec.encode(bits, rv=[0, 1, 2]), 0.01)
    assert not codec.decode(y, np.where(np.eye(3), np.inf, 0.01), rv=[0, 1, 2])[1].any()
    assert not codec.decode(y * (1 - np.eye(3))[..., None], 0.01, rv=[0, 1, 2])[1].any()
    assert not codec.decode(y, 0.01, rv=[0, 2, 1])[1].any()
    for rv, message in (
        ([0, 2, 3], "every version"),
        ([0, 1, 4], "num_rvs=4"),
        ([0, 1], r"len\(rv\)=2"),
    ):
        with pytest.raises(ValueError, match=message):
            codec.decode(y, 0.01, rv=rv)


def test_version_2_file_still_means_the_same_symbols():
    codec = pcm.Codec(pcm.MLCPolarCode.load(FIXTURES / "code_v2_whole.json"), 8)
    stored = np.load(FIXTURES / "signals_whole.npz")
    assert (codec.code.scheme, codec.code.num_blocks, codec.code.num_rvs) == ("bicm", 3, 2)
    np.testing.assert_array_equal(codec.encode(stored["bits"], rv=[0, 1]), stored["x"])


@pytest.mark.slow
def test_incremental_redundancy_nears_the_direct_design(simulator):
    link = pcm.HARQLink(pcm.MLCLink(pcm.construct(1536, 512, "16qam", num_rvs=2)))
    direct = pcm.MLCLink(pcm.construct(1536, 1024, "16qam"))
    ours, best = (simulator.required_esno(x, 0.1, target_errors=60).esno_db for x in (link, direct))
    assert 0 < ours - best < 0.33


@pytest.mark.sionna
@pytest.mark.usefixtures("unoptimized_graphs")
@pytest.mark.parametrize(("backend", "mode"), [("native", "graph"), ("graph", "eager")])
def test_layers(backend, mode, line, small_blocks):
    code = pcm.construct(110, 49, "16qam", num_rvs=2)
    codec, bits, rv = pcm.Codec(code, 8), payloads(code, 2, 15), [1, 0, 0]
    y = add_noise(codec.encode(bits, rv), 0.6)
    no = np.random.default_rng(0).uniform(0.5, 0.7, (2, 15, 3)).astype(np.float32)
    encoder, mapper = pcm.MLCPolarEncoder(code, backend=backend), pcm.MultilevelMapper(code)
    decoder = pcm.MultistageSCLDecoder(code, 8, True, backend=backend)
    link = line.compile(lambda b, y, no: (mapper(encoder(b, rv=rv)), *decoder(y, no, rv=rv)), mode)
    x, decoded, passed = map(np.asarray, link(*map(line.tensor, (bits, y, no))))
    np.testing.assert_equal((x, passed), (codec.encode(bits, rv), codec.decode(y, no, rv)[1]))
    assert 0 < passed.sum() < 30
    np.testing.assert_array_equal(decoded[passed], bits[passed])
