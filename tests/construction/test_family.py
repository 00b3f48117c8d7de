"""A code for every block. The oracle is the ordinary code of each row."""

import json
import pickle

import numpy as np
import pytest
from helpers import APSK16, FIXTURES, add_noise

import sionna_pcm as pcm

SAVED = pcm.CodeFamily.load(FIXTURES / "family_v1.json")  # 78 symbols, shaped, up to 64-QAM


def slots(rng, blocks, length, mean_db, paths=4):
    """Each block has its own mean SINR, and the fades of a few paths."""
    gains = rng.normal(size=(blocks, paths, 2)) @ [1, 1j]
    response = np.abs(np.fft.fft(gains, max(length, paths))[:, :length]) ** 2
    response /= response.mean(axis=1, keepdims=True)
    return (10 ** (np.reshape(mean_db, (-1, 1)) / 10) * response).astype(np.float32)


def payloads(family, sizes, rng):
    bits = rng.integers(2, size=(len(sizes), family.max_k), dtype=np.uint8)
    return bits * (np.arange(family.max_k) < family.payload(sizes)[:, None])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "decoding"),
    [
        (lambda: pcm.CodeFamily(64), {}),
        (lambda: pcm.CodeFamily(100, method="rf1", crc_degree=None), {"list_size": 4}),
        (lambda: pcm.CodeFamily(19, ["8psk", "bpsk", APSK16], crc_degree="CRC6"), {"list_size": 1}),
        (lambda: pcm.CodeFamily(3, "16qam", crc_degree=None), {}),
        (lambda: SAVED, {"list_size": 64, "adaptive": True}),
    ],
)
def test_every_block_is_its_ordinary_code(make, decoding):
    family, rng = make(), np.random.default_rng(0)
    k = np.r_[1, family.max_k, rng.integers(1, family.max_k + 1, 70)]
    mean_db = 10 * np.log10(2 ** ((k + 16) / family.num_symbols) - 1) + 3
    sinr = slots(rng, len(k), family.num_symbols, mean_db)
    sizes, codec = family.fill(sinr, k), pcm.Codec(family, **decoding)
    np.testing.assert_array_equal(family.payload(sizes), k)
    bits = payloads(family, sizes, rng)
    x = codec.encode(np.where(np.arange(family.max_k) < k[:, None], bits, np.nan), sizes=sizes)
    y, no = add_noise(x, 1 / sinr), 1 / sinr
    y[5], no[5], y[6], no[7] = x[5], 1e6, 0, np.inf  # an exact codeword, silence, an erasure
    decoded, passed = codec.decode(y, no, sizes=sizes)
    differing = 0
    for i, row in enumerate(sizes):
        single = pcm.Codec(family.code(row), **decoding)
        np.testing.assert_array_equal(x[i], single.encode(bits[i, : k[i]]))
        expected, status = single.decode(y[i], no[i])
        differing += (decoded[i, : k[i]] != expected).any() or passed[i] != status
        assert not decoded[i, k[i] :].any()
    assert differing <= 1  # a near tie
    assert 1 < (decoded != bits).any(axis=1).sum() < 65
    np.testing.assert_array_equal(decoded[5], bits[5])


def test_a_flat_block_gets_the_papers_sizes():
    for method in ("rf1", "rf2"):
        sizes = pcm.CodeFamily(512, "64qam", method=method).fill([7.0], 1536)
        expected = pcm.construct(1536, 512, "64qam", method=method).level_sizes
        np.testing.assert_allclose(sizes, expected, atol=1)


@pytest.mark.parametrize("paths", [1, 3, 20])
def test_fill_keeps_its_word(paths):
    rng, codec = np.random.default_rng(paths), pcm.Codec(SAVED)
    sinr = slots(rng, 3000, SAVED.num_symbols, rng.uniform(0, 17, 3000), paths)
    sizes = SAVED.fill(sinr)
    bits = payloads(SAVED, sizes, rng)
    x = codec.encode(bits, sizes=sizes)
    kept, given_away = (
        (codec.decode(add_noise(x, no), no, sizes=sizes)[0] != bits).any(axis=1).mean()
        for no in (1 / sinr, 10**0.03 / sinr)
    )
    assert kept <= SAVED.target_bler <= given_away


