"""The layered decoder against plain sum-product decoding, which takes no shortcut."""

import numpy as np
import pytest
from scipy.sparse import csr_matrix

from sionna_pcm.ldpc.decoder import decode_layered
from sionna_pcm.ldpc.layers import Layers

CORE, COLUMNS = 3, 9


def random_code(z, rng):
    """Three layers on nine columns, then three that each add a column of their own."""
    base = np.hstack([rng.random((6, COLUMNS)) < 0.5, np.eye(6, 3, -CORE, dtype=bool)])
    base[:CORE, :COLUMNS] = True
    blocks = [[np.roll(np.eye(z), rng.integers(z), axis=1) * x for x in row] for row in base]
    return csr_matrix(np.block(blocks).astype(np.uint8))


def plain(checks, llr, num_iter):
    beliefs, messages = llr.astype(float), np.zeros((len(llr), *checks.shape))
    for _ in range(num_iter):
        for row, columns in enumerate(checks.tolil().rows):
            incoming = beliefs[:, columns] - messages[:, row, columns]
            others = np.where(np.eye(len(columns)), 1, np.tanh(incoming / 2)[:, None]).prod(axis=2)
            messages[:, row, columns] = 2 * np.arctanh(others.clip(-1 + 1e-7, 1 - 1e-7))
            beliefs[:, columns] = incoming + messages[:, row, columns]
    return beliefs


def decoded(checks, z, llr, num_iter):
    beliefs = llr.copy()
    updates = decode_layered(Layers.of(checks, z), beliefs, num_iter).updates
    return beliefs < 0, updates


def noisy_zeros(checks, z, mean, rng):
    """Each block has heard some of the last three columns."""
    llr = rng.normal(mean, (2 * mean) ** 0.5, (40, COLUMNS + 3, z))
    llr[:, COLUMNS:] *= rng.integers(2, size=(40, 3, 1))
    return llr.reshape(40, checks.shape[1]).astype(np.float32)


@pytest.mark.parametrize("z", [2, 7, 16, 18, 36])
def test_an_iteration_decides_as_the_plain_one(z):
    checks = random_code(z, rng := np.random.default_rng(z))
    llr = noisy_zeros(checks, z, 2.5, rng)
    bits, updates = decoded(checks, z, llr, 1)
    beliefs = plain(checks, llr, 1)[:, : COLUMNS * z]
    is_clear = np.abs(beliefs) > 1e-3
    assert (bits[:, : COLUMNS * z] == (beliefs < 0))[is_clear].all() and bits.any()
    is_heard = np.hstack([np.ones((40, CORE)), llr[:, COLUMNS * z :: z] != 0]).repeat(z, axis=1)
    np.testing.assert_array_equal(updates, is_heard @ checks.getnnz(axis=1))


def test_stopping_at_rest_loses_no_block():
    checks = random_code(z := 22, rng := np.random.default_rng(0))
    llr = np.vstack([noisy_zeros(checks, z, mean, rng) for mean in (1, 2.6, 3.2)])
    bits, updates = decoded(checks, z, llr, 40)
    is_wrong = bits.any(axis=1)
    assert (is_wrong != (plain(checks, llr, 40) < 0).any(axis=1)).sum() <= 1
    assert is_wrong[:40].all() and 10 < is_wrong[40:].sum() < 70
    assert updates[:40].mean() < 10 * checks.nnz  # hopeless blocks end early
