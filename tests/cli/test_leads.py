"""What the commands say of our lead, and of what --best chose."""

import re

import pytest

from sionna_pcm.links.description import RecordedLink
from sionna_pcm.simulation.lead_lines import allowance_lines, lead_lines
from sionna_pcm.simulation.results import Curve, Point

SIZE = "--k 30 --num-symbols 128 --constellation qpsk --quiet"


def curve(label, scheme, points, link="mlc", shaped=False):
    recorded = RecordedLink({"link": link}, {"scheme": scheme, "shaped": shaped})
    return Curve(label, tuple(points), recorded)


def waterfall(label, scheme, shift_db, **about):
    """A decade for each decibel, with BLER 0.1 at `shift_db`."""
    points = (
        Point(esno_db=shift_db + x, num_symbols=8, blocks=blocks, block_errors=400)
        for x, blocks in ((-0.5, 1265), (0.5, 12_649), (1.5, 126_491))
    )
    return curve(label, scheme, points, **about)


def test_each_of_ours_meets_ldpc_that_is_shaped_alike():
    curves = [waterfall("A", "mlc", 1), waterfall("B", "bicm", 1, shaped=True)]
    curves += [waterfall("C", "ldpc", 1.3), waterfall("D", "ldpc", 0.8, shaped=True)]
    allowed = "  The rival had a list of unknown size, its own points, and one transmission."
    assert list(lead_lines(curves)) == [
        "Lead of A over C, with 95% intervals",
        allowed,
        "  at BLER 0.1: +0.30 ± 0.04 dB",  # 1.96 / ln 10 * sqrt((0.68 + 0.97) / 2 / 400)
        "  at BLER 0.01: +0.30 ± 0.04 dB",
        "Lead of B over D, with 95% intervals",
        allowed,
        "  at BLER 0.1: -0.20 ± 0.04 dB",
        "  at BLER 0.01: -0.20 ± 0.04 dB",
    ]
    assert "unknown" in list(lead_lines(curves[:2], 1e-4))[2]
    assert not list(lead_lines(curves[:1]))


def test_a_rival_in_a_loop_is_told_with_what_it_lacked():
    def lines(num_iter, k, **rival):
        loop = {"link": "loop", "report_delay": 4, "max_transmissions": 4}
        links = [{"num_iter": num_iter, "k": own, "constellation": "qpsk"} for own in k]
        link = RecordedLink(loop | rival | {"links": links}, {"scheme": "ldpc"})
        weak = Curve("B", (), link)
        return list(allowance_lines(weak, curves=[weak]))

    assert lines(num_iter=20, k=(8, 16)) == [
        "  The rival had 20 iterations, the MCS table's constellations (qpsk), and HARQ on whole "
        "slots within 4 rounds.",
        "  --best would give it 200 iterations and larger constellations and HARQ on part of a "
        "slot.",
    ]
    assert len(lines(num_iter=200, k=(8, 8, 16), harq_method="sized")) == 1


def test_throughputs_are_compared_at_each_point():
    def loop(label, scheme, sizes):
        def point(esno_db, k, count=40_000):  # every other block arrives
            sums = {"delivered_bits": k * count // 2, "delivered_bits_squared": k * k * count // 2}
            return Point(esno_db=esno_db, num_symbols=50, blocks=count, **sums)

        return curve(label, scheme, map(point, (10, 14), sizes), "loop")

    lines = list(lead_lines([loop("A", "mlc", (220, 300)), loop("B", "ldpc", (200, 300))]))
    assert lines[2] == "  at 10 dB: +0.200 ± 0.029 bits a symbol, +10.0 ± 1.5%, +0.80 ± 0.12 dB"
    assert lines[3].startswith("  at 14 dB: +0.000 ± 0.042")


def test_compare_prints_the_difference_of_its_searches(run):
    status, out, _ = run(f"compare {SIZE} --schemes rf2,bicm-polar --target-bler 0.1")
    ours, theirs = map(float, re.findall(r"at Es/N0 (\S+) dB", out))
    (lead,) = re.findall(r"at BLER 0.1: (\S+) ± 0.\d\d dB", out)
    assert status == 0 and float(lead) == pytest.approx(theirs - ours, abs=0.011)


@pytest.mark.sionna
def test_the_legend_tells_what_best_chose(run, tmp_path):
    options = "--list-size 32 --esno-db 0 --max-blocks 9 --plot p.svg --csv c.csv"
    assert run(f"compare --best {SIZE} {options}")[0] == 0
    picture = (tmp_path / "p.svg").read_text("utf-8")
    assert "(best: multilevel polar, list of 32)" in picture and "200 iterations" in picture
    assert "best" not in (tmp_path / "c.csv").read_text("utf-8")