@pytest.mark.slow
@pytest.mark.parametrize(("weak", "drop_db"), [(1, 200), (8, 200), (39, 15), (39, 25), (90, 200)])
def test_fill_keeps_its_word_beside_interference(weak, drop_db):
    family, rng = pcm.CodeFamily(156), np.random.default_rng(weak)
    gains = rng.permuted(np.tile(np.where(np.arange(156) < weak, -drop_db, 0), (300, 1)), axis=1)
    for sinr in (10 ** ((gains + esno_db) / 10) for esno_db in (10, 20, 25, 30)):
        sizes, codec = family.fill(sinr), pcm.Codec(family)
        bits = payloads(family, sizes, rng)
        y = add_noise(codec.encode(bits, sizes=sizes), np.minimum(1 / sinr, 1e4))
        assert (codec.decode(y, 1 / sinr, sizes=sizes)[0] != bits).any(axis=1).mean() < 0.135
        capacity = np.minimum(np.log2(1 + sinr[0]), 8).sum()
        assert family.payload(sizes[0]) > (0.6 if weak < 90 else 0.08) * capacity


@pytest.mark.slow
def test_a_new_family_measures_its_codes_for_its_own_target():
    family, rng = (
        pcm.CodeFamily(48, "qpsk", crc_degree="CRC11", target_bler=0.02),
        np.random.default_rng(0),
    )
    sinr = slots(rng, 6000, 48, rng.uniform(0, 8, 6000))
    sizes, codec = family.fill(sinr), pcm.Codec(family)
    bits = payloads(family, sizes, rng)
    y = add_noise(codec.encode(bits, sizes=sizes), 1 / sinr)
    assert 0.008 < (codec.decode(y, 1 / sinr, sizes=sizes)[0] != bits).any(axis=1).mean() <= 0.02


def test_filling_for_the_block_beats_a_code_for_awgn():
    rng, codec = np.random.default_rng(0), pcm.Codec(SAVED)
    sinr = slots(rng, 600, SAVED.num_symbols, np.full(600, 15), paths=8)
    filled, blers = SAVED.fill(sinr), []
    for sizes in (filled, SAVED.fill([1.0], SAVED.payload(filled))):
        bits = payloads(SAVED, sizes, rng)
        y = add_noise(codec.encode(bits, sizes=sizes), 1 / sinr)
        blers.append((codec.decode(y, 1 / sinr, sizes=sizes)[0] != bits).any(axis=1).mean())
    assert blers[0] < 0.1 < 0.3 < blers[1]


@pytest.mark.parametrize("make", [lambda: SAVED, lambda: pcm.CodeFamily(40, "256qam")])
def test_every_code_has_unit_energy(make):
    family, rng = make(), np.random.default_rng(0)
    for k in np.linspace(12, family.max_k, 12).astype(int):
        sizes = family.fill(slots(rng, 1, 16, 10, paths=1 + k % 3)[0], k)
        bits = rng.integers(2, size=(2000, family.max_k), dtype=np.uint8)
        energy = np.mean(np.abs(pcm.Codec(family).encode(bits, sizes=sizes)) ** 2)
        assert energy == pytest.approx(1, abs=0.01), sizes


def test_extreme_sinrs():
    sinr = np.array([[0, 0], [np.inf, np.inf], [0, np.inf], [1e-30, 1e-30], [1e300, 1e300]])
    none, full, half, faint, huge = SAVED.payload(sizes := SAVED.fill(sinr))
    assert (none, faint, full, huge) == (0, 0, SAVED.max_k, SAVED.max_k)
    assert 0 < half < SAVED.n / 2
    for k in (1, 150, SAVED.max_k):
        assert SAVED.payload(SAVED.fill(sinr, k)).tolist() == [k] * 5
    codec = pcm.Codec(SAVED)
    x = codec.encode(np.ones((5, SAVED.max_k)), sizes=sizes)
    decoded, passed = codec.decode(x, 1e-3, sizes=sizes)
    assert not x[0].any()
    assert (decoded.sum(axis=1).tolist(), passed[0]) == (SAVED.payload(sizes).tolist(), False)


