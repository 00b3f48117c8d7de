import numpy as np
import pytest
from helpers import APSK16

from sionna_pcm.constellations.points import labeled_points


def subset_distances(points):
    """The smallest distance within any subset, after 0, 1, ... levels."""
    return np.array(
        [
            min(
                np.sort(np.abs(s[:, None] - s), axis=1)[:, 1].min()
                for s in points.reshape(2**j, -1)
            )
            for j in range(len(points).bit_length() - 1)
        ]
    )


@pytest.mark.parametrize(("name", "growth"), [("16qam", 2**0.5), ("1024qam", 2**0.5), ("16pam", 2)])
def test_set_partition_distances(name, growth):
    distances = subset_distances(labeled_points(name, "sp"))
    np.testing.assert_allclose(distances[1:] / distances[:-1], growth)


def test_8psk_is_in_natural_order():
    steps = np.angle(labeled_points("8psk", "sp")) / (np.pi / 4) % 8
    assert steps.round().tolist() == [0, 4, 2, 6, 1, 5, 3, 7]


@pytest.mark.parametrize("name", ["64qam", "8pam", "16psk"])
def test_gray_neighbours_differ_in_one_bit(name):
    points = labeled_points(name, "gray")
    distance = np.abs(points[:, None] - points)
    pairs = np.argwhere(np.isclose(distance, distance[distance > 0].min()))
    assert {int(a ^ b).bit_count() for a, b in pairs} == {1}


@pytest.mark.parametrize("name", ["bpsk", "8pam", "8psk", "64qam", "32qam"])
def test_shuffled_scaled_points_are_recognised(name):
    points = labeled_points(name, "sp")
    shuffled = 7 * np.random.default_rng(0).permutation(points)
    np.testing.assert_array_equal(labeled_points(shuffled, "sp"), points)


def test_automatic_partition_finds_ungerboecks_on_a_rotated_grid():
    points = labeled_points("64qam", "gray") * np.exp(0.3j)
    found, best = labeled_points(points, "sp"), labeled_points("64qam", "sp")
    np.testing.assert_allclose(subset_distances(found), subset_distances(best))


def test_automatic_partition_of_cross_qam_and_apsk():
    cross = subset_distances(labeled_points("128qam", "sp"))
    np.testing.assert_allclose(cross[:3] / cross[0], [1, 2**0.5, 2])
    for points in (APSK16, np.random.default_rng(0).normal(size=(64, 2)) @ [1, 1j]):
        found, given = labeled_points(points, "sp"), labeled_points(points, "keep")
        np.testing.assert_array_equal(np.sort(found), np.sort(given))
        assert subset_distances(found)[-1] > 2.5 * subset_distances(found)[0]


def test_spellings():
    assert labeled_points("16-QAM", "SP") is labeled_points("16qam", "sp")
    assert labeled_points("BPSK", "sp").tolist() == [1, -1]


@pytest.mark.parametrize(
    ("constellation", "labeling", "message"),
    [
        ("12qam", "sp", "constellation.*'12qam'"),
        ("8192qam", "sp", "up to 4096"),
        ("qpsk", "natural", "labeling.*'natural'"),
        ([1, -1, 1j], "sp", r"2\^m.*\[3\]"),
        ([1, -1, 1j, 1], "sp", "distinct.*scheme='bicm'"),
        ([0, 0], "sp", "distinct"),
        ([1, np.nan], "sp", "finite"),
        (None, "sp", "constellation must be a name"),
    ],
)
def test_errors(constellation, labeling, message):
    with pytest.raises((TypeError, ValueError), match=message):
        labeled_points(constellation, labeling)
