"""The HARQ protocol under the simulator."""

from dataclasses import replace

import numpy as np
import pytest

import sionna_pcm as pcm
from sionna_pcm.simulation.results import Point

HARQ = pcm.construct(192, 64, "16qam", num_rvs=4)


def test_harq_counts_and_their_store(tmp_path):
    first, link = pcm.MLCLink(HARQ, list_size=8), pcm.HARQLink(pcm.MLCLink(HARQ, list_size=8))
    with pcm.Simulator(tmp_path / "s.db", progress=False) as simulator:
        bler = simulator.point(first, 9, target_errors=1000).bler
        point = simulator.point(link, 9, max_blocks=3000)
        assert simulator.point(link, 9, max_blocks=3000) == point
        lost = simulator.point(link, -10)
    assert point.mean_transmissions == pytest.approx(1 + bler, abs=0.03)
    assert point.throughput == pytest.approx(3 / (1 + bler), rel=0.03)
    assert point.throughput_interval[0] < point.throughput < point.throughput_interval[1]
    assert (lost.bler, lost.mean_transmissions) == (1, pytest.approx(4, abs=0.01))
    assert pcm.load_curves(tmp_path / "s.db", harq="0 1 2 3")[0].points == (lost, point)


def test_chase_combining_under_block_fading_matches_theory(simulator):
    inner = pcm.MLCLink(HARQ, list_size=8)
    threshold = 10 ** ((simulator.required_esno(inner, 0.5).esno_db - 10) / 10)
    outages = {
        "same": 1 - np.exp(-threshold / 2),
        "independent": 1 - np.exp(-threshold) * (1 + threshold),
    }
    for fading, outage in outages.items():
        link = pcm.HARQLink(inner, rv=[0, 0], block_fading=fading)
        assert simulator.point(link, 10, target_errors=1500).bler == pytest.approx(outage, rel=0.08)


@pytest.mark.sionna
def test_harq_on_the_command_line(run):
    status, out, err = run(
        "compare --k 192 --num-symbols 64 --constellation 16qam --schemes rf2,ldpc-crc --harq 2 "
        "--block-fading same --esno-db 10 --max-blocks 100 --quiet"
    )
    assert status == 0, err
    assert all(word in out for word in ("rv 0 1 on block rayleigh", "rv 0 2", "transmissions"))


def test_energy_of_one_transmission_and_of_all(simulator):
    link = pcm.HARQLink(pcm.MLCLink(HARQ, list_size=8))
    curve = simulator.curve(link, [-10, 30], max_blocks=100)
    lost, easy = curve.points
    assert lost.spent_ebno_db == pytest.approx(-10 + 10 * np.log10(4 / 3), abs=0.02)
    assert easy.spent_ebno_db == easy.ebno_db
    assert all(text in str(curve) for text in ("of one transmission", f"{lost.spent_ebno_db:.2f}"))
    assert "of one transmission" in pcm.plot_curves(curve, axis="ebno").axes[0].get_xlabel()
    required = simulator.required_esno(link, 0.1, target_errors=20)
    assert required.below.spent_ebno_db - 0.1 < required.spent_ebno_db
    assert f"a transmission, {required.spent_ebno_db:.2f} dB spent" in str(required)


@pytest.mark.slow
@pytest.mark.parametrize(("crc", "esno_db"), [(16, 2), (16, 6), (6, 4)])
def test_throughput_interval_has_the_width_of_the_scatter(crc, esno_db):
    code = pcm.construct(48, 16, "16qam", num_rvs=4, crc_degree=f"CRC{crc}")
    link, rng = pcm.HARQLink(pcm.MLCLink(code, list_size=4)), np.random.default_rng(0)
    points = [Point.of_link(link, esno_db, link.run(esno_db, 500, rng)) for _ in range(120)]
    values = np.array([point.throughput for point in points])
    low, high = np.array([point.throughput_interval for point in points]).T
    assert np.mean((low < values.mean()) & (values.mean() < high)) > 0.9
    assert np.mean(high - low) == pytest.approx(2 * 1.96 * values.std(), rel=0.2)
    for unrecorded in ({"forgone_transmissions": 0}, {"max_transmissions": 1}):
        assert replace(points[0], **unrecorded).throughput_interval[0] <= low[0]


def test_wrong_blocks_that_were_accepted_early_are_stored(tmp_path):
    link = pcm.HARQLink(pcm.MLCLink(pcm.construct(48, 16, "16qam", num_rvs=4, crc_degree="CRC6")))
    with pcm.Simulator(tmp_path / "s.db", progress=False) as simulator:
        curve = simulator.curve(link, 4, max_blocks=300)
    assert curve.points[0].forgone_transmissions > 0
    pcm.save_curves(curve, tmp_path / "c.json")
    for name in ("s.db", "c.json"):
        (point,) = pcm.load_curves(tmp_path / name)[0].points
        assert point.throughput_interval == curve.points[0].throughput_interval