def test_margin_is_a_lower_sinr():
    sinr = 10 ** np.linspace(-0.5, 2, 20)[:, None]
    lowered = SAVED.payload(SAVED.fill(sinr / 2))
    np.testing.assert_allclose(SAVED.payload(SAVED.fill(sinr, margin_db=3.0103)), lowered, atol=1)


def test_a_saved_family_keeps_its_sizes_and_symbols(tmp_path):
    signals = np.load(FIXTURES / "signals_family.npz")
    SAVED.save(tmp_path / "family.json")
    for family in (
        pcm.CodeFamily.load(tmp_path / "family.json"),
        pickle.loads(pickle.dumps(SAVED)),
    ):
        assert family == SAVED
        np.testing.assert_allclose(family.fill(signals["sinr"]), signals["sizes"], atol=1)
        x = pcm.Codec(family).encode(signals["bits"], sizes=signals["sizes"])
        np.testing.assert_array_equal(x, signals["x"])
    for edit, reason in (({"num_symbols": 80}, "damaged"), ({"version": 3}, "newer")):
        (tmp_path / "family.json").write_text(json.dumps(SAVED.to_dict() | edit), "utf-8")
        with pytest.raises(ValueError, match=f"path must be a saved family.*{reason}"):
            pcm.CodeFamily.load(tmp_path / "family.json")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SAVED.fill([1.0, np.nan]), "sinr must be linear.*got nan"),
        (lambda: SAVED.fill([-3.0]), "sinr must be linear.*got -3"),
        (lambda: SAVED.fill(3.0), r"sinr must have shape \[..., S\]"),
        (lambda: SAVED.fill(np.ones((4, 0))), r"got shape \[4, 0\]"),
        (lambda: SAVED.fill(np.ones((4, 8)), [10] * 8), r"match k \[8\].*got shape \[4, 8\]"),
        (lambda: SAVED.fill([1j]), "sinr must hold real"),
        (lambda: SAVED.fill([1.0], 1000), "k must be between 0 and max_k=452, got 1000"),
        (lambda: SAVED.fill([1.0], 10.5), "k must hold integers"),
        (lambda: SAVED.fill([1.0], margin_db=np.nan), "margin_db must be between"),
        (lambda: SAVED.payload([1, 2, 3]), r"sizes must have shape \[..., m=6\]"),
        (lambda: SAVED.payload([0, 79, 0, 0, 0, 0]), "between 0 and num_symbols=78"),
        (lambda: SAVED.payload([0, 16, 0, 0, 0, 0]), "more than the CRC's 16 bits"),
        (lambda: SAVED.payload([0, 0, 0, 0, 0, 30]), r"at most \[78, 78, 0, 0, 0, 0\]"),
        (lambda: SAVED.code([0] * 6), "one row, not all 0"),
        (lambda: pcm.Codec(SAVED).encode(np.zeros(452)), "sizes must be given"),
        (lambda: pcm.Codec(SAVED).decode_llr(np.zeros(468)), "given the bits below them"),
        (lambda: pcm.Codec(SAVED).decode_logits(np.zeros((78, 64))), "on one constellation"),
        (lambda: pcm.Codec(SAVED).encode(np.zeros(452), [1], sizes=[0] * 6), "family only repeats"),
        (lambda: pcm.CodeFamily(2), "leave room for a payload beside CRC16, got 2"),
        (lambda: pcm.CodeFamily(1 << 21), "num_symbols must be between 1 and 1048576"),
        (lambda: pcm.CodeFamily(40_000, "bpsk").fill([1.0], 2), "all 3 blocks a bit, got 2"),
        (lambda: pcm.CodeFamily(64, method="ga"), "method must be one of"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
