import numpy as np
import pytest
from helpers import add_noise, payloads

import sionna_pcm as pcm
from benchmarks.shared.shared_draws import needed_esno_db


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((2048, 512, "256qam"), {}),
        ((468, 156, "64qam"), {"interleave": True}),
        ((1800, 600, "64qam"), {"channel": "rayleigh"}),
        ((600, 300, "8pam"), {"method": "ga"}),
        ((13_000, 1872, "1024qam"), {"crc_degree": None}),
    ],
)
def test_unit_energy_and_round_trip(size, options):
    code = pcm.construct(*size, shaping=True, **options)
    assert code.shaping
    assert code == pcm.construct(*size, shaping=True, **options)
    codec, bits = pcm.Codec(code, 8), payloads(code, 200_000 // code.num_symbols, seed=5)
    x = codec.encode(bits)
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, abs=0.01)
    assert np.mean(np.abs(code.points) ** 2) > 1.3  # the outer points are rare
    np.testing.assert_equal(codec.decode(x[:4], [0, 1e-3, 1, 1e6]), (bits[:4], True))
    np.testing.assert_equal(codec.decode(add_noise(x[:4], 1e-4), 1e-4), (bits[:4], True))


@pytest.mark.parametrize(
    "size", [(200, 256, "qpsk"), (100, 256, "bpsk"), (400, 256, "8psk"), (1008, 256, "16qam")]
)
def test_declines_where_it_cannot_pay(size):
    assert pcm.construct(*size, shaping=True) == pcm.construct(*size)


@pytest.mark.slow
def test_gain(simulator):
    plain, shaped = (
        simulator.required_esno(
            pcm.MLCLink(pcm.construct(2048, 512, "256qam", shaping=shaping)), 0.1
        )
        for shaping in (False, True)
    )
    assert plain.esno_db - shaped.esno_db > 0.65


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "options", "gain_db"),
    [
        ((1129, 301, "32qam"), {}, 0.45),
        ((451, 301, "8qam"), {"scheme": "bicm"}, 0.7),
        ((1354, 301, "64qam"), {"labeling": "gray"}, 0.55),
        ((150, 301, [0, 1]), {}, 1.0),
    ],
)
def test_gain_on_other_points_and_labels(size, options, gain_db):
    codes = [pcm.construct(*size, shaping=shaping, **options) for shaping in (False, True)]
    x = pcm.Codec(codes[1]).encode(payloads(codes[1], 500))
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, abs=0.01)
    plain, shaped = (needed_esno_db(pcm.MLCLink(x), [0.1], 300, x.design_esno_db)[0] for x in codes)
    assert plain - shaped > gain_db - 0.19


@pytest.mark.filterwarnings("ignore:.*label")
def test_bicm_declines_where_no_bit_tells_of_the_energy():
    points = pcm.construct(1, 16, "16qam").points  # set-partitioned
    assert not pcm.construct(400, 200, points, scheme="bicm", labeling="keep", shaping=True).shaping


@pytest.mark.parametrize(("k", "num_symbols"), [(832, 260), (873, 260), (1020, 260), (90, 30)])
def test_high_rates_construct(k, num_symbols):
    code = pcm.construct(k, num_symbols, "16qam", scheme="bicm", shaping=True)
    x = pcm.Codec(code).encode(payloads(code, 500))
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_every_shaped_version_has_unit_energy_and_helps():
    code = pcm.construct(496, 423, "256qam", channel="rayleigh", num_rvs=4, shaping=True)
    x = pcm.Codec(code).encode(payloads(code, 400), rv=range(4))
    np.testing.assert_allclose(np.mean(np.abs(x) ** 2, axis=(0, 2)), 1, atol=0.015)
    three, four = (
        needed_esno_db(pcm.MLCLink(code), [0.1], 150, -3, range(count), "symbol")[0]
        for count in (3, 4)
    )
    assert three < -1.4 and four < -2.6


@pytest.mark.slow
def test_shaping_declines_where_late_rounds_lose_far_more_than_the_first_gains():
    code = pcm.construct(859, 571, "16qam", scheme="bicm", shaping=True, num_rvs=4)
    assert needed_esno_db(pcm.MLCLink(code), [0.1], 100, -3, range(4))[0] < -2.7  # shaped: -0.5


@pytest.mark.slow
def test_shaped_bicm_warns_of_its_loss_in_late_rounds():
    with pytest.warns(UserWarning, match="shaping gains in the first round"):
        pcm.construct(768, 256, "64qam", scheme="bicm", shaping=True, num_rvs=4)


@pytest.mark.parametrize(("k", "options"), [(200, {}), (30, {}), (200, {"labeling": "gray"})])
def test_empty_levels_leave_the_energy_at_one(k, options):
    code = pcm.construct(k, 512, "256qam", **options)
    codec, bits = pcm.Codec(code, 8), payloads(code, 300)
    x = codec.encode(bits)
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, abs=0.015)
    np.testing.assert_equal(codec.decode(add_noise(x[:9], 0.1), 0.1), (bits[:9], True))
