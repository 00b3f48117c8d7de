"""Reference values come from an independent prototype: see benchmarks/reference/README.md."""

import csv

import numpy as np
import pytest
from helpers import APSK16, ROOT, add_noise, assert_bler
from scipy.special import logsumexp

import sionna_pcm as pcm
from sionna_pcm.construction.designer import Designer
from sionna_pcm.construction.theory.rate_filling import allocate


def reference(name):
    return list(
        csv.DictReader((ROOT / "benchmarks" / "reference" / name).read_text("utf-8").splitlines())
    )


def numbers(text):
    return np.array(text.split(), float)


@pytest.mark.parametrize("row", reference("levels.csv"))
def test_reference_level_statistics(row):
    found = pcm.level_statistics(
        row["constellation"], float(row["esno_db"]), labeling=row["labeling"]
    )
    np.testing.assert_allclose(found.capacity, numbers(row["capacity_per_level"]), atol=1e-3)
    np.testing.assert_allclose(found.dispersion, numbers(row["dispersion_per_level"]), atol=1e-3)


@pytest.mark.parametrize("row", reference("links.csv"))
def test_reference_designs(row):
    code = pcm.construct(
        int(row["k"]), int(row["num_symbols"]), row["constellation"], method=row["method"]
    )
    assert code.design_esno_db == pytest.approx(float(row["design_esno_db"]), abs=0.02)
    np.testing.assert_allclose(code.level_sizes, numbers(row["level_sizes"]), atol=1)


@pytest.mark.parametrize(
    ("k", "num_symbols", "constellation", "esno_db"),
    [(1024, 512, "16qam", 6.08), (1536, 512, "64qam", 9.86), (1896, 256, "256qam", 24.71)],
)
def test_reference_links_at_bler_0_1(k, num_symbols, constellation, esno_db):
    assert_bler(
        pcm.construct(k, num_symbols, constellation), esno_db, 0.1, 1.6
    )  # 0.2 dB is a factor 2.4


def test_aff3ct_sc_curve():
    code = pcm.construct(512, 1024, "bpsk", crc_degree=None)
    assert_bler(code, -0.41, 9.5e-3, 1.3, errors=400, list_size=1)


def test_ga_gives_the_published_4pam_code():
    """From tavildar/Polar, results/monte_carlo.png."""
    code = pcm.construct(512, 512, "4pam", method="ga", design_esno_db=4.5, crc_degree=None)
    np.testing.assert_allclose(code.level_sizes, (90, 422), atol=1)
    assert_bler(code, 4.0, 0.089, 1.25, errors=600, list_size=1)
    np.testing.assert_allclose(pcm.estimate_sc_bler(code, [4.0, 4.5]), [0.089, 0.016], rtol=0.15)


@pytest.mark.parametrize("esno_db", [-60, 12, 90])
def test_ga_is_stable_at_the_extremes(esno_db):
    code = pcm.construct(60_000, 16_384, "256qam", method="ga", design_esno_db=esno_db)
    assert sum(code.level_sizes) == 60_016
    assert all(level[-1] == 16_383 for level in code.info_positions if len(level))
    assert 0 <= pcm.estimate_sc_bler(code, esno_db) <= 1


def monte_carlo_densities(points, no, fading, samples=100_000):
    rng = np.random.default_rng(0)
    labels = rng.integers(len(points), size=samples)
    no = no / fading(rng, samples)
    likelihood = -(np.abs(add_noise(points[labels], no)[:, None] - points) ** 2) / no[:, None]
    m, rows = len(points).bit_length() - 1, np.arange(samples)
    subsets = [
        logsumexp(likelihood.reshape(samples, 2**j, -1)[rows, labels >> m - j], axis=1)
        for j in range(m + 1)
    ]
    return 1 + np.diff(subsets, axis=0) / np.log(2)


@pytest.mark.parametrize(
    ("constellation", "channel", "fading"),
    [
        (APSK16, "awgn", lambda rng, n: np.ones(n)),
        ("8pam", "awgn", lambda rng, n: np.ones(n)),
        ("16qam", "rayleigh", lambda rng, n: rng.exponential(size=n)),
        ("8psk", pcm.Rician(4), lambda rng, n: rng.noncentral_chisquare(2, 8, n) / 10),
    ],
)
def test_statistics_equal_monte_carlo(constellation, channel, fading):
    code = pcm.construct(300, 256, constellation)
    densities = monte_carlo_densities(code.points, 10**-0.73, fading)
    found = pcm.level_statistics(constellation, 7.3, channel=channel)
    np.testing.assert_allclose(found.capacity, densities.mean(axis=1), atol=0.008)
    np.testing.assert_allclose(found.dispersion, densities.var(axis=1), atol=0.025)
    total = densities.sum(axis=0)
    k = int(256 * total.mean() - np.sqrt(256 * total.var()) * 1.2816 + 4)
    sized = pcm.construct(k, 256, constellation)
    limit = pcm.normal_approximation_esno_db(sized, 0.1, channel=channel)
    assert limit == pytest.approx(7.3, abs=0.08)
    assert pcm.normal_approximation_bler(sized, limit, channel=channel) == pytest.approx(
        0.1, rel=0.01
    )


