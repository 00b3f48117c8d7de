"""Curves found again, exported and shown."""

import csv
import json
import pickle
import shutil
from dataclasses import asdict

import numpy as np
import pytest
from helpers import FIXTURES

import sionna_pcm as pcm

CODE = pcm.construct(100, 64, "16qam")
LINK = pcm.MLCLink(CODE, list_size=8)


def redesigned(esno_db):
    return pcm.MLCLink(
        pcm.construct(60, 64, "qpsk", method="ga", design_esno_db=esno_db), list_size=8
    )


@pytest.fixture
def stored(tmp_path):
    """A store that its simulator still has open, and what was run."""
    with pcm.Simulator(tmp_path / "s.db", progress=False) as simulator:
        simulator.point(LINK, 6, max_blocks=100)  # a batch cut short must not count twice
        faded = pcm.MLCLink(CODE, list_size=8, channel="rayleigh", label="=1+1")
        grids = {LINK: [5, 6, 7], faded: [8], redesigned: [-2, 0, 2]}
        yield [simulator.curve(link, grid, max_blocks=3000) for link, grid in grids.items()]


def test_store_and_json_give_the_curves_back(stored, tmp_path):
    pcm.save_curves(stored, tmp_path / "c.json", target_bler=0.1)
    for path in (tmp_path / "s.db", tmp_path / "c.json"):
        assert pcm.load_curves(path) == stored
        assert pcm.load_curves(path, channel="Rayleigh") == stored[1:2]
        assert (
            pcm.load_curves(path, constellation="4-QAM", method="ga", crc_degree=16) == stored[2:]
        )
    required = pcm.load_curves(tmp_path / "c.json")[0].required
    assert required == stored[0].required_esno(0.1)
    crossing = np.interp(np.log(0.1), np.log(stored[0].bler[::-1]), stored[0].esno_db[::-1])
    assert required.esno_db == pytest.approx(crossing)
    with pytest.raises(TypeError, match="'lable'"):
        pcm.load_curves(tmp_path / "s.db", lable="x")


def test_results_command(stored, run, tmp_path):
    status, out, _ = run(
        "results s.db --k 100 --target-bler 0.1 --csv c.csv --plot p.png --axis ebno"
    )
    assert status == 0
    assert len(out.splitlines()) == 3
    assert all(word in out for word in ("MLC RF-II", "CRC16", "rf2", "rayleigh", "3: 5.00 to 7.00"))
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text("utf-8").splitlines()))
    assert float(rows[0]["required_esno_db"]) == pytest.approx(stored[0].required_esno(0.1).esno_db)
    assert [rows[3][key] for key in ("label", "channel", "list_size")] == ["'=1+1", "rayleigh", "8"]
    assert run("results s.db --number 1 --tables")[1].strip() == str(stored[0])
    assert run("results s.db --k 7")[0] == run("results missing.db")[0] == 2
    assert not (tmp_path / "missing.db").exists()


@pytest.mark.parametrize("snrs", ["--esno-db 5", "--target-bler 0.5 --target-errors 5"])
def test_the_seed_is_exported(snrs, run, tmp_path):
    size = "--k 100 --num-symbols 64 --constellation 16qam --max-blocks 50"
    (tmp_path / "c.json").write_text(run(f"simulate {size} {snrs} --seed 3 --csv c.csv --json")[1])
    assert next(csv.DictReader((tmp_path / "c.csv").read_text("utf-8").splitlines()))["seed"] == "3"
    assert len(pcm.load_curves(tmp_path / "c.json", seed=3)) == 1


def test_no_two_curves_share_a_legend(simulator):
    links = [
        LINK,
        pcm.MLCLink(pcm.construct(100, 64, "16qam", interleave=True), list_size=8),
        pcm.MLCLink(pcm.construct(60, 64, "qpsk"), list_size=8),
        pcm.MLCLink(pcm.construct(80, 64, "16qam"), label="mine, 16-QAM"),
    ]
    figure = pcm.plot_curves([simulator.curve(link, 3, max_blocks=20) for link in links])
    assert figure.axes[0].get_legend_handles_labels()[1][:4] == [
        "MLC RF-II, 16qam, k = 100, interleaved False",
        "MLC RF-II, 16qam, k = 100, interleaved True",
        "MLC RF-II, qpsk, k = 60, interleaved False",
        "mine, 16-QAM, k = 80",
    ]


