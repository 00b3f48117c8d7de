"""The search behind the trials of `scheme="auto"`."""

import weakref

import numpy as np
import pytest

import sionna_pcm as pcm
from sionna_pcm.construction.trials.code_trial import shifts_db
from sionna_pcm.construction.trials.trial import Search, Trial

CODE = pcm.construct(100, 64, "16qam")


def sent(blocks):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(blocks, CODE.k), dtype=np.uint8)
    x = pcm.Codec(CODE).encode(bits)
    return bits, x, (rng.normal(size=(*x.shape, 2)) @ [1, 1j] / 2**0.5).astype(np.complex64)


@pytest.mark.parametrize("esno_db", [-3, 6, 20])
def test_shifts_match_decoding_every_block(esno_db):
    (bits, x, noise), no = sent(1000), np.full((1000, 1), 10 ** (-esno_db / 10), np.float32)
    shifts = shifts_db(CODE, 32, bits, x, (x + no**0.5 * noise, no), [0.3, 0.03])
    for bler, shift_db in zip((0.3, 0.03), shifts, strict=True):
        below, above = (
            (pcm.Codec(CODE).decode(x + level**0.5 * noise, level)[0] != bits).any(axis=1).mean()
            for level in (10 ** (-(esno_db + shift_db + side) / 10) for side in (-0.08, 0.08))
        )
        assert below > bler > above


def test_search_ends_on_channels_without_a_waterfall():
    bits, x, _ = sent(16)
    clean, erased = (
        shifts_db(CODE, 32, bits, x, (x, np.full(x.shape, no)), [0.1])[0] for no in (0.1, np.inf)
    )
    assert (clean, erased) == (pytest.approx(-24, abs=0.1), pytest.approx(24, abs=0.1))


def test_a_trial_frees_its_blocks_without_the_garbage_collector():
    bits, x, noise = sent(4)
    trial = Trial(bits, x, (x + noise, np.ones((4, 1))), [pcm.Codec(CODE).decode])
    trial.shift(1, Search(start=0, leap=4, precision=4, bounds=(-20, 20)))
    held = weakref.ref(x)
    del trial, x
    assert held() is None
