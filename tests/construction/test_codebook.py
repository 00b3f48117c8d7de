"""A family's codebook: its table, its choices and its file."""

import json
import pickle

import numpy as np
import pytest
from helpers import FIXTURES, add_noise, run_python

import sionna_pcm as pcm

FAMILY = pcm.CodeFamily(157, "16qam")
PAYLOADS = list(range(40, 580, 45))


def multipath(count, seed=0):
    """Two to five paths, which the codebook has not seen."""
    rng = np.random.default_rng(seed)
    taps = (
        rng.normal(size=(count, 5, 2)) @ [1, 1j] * (np.arange(5) <= rng.integers(1, 5, (count, 1)))
    )
    gains = np.abs(np.fft.fft(taps, 4 * 157)[:, :157]) ** 2
    return 10 ** rng.uniform(0.3, 1.4, (count, 1)) * gains / gains.mean(axis=1, keepdims=True)


def bler(sizes, sinr):
    codec, k = pcm.Codec(FAMILY), FAMILY.payload(sizes)
    bits = np.random.default_rng(1).integers(2, size=(len(k), FAMILY.max_k))
    bits *= np.arange(FAMILY.max_k) < k[:, None]
    y = add_noise(codec.encode(bits, sizes=sizes), 1 / sinr)
    return (codec.decode(y, 1 / sinr, sizes=sizes)[0] != bits).any(axis=1)[k > 0].mean()


@pytest.mark.parametrize("split_bits", [0, 3, 6])
def test_the_table_names_codes_of_every_payload(split_bits):
    codebook = FAMILY.codebook(PAYLOADS[::-1], split_bits)
    k, counts = np.unique(FAMILY.payload(codebook.sizes), return_counts=True)
    assert k.tolist() == [0, *PAYLOADS] and counts[0] == 1 and counts.max() == 1 << split_bits
    assert codebook.sizes.dtype == np.int32 and not codebook.sizes[0].any()
    assert 1 << codebook.num_bits - 1 < len(codebook.sizes) <= 1 << codebook.num_bits
    assert not codebook.sizes.flags.writeable


@pytest.mark.slow
def test_chosen_rows_fail_about_as_seldom_as_exact_sizes():
    sinr, codebook = multipath(2500), FAMILY.codebook(PAYLOADS)
    named, k = (
        codebook.sizes[codebook.choose(sinr)],
        FAMILY.payload(FAMILY.fill(sinr, payloads=PAYLOADS)),
    )
    assert FAMILY.payload(named).sum() > 0.995 * k.sum()
    # Where each payload just fits, 0.2 dB would double the errors.
    tight = sinr.copy()
    for step_db in 2.0 ** -np.arange(-1, 5):
        fits = FAMILY.payload(FAMILY.fill(tight * 10 ** (-step_db / 10))) >= k
        tight[fits & (k > 0)] *= 10 ** (-step_db / 10)
    exact = bler(FAMILY.fill(tight, k), tight)
    assert (
        0.03 < exact < 0.1 and bler(codebook.sizes[codebook.choose(tight, k)], tight) < 1.4 * exact
    )


def test_fades_that_it_does_not_foresee_get_a_smaller_payload():
    sinr, codebook = (
        np.tile(np.where(np.arange(157) % 2, 300, 1e-3), (300, 1)),
        FAMILY.codebook(PAYLOADS),
    )
    sizes = codebook.sizes[codebook.choose(sinr)]
    assert sizes.any() and bler(sizes, sinr) < 0.15


def test_shapes_margins_and_idle_blocks():
    sinr, codebook = multipath(6).reshape(2, 3, -1), FAMILY.codebook(PAYLOADS)
    rows = codebook.choose(sinr)
    assert rows.shape == (2, 3) and rows.dtype == np.int32
    np.testing.assert_array_equal(codebook.choose(10 * sinr, margin_db=10), rows)
    assert codebook.choose([1e-3]) == 0 and codebook.choose(sinr, 0).max() == 0
    assert codebook.choose(np.ones((0, 3))).shape == (0,)


@pytest.mark.slow
def test_another_process_builds_the_same_table():
    codebook = f"pcm.CodeFamily(157, '16qam').codebook({PAYLOADS})"
    text = f"import sionna_pcm as pcm; print({codebook}.sizes.tolist())"
    assert json.loads(run_python("-c", text).stdout) == FAMILY.codebook(PAYLOADS).sizes.tolist()


def test_a_saved_codebook_opens_and_is_built_again(tmp_path):
    stored = pcm.Codebook.load(FIXTURES / "codebook_v1.json")
    family = pcm.CodeFamily.load(FIXTURES / "family_v1.json")
    assert stored == family.codebook([30, 120, 260], 3) == pickle.loads(pickle.dumps(stored))
    stored.save(path := tmp_path / "codebook.json")
    assert path.read_text() == (FIXTURES / "codebook_v1.json").read_text()
    for change, reason in (
        ({"sizes": ["0 0"]}, "damaged"),
        ({"version": 2}, "newer"),
        ({"format": ""}, "mark"),
    ):
        path.write_text(
            json.dumps(json.loads((FIXTURES / "codebook_v1.json").read_text()) | change)
        )
        with pytest.raises(ValueError, match=f"path must be a saved codebook.*{reason}"):
            pcm.Codebook.load(path)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FAMILY.codebook(PAYLOADS, 11), "split_bits must.*10, got 11"),
        (lambda: FAMILY.codebook(range(1, 600), 8), "split_bits must.*6, got 8"),
        (lambda: FAMILY.codebook(PAYLOADS, "many"), "split_bits must.*got 'many'"),
        (lambda: FAMILY.codebook(None), "payloads must.*got None"),
        (lambda: FAMILY.codebook([9999]), "payloads must.*9999"),
        (lambda: FAMILY.codebook([40]).choose([1.0], 41), "k must be among.*got 41"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
