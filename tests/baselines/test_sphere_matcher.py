"""The matcher against brute force, and against the entropy bound."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import entr

from sionna_pcm.baselines.sphere_matcher import SphereMatcher


def energy(ranks):
    return ((2 * ranks.astype(int) + 1) ** 2).sum(axis=-1)


@pytest.mark.slow
@pytest.mark.parametrize(("num_bits", "length", "order"), [(7, 10, 2), (9, 7, 4), (6, 5, 8)])
def test_matcher_fills_the_smallest_sphere(num_bits, length, order):
    matcher = SphereMatcher(num_bits, length, order)
    every = np.array(list(itertools.product(range(order), repeat=length)), np.uint8)
    used = matcher.match(np.array(list(itertools.product((0, 1), repeat=num_bits))))
    assert energy(used).max() == np.sort(energy(every))[2**num_bits - 1]
    assert len(np.unique(used, axis=0)) == 2**num_bits
    bits, is_valid = matcher.unmatch(every)
    np.testing.assert_array_equal(every[is_valid], np.unique(used, axis=0))
    np.testing.assert_array_equal(matcher.match(bits[is_valid]), every[is_valid])


@pytest.mark.parametrize("order", [2, 4, 8, 16, 32])
def test_matcher_is_invertible_at_every_rate(order):
    rng = np.random.default_rng(order)
    for length in (2, 6, 26, 334):
        most = length * (order.bit_length() - 1) - 1
        for num_bits in {1, most, *rng.integers(1, most + 1, 4).tolist()}:
            matcher = SphereMatcher(num_bits, length, order)
            bits = rng.integers(2, size=(20, num_bits))
            bits[0], bits[1] = 0, 1
            copy = pickle.loads(pickle.dumps(matcher))
            np.testing.assert_equal(copy.unmatch(matcher.match(bits)), (bits, True))


@pytest.mark.parametrize(("rate", "order"), [(0.6, 2), (1.15, 4), (1.65, 8), (4.2, 32)])
def test_matcher_comes_close_to_the_least_energy_of_its_rate(rate, order):
    num_bits, energies = int(1024 * rate), energy(np.arange(order)[:, None])

    def prior(nu):
        return np.exp(-nu * energies) / np.exp(-nu * energies).sum()

    nu = brentq(lambda nu: entr(prior(nu)).sum() / np.log(2) - num_bits / 1024, 0, 2)
    bits = np.random.default_rng(0).integers(2, size=(100, num_bits))
    sent = energy(SphereMatcher(num_bits, 1024, order).match(bits)).mean() / 1024
    assert 0 < 10 * np.log10(sent / (prior(nu) @ energies)) < 0.05
