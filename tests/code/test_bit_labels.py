"""Labels for BICM: on named shapes, on shapes as people type them, and on any points."""

import warnings

import numpy as np
import pytest
from helpers import APSK16, assert_bler

import sionna_pcm as pcm
from sionna_pcm.constellations.points import bit_interleaved_points, describe, labeled_points

AXIS = np.array([-3.3, -1, 1, 3.3])
RASTER = (AXIS[:, None] + 1j * AXIS).ravel()


def shuffled(points):
    return np.random.default_rng(0).permutation(points)


def flips_between_neighbours(points, count):
    """The mean number of label bits that differ from a point to its `count` nearest ones."""
    distance = np.abs(points[:, None] - points)
    nearest = np.sort(distance, axis=1)[:, count : count + 1]
    pairs = np.argwhere((distance > 0) & (distance < nearest * 1.05))
    return np.mean([int(a ^ b).bit_count() for a, b in pairs])


@pytest.mark.parametrize(
    ("size", "labeling", "esno_db"),
    [
        ((1280, 512, "32qam"), "sp", 8.94),
        ((768, 512, "8qam"), "sp", 4.82),
        ((512, 256, RASTER), "gray", 6.38),
    ],
)
def test_error_rates(size, labeling, esno_db):
    code = pcm.construct(*size, scheme="bicm", labeling=labeling)
    assert_bler(code, esno_db, 0.1, 1.7, errors=60, adaptive=True)


@pytest.mark.parametrize(("order", "penalty"), [(8, 1), (32, 1.17), (128, 1.07), (2048, 1.02)])
def test_cross_qam_is_nearly_gray(order, penalty):
    points = bit_interleaved_points(f"{order}qam")
    assert flips_between_neighbours(points, 1) <= penalty
    assert describe(points) == (f"{order}qam", "gray")


@pytest.mark.parametrize("name", ["16qam", "256qam", "8psk", "8pam", "32qam"])
@pytest.mark.parametrize("decimals", [2, 4, 5])
def test_typed_shapes_are_recognised(name, decimals):
    gray = labeled_points(name, "gray")
    np.testing.assert_array_equal(bit_interleaved_points(shuffled(gray).round(decimals)), gray)
    turned = bit_interleaved_points((shuffled(gray) * np.exp(0.3j)).round(decimals))
    assert flips_between_neighbours(turned * 1, 1) < 1.25


@pytest.mark.parametrize("scheme", ["mlc", "bicm"])
def test_typed_shapes_can_be_shaped(scheme):
    typed = shuffled(labeled_points("64qam", "sp")).round(4)
    codes = [pcm.construct(200, 64, x, scheme=scheme, shaping=True) for x in (typed, "64qam")]
    assert codes[0] == codes[1] and codes[0].shaping


def test_points_that_differ_from_a_shape_stay_as_they_are():
    axis = np.array([-3.05, -1, 1, 3.05])
    points = labeled_points((axis[:, None] + 1j * axis).ravel(), "gray")
    assert points.real.max() / np.abs(points.real).min() == pytest.approx(3.05)


def test_gray_on_grids_and_rings():
    star = np.exp(2j * np.pi * np.arange(8) / 8) * [[1], [1.6]]
    for points in (RASTER, RASTER * np.exp(0.4j), star.ravel(), np.array([0, 1, 2.5, 4.5])):
        assert flips_between_neighbours(labeled_points(shuffled(points), "gray"), 1) == 1


def test_bent_qam_gets_its_gray_labels_back():
    gray = labeled_points("64qam", "gray")
    bent = gray * np.exp(0.3j * abs(gray) ** 2)
    found = labeled_points(shuffled(bent), "gray")
    straightened = found * np.exp(-0.3j * abs(found) ** 2)
    assert flips_between_neighbours(straightened, 1) == 1


def test_search_ignores_the_order_of_the_points():
    cloud = np.random.default_rng(1).normal(size=(16, 2)) @ [1, 1j]
    for points in (cloud, shuffled(APSK16)):
        first, second = (labeled_points(x, "gray") for x in (points, points[::-1]))
        np.testing.assert_allclose(first, second)


def test_searched_labels_come_near_the_joint_capacity(simulator):
    bicm, mlc = (
        pcm.MLCLink(pcm.construct(640, 256, shuffled(APSK16), **options), adaptive=True)
        for options in ({"scheme": "bicm", "labeling": "gray"}, {})
    )
    ours, best = (simulator.required_esno(x, 0.1, target_errors=50).esno_db for x in (bicm, mlc))
    assert ours - best < 0.45


@pytest.mark.parametrize("labeling", ["sp", "keep"])
def test_a_poor_order_is_kept_with_a_warning(labeling):
    with pytest.warns(UserWarning, match=r"lose about 1\.\d dB.*labeling='gray'"):
        code = pcm.construct(512, 256, RASTER, scheme="bicm", labeling=labeling)
    np.testing.assert_allclose(code.points, labeled_points(RASTER, "keep"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pcm.construct(512, 256, labeled_points(RASTER, "gray")[::-1], scheme="bicm")


@pytest.mark.sionna
def test_ldpc_gets_the_same_labels(simulator):
    with pytest.warns(UserWarning, match="labeling='gray'"):
        pcm.LDPCLink(512, 256, RASTER)
    for link, esno_db in (
        (pcm.LDPCLink(512, 256, RASTER, labeling="gray"), 6.6),
        (pcm.LDPCLink(1280, 512, "32qam"), 9.1),
    ):
        assert simulator.point(link, esno_db, max_blocks=300).bler < 0.15