def rayleigh_callable(x, no):
    no = no / np.random.exponential(size=x.shape)
    return add_noise(x, no), no


@pytest.mark.parametrize(
    "channel",
    [
        "rayleigh",
        pcm.Rician(0),
        30 * np.random.default_rng(0).exponential(size=(100, 1000)),
        add_noise(np.zeros(100_000), 1.0),
        rayleigh_callable,
    ],
)
def test_every_way_to_say_rayleigh(channel):
    code = pcm.construct(1536, 512, "64qam", channel=channel)
    np.testing.assert_allclose(code.level_sizes, (20, 115, 203, 342, 406, 466), atol=4)
    assert code == pcm.construct(1536, 512, "64qam", channel=channel)


@pytest.mark.slow
def test_design_for_fading_reaches_the_prototypes_bler():
    code = pcm.construct(1536, 512, "64qam", channel="rayleigh")
    assert_bler(code, 13.0, 0.01, 1.45, errors=150, channel="rayleigh")


@pytest.mark.slow
@pytest.mark.parametrize("num_symbols", [156, 600, 1872])
def test_rate_matched_lengths_stay_near_the_limit(num_symbols, simulator):
    link = pcm.MLCLink(pcm.construct(3 * num_symbols, num_symbols, "64qam"))
    assert simulator.required_esno(link, 0.1).esno_db - link.limit_esno_db(0.1) < 0.82


def test_algorithm_1_caps_and_ties():
    def sizes(rates, total):
        return allocate(np.array([rates]), np.array([total]), 8)[0].tolist()

    assert sizes([0.5, 0.5], 7) == [4, 3]
    assert sizes([0.1, 0.9, 0.0], 15) == [7, 8, 0]
    assert sizes([0.0, 1.0, 0.0], 21) == [7, 8, 6]


@pytest.mark.parametrize("method", ["rf1", "rf2"])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_sizes_add_up_for_every_payload(method, channel):
    designer = Designer("256qam", method=method, channel=channel)
    sizes = designer.all_level_sizes(100)
    np.testing.assert_array_equal(sizes.sum(axis=1), np.arange(17, 801))
    assert sizes.min() >= 0
    assert sizes.max() <= 100
    for k in range(1, 785, 29):
        assert designer.construct(k, 100).level_sizes == tuple(sizes[k - 1])


def test_numpy_integers_and_mcs():
    assert pcm.construct(np.int16(699), np.uint16(256), "64qam") == pcm.construct_mcs(
        np.int64(11), 256
    )


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"k": 0}, ValueError, "k must be at least 1, got 0"),
        ({"k": 241}, ValueError, "16 CRC bits.*256.*k=241"),
        ({"k": 10.0}, TypeError, "k must be an integer, got 10.0"),
        ({"k": True}, TypeError, "k must be an integer"),
        ({"num_symbols": 2**20 + 1}, ValueError, "num_symbols.*1048576, got 1048577"),
        ({"method": "rf3"}, ValueError, "method.*'rf3'"),
        ({"crc_degree": 16}, ValueError, "crc_degree.*got 16"),
        ({"target_bler": 1}, ValueError, "target_bler"),
        ({"design_esno_db": np.nan}, ValueError, "design_esno_db"),
        ({"shaping": "yes"}, TypeError, "shaping"),
        ({"channel": "tdl"}, ValueError, "channel.*'tdl'"),
        ({"channel": [3.0, -2.0]}, ValueError, "not dB.*-2"),
        ({"channel": None}, TypeError, "channel must be"),
        ({"channel": [0, 0, 0, 1]}, ValueError, "channel must carry"),
        ({"channel": lambda x, no: x}, TypeError, r"\(y, no_eff\)"),
        ({"channel": lambda x, no: (x[:, 1:], no)}, ValueError, "one y for each"),
        ({"list_size": 8}, TypeError, "list_size"),
    ],
)
def test_errors(changes, error, message):
    with pytest.raises(error, match=message):
        pcm.construct(**{"k": 100, "num_symbols": 64, "constellation": "16qam", **changes})


@pytest.mark.parametrize("scheme", ["mlc", "auto"])
def test_a_channel_function_gets_its_noise_as_a_python_float(scheme):
    kinds = set()

    def channel(x, no):
        kinds.add(type(no))
        noise = np.random.default_rng(0).standard_normal((*x.shape, 2)) @ [1, 1j]
        return x + noise * (no / 2) ** 0.5, no

    pcm.construct(64, 32, "16qam", scheme=scheme, channel=channel)
    assert kinds == {float}
