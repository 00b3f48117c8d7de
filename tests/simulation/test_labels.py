"""A label is shown as it was typed, and breaks no output."""

import csv
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest

import sionna_pcm as pcm
from sionna_pcm.simulation.plots.plot_text import plot_text

LABELS = ["_run1", "cost $5 to $6", r"$\foo$", r"\$5", "$L_1$"]


@pytest.fixture
def labelled(simulator):
    def curves(labels, channel="awgn"):
        link = pcm.MLCLink(pcm.construct(100, 64, "16qam"), list_size=8, channel=channel)
        curve = simulator.curve(link, 3, max_blocks=8)
        return [replace(curve, label=label) for label in labels]

    return curves


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """The texts in p.svg. Mathematics is set glyph by glyph, and so is not among them."""
    monkeypatch.setitem(matplotlib.rcParams, "svg.fonttype", "none")
    return lambda: {element.text for element in ElementTree.parse(tmp_path / "p.svg").iter()}


@pytest.mark.filterwarnings("error:Glyph")
def test_a_legend_shows_what_was_typed(labelled, drawn, tmp_path):
    channel = pcm.CustomChannel(lambda x, no: (x, no), r"$\bar$")
    figure = pcm.plot_curves(labelled([*LABELS, "a\r\0b"], channel), tmp_path / "p.svg")
    assert drawn() >= {*LABELS, "a b", channel.name}
    assert len(figure.axes[0].legend().texts) == len(LABELS) + 1


def test_mathematics_is_set_on_request(labelled, drawn, run):
    pcm.save_curves(labelled(["$L_1$", r"$\foo$", "_run1"]), "c.json")
    status, _, err = run("results c.json --plot p.svg --math")
    assert (status, err.count("shown as typed")) == (0, 1)
    assert drawn() & {"$L_1$", r"$\foo$", "_run1"} == {r"$\foo$", "_run1"}


def test_tex_gets_its_own_escapes():
    with matplotlib.rc_context({"text.usetex": True}):
        assert plot_text(r"_a 5% $\b$") == r"\_a 5\% \$\textbackslash{}b\$"


@pytest.mark.parametrize("mark", ["\r", "\n", "\r\n", "\t", "\x1b", "\x85", "\u2028"])
def test_no_label_splits_a_row(mark, labelled, run, tmp_path):
    curves = labelled([f"a{mark}=1+1", f"{mark}=1+1"])
    pcm.save_curves(curves, "c.json")
    listing = run("results c.json --csv c.csv")[1].splitlines()
    rows = csv.reader((tmp_path / "c.csv").read_text("utf-8").splitlines())
    assert [row[0] for row in rows] == ["label", "a =1+1", "' =1+1"]
    assert len(listing) == len(str(curves[0]).splitlines()) == 3
    assert pcm.load_curves("c.json") == curves


@pytest.mark.sionna
def test_sionnas_plot_shows_what_was_typed(labelled, drawn, tmp_path):
    from sionna.phy.utils import PlotBER

    plot = PlotBER()
    for curve in labelled(LABELS):
        curve.add_to(plot)
    plot(save_fig=True, path=str(tmp_path / "p.svg"))
    shown = {text.strip("\N{ZERO WIDTH SPACE}") for text in drawn() if text}
    assert shown >= set(LABELS)
