"""Whatever makes two links differ shows in every report."""

import csv

import pytest
from matplotlib.figure import Figure

import sionna_pcm as pcm
from sionna_pcm.links.base import Link
from sionna_pcm.links.counts import Counts

SIZE = 100, 64, "16qam"


class Loop(Link):
    label, num_symbols = "loop", 64

    def __init__(self, **settings):
        self._settings = settings

    def settings(self):
        return {"link": "own", **self._settings}

    def run(self, esno_db, blocks, rng):
        return Counts(blocks=blocks, bits=blocks)


def mlc(adaptive=False, channel="awgn", **design):
    return pcm.MLCLink(pcm.construct(*SIZE, **design), adaptive=adaptive, channel=channel)


def harq(method):
    return pcm.HARQLink(mlc(scheme="bicm", num_rvs=2, harq=method))


def own_set(position):
    return pcm.MLCLink(pcm.MLCPolarCode([[position], [7]], 8, "qpsk", crc_degree=None))


def scaled(gain):
    return mlc(channel=pcm.CustomChannel(lambda x, no: (gain * x, no), "mine"))


@pytest.mark.parametrize(
    ("make", "values", "name", "is_readable"),
    [
        (harq, ("freezing", "extension"), "harq_method", True),
        (mlc, (False, True), "adaptive", True),
        (lambda x: mlc(method="ga", design_esno_db=x), (2.0, 8.0), "design_esno_db", True),
        (lambda x: Loop(margin_db=x), (1.5, 2.5), "margin_db", True),
        (lambda x: Loop(outer={"delay": x}), (4, 8), "outer.delay", True),
        (lambda x: Loop(table=[[x]]), (1, 2), "table", False),
        (own_set, (6, 7), "code", False),
        (scaled, (1.0, 0.9), "channel_version", False),
        pytest.param(
            *(lambda x: pcm.LDPCLink(*SIZE, num_iter=x), (5, 20), "num_iter", True),
            marks=pytest.mark.sionna,
        ),
    ],
)
def test_a_difference_shows_everywhere(make, values, name, is_readable, run, tmp_path):
    with pcm.Simulator("s.db", progress=False) as simulator:
        live = [simulator.curve(make(value), 3, max_blocks=8) for value in values]
    pcm.save_curves(live, "c.json")
    pcm.save_curves(live, "c.csv")
    rows = csv.DictReader((tmp_path / "c.csv").read_text("utf-8").splitlines())
    cells = [row[name] for row in rows]
    assert cells[0] != cells[1]
    if is_readable:
        assert cells == [f"{x:g}" if isinstance(x, float) else str(x) for x in values]
    notes = [f"{name} {x}" for x in (values if is_readable else [cell[:8] for cell in cells])]
    legend = pcm.plot_curves(live, ax=Figure().subplots()).axes[0].get_legend().texts[:2]
    assert [text.get_text() for text in legend] == [f"{live[0].label}, {note}" for note in notes]
    for path in ("s.db", "c.json"):
        listed = run(f"results {path}")[1].splitlines()[1:]
        assert all(note.split()[1] in row for note, row in zip(notes, listed, strict=True))
        assert all(note in run(f"results {path} --tables")[1] for note in notes)
        assert pcm.load_curves(path, **{name: live[1].all_settings[name]}) == live[1:]


def test_columns_keep_their_places_and_meaning(simulator, tmp_path):
    links = mlc(), Loop(target_bler=0.5, blocks=3)
    pcm.save_curves([simulator.curve(x, 3, max_blocks=8) for x in links], tmp_path / "c.csv")
    _, row = csv.DictReader((tmp_path / "c.csv").read_text("utf-8").splitlines())
    places = [list(row).index(name) for name in ("scheme", "seed", "target_bler", "spent_ebno_db")]
    assert places == [19, 31, 32, 36]
    assert (row["blocks"], row["link_blocks"]) == ("8", "3")
    assert (row["target_bler"], row["link_target_bler"]) == ("", "0.5")
