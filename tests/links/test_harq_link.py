"""The HARQ protocol under the simulator."""

import numpy as np
import pytest

import sionna_pcm as pcm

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