def test_a_search_is_found_again(tmp_path):
    with pcm.Simulator(tmp_path / "s.db", progress=False) as simulator:
        required = simulator.required_esno(LINK, 0.1)
    assert pcm.load_curves(tmp_path / "s.db")[0].required == required


def test_version_1_store_shows_what_it_recorded(tmp_path):
    path = shutil.copy(FIXTURES / "store_v1.sqlite", tmp_path)
    (curve,) = pcm.load_curves(path)
    (point,) = curve.points
    assert (point.esno_db, point.blocks, point.block_errors) == (6.5, 1000, 28)
    known = {name: value for name, value in curve.settings.items() if value is not None}
    assert known == {
        "scheme": "mlc", "k": 60, "num_symbols": 39, "constellation": "16qam",
        "channel": "awgn", "list_size": 8, "adaptive": False, "seed": 0,
    }  # fmt: skip
    assert (tmp_path / "store_v1.sqlite").read_bytes() == (
        FIXTURES / "store_v1.sqlite"
    ).read_bytes()


def test_store_with_descriptions_and_harq_opens_whole(tmp_path):
    plain, harq = pcm.load_curves(shutil.copy(FIXTURES / "store_v1_described.sqlite", tmp_path))
    assert (plain.label, plain.settings["crc_degree"], plain.required.target_bler) == (
        "MLC RF-II",
        "CRC16",
        0.1,
    )
    assert harq.settings["harq"] == "0 0"
    assert 1.5 < harq.points[0].mean_transmissions < 2


def test_version_1_json_opens_whole():
    originals = pickle.loads((FIXTURES / "objects_0.1.pickle").read_bytes())["curves"]
    for curve, original in zip(
        pcm.load_curves(FIXTURES / "curves_v1.json"), originals, strict=True
    ):
        assert curve.label == original.label
        assert list(map(asdict, curve.points)) == list(map(asdict, original.points))


@pytest.mark.parametrize("document", [[], {"format": "sionna-pcm curves", "version": 1}])
def test_other_json_is_refused(document, tmp_path):
    (tmp_path / "x.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match="path must be a result store or curves"):
        pcm.load_curves(tmp_path / "x.json")


def test_ebno(simulator):
    curve = simulator.curve(LINK, ebno_db=[3, 4])
    assert curve.esno_db == pytest.approx(np.array([3, 4]) + 10 * np.log10(100 / 64), abs=1e-6)
    measured, _, limit = pcm.plot_curves(curve, axis="ebno").axes[0].lines
    assert measured.get_xdata() == pytest.approx([3, 4], abs=1e-6)
    esno_db = limit.get_xdata() + 10 * np.log10(100 / 64)
    assert limit.get_ydata() == pytest.approx(pcm.normal_approximation_bler(CODE, esno_db))
    assert curve._repr_html_().count("<tr>") == 3


def test_failed_plot_leaves_the_old_one(simulator, tmp_path):
    (tmp_path / "p.pdf").write_text("the old plot")
    with pytest.raises(ValueError, match="nonsense"):
        pcm.plot_curves(simulator.curve(LINK, 3), tmp_path / "p.pdf", title=r"$\nonsense$")
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["the old plot"]


@pytest.mark.sionna
def test_into_plot_ber(simulator):
    from sionna.phy.utils import PlotBER

    curve, plot = simulator.curve(LINK, [5, 6, 20], max_blocks=500), PlotBER()
    curve.add_to(plot)
    plot()
    np.testing.assert_equal((plot.snr[0], plot.ber[0]), (curve.ebno_db[:2], curve.bler[:2]))
    assert (plot.legend, plot.is_bler) == (["MLC RF-II"], [True])
