"""What the commands write, and what they leave alone."""

import csv
import shutil

import pytest
from helpers import FIXTURES

import sionna_pcm as pcm
from sionna_pcm.threads import thread_count

SIMULATE = "simulate --k 30 --num-symbols 32 --constellation qpsk --esno-db 3 --max-blocks 9"


@pytest.mark.parametrize(
    "name",
    [
        *("code_v1_plain.json", "stream_code_v1.json", "family_v1.json", "codebook_v1.json"),
        *("curves_v1.json", "store_v1.sqlite", "layers_0.1.keras"),
    ],
)
def test_no_file_of_ours_is_replaced(name, run, tmp_path):
    shutil.copy(FIXTURES / name, tmp_path / "mine.csv")
    status, _, messages = run(f"{SIMULATE} --csv mine.csv")
    assert (status, "--csv must not replace" in messages) == (2, True)
    assert (tmp_path / "mine.csv").read_bytes() == (FIXTURES / name).read_bytes()


def test_a_loops_plot_and_table(tmp_path):
    curves = pcm.load_curves(FIXTURES / "curves_repair.json")
    figure = pcm.plot_curves(curves, tmp_path / "p.pdf", metric="throughput")
    assert b"/Type3" not in (tmp_path / "p.pdf").read_bytes()
    assert b"/FontFile2" in (tmp_path / "p.pdf").read_bytes()
    legend = figure.axes[0].get_legend().get_title().get_text()
    assert all(words in legend for words in ("repairs within", "named codes", "slots old"))
    pcm.save_curves(curves, tmp_path / "t.csv")
    header = next(csv.reader((tmp_path / "t.csv").read_text("utf-8").splitlines()))
    assert {"esno_db", "throughput", "share_lost"} <= set(header[:10])


def test_the_workers_follow_a_containers_quota(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 3)
    assert thread_count("num_workers", None) == 3
