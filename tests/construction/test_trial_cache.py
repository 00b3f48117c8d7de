"""Trials outlive the process, and a faulty cache costs only time."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import ROOT, forget_trials, run_python

import sionna_pcm as pcm
from sionna_pcm.construction.trials import trial_cache
from sionna_pcm.construction.trials.trial_cache import VARIABLE
from sionna_pcm.identity.user_code import Key
from sionna_pcm.links.link_trial import tried_once

OLD, NEW = [[[1.5, -0.25]]], [[[2.5, 0.0]]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv(VARIABLE, str(tmp_path / "not" / "yet"))
    return tmp_path / "not" / "yet"


def remembered(name, measure):
    """In a new process."""
    forget_trials()
    return trial_cache.remembered(Key(name), measure)


def is_kept():
    assert remembered("a", lambda: OLD) == OLD
    return remembered("a", lambda: NEW) == OLD


@pytest.mark.slow
def test_a_later_process_decodes_no_trial():
    family = pcm.CodeFamily(20, "qpsk", crc_degree="CRC6")
    forget_trials()
    trials = family._calibration.trials
    script = (
        "import sionna_pcm as pcm; from sionna_pcm.construction.family import calibration\n"
        "del calibration._decoded_trials\n"
        "print(pcm.CodeFamily(20, 'qpsk', crc_degree='CRC6')._calibration.trials)"
    )
    result = run_python("-c", script, cwd=ROOT)
    assert result.stdout.strip() == repr(trials), result.stderr


def test_our_links_are_measured_once_but_a_users_in_each_process():
    class Changed(pcm.MLCLink):
        def decode(self, y, no):
            return super().decode(y, 2 * no)

    code = pcm.construct(8, 16, "qpsk")
    links = [pcm.MLCLink(code), Changed(code), pcm.MLCLink(code, list_size=2)]
    for offset, expected in ((0, [0, 1, 2]), (10, [0, 11, 2])):
        forget_trials()
        assert tried_once("Measuring", "a", links, offset.__add__) == expected
        assert tried_once("Measuring", "a", links, None) == expected


def test_other_families_and_other_releases_miss(monkeypatch):
    assert is_kept() and remembered("b", lambda: NEW) == NEW
    monkeypatch.setattr(trial_cache, "_source_digest", lambda: "later")
    assert remembered("a", lambda: NEW) == NEW


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[:-9],
        lambda text: text.replace("1.5", "1.6"),
        lambda text: "[3]",
        lambda text: json.dumps({"trials": OLD}),
        lambda text: "[" * 10_000,
    ],
)
def test_a_damaged_file_is_replaced(damage, folder):
    assert is_kept()
    (path,) = folder.iterdir()
    path.write_text(damage(path.read_text()))
    assert remembered("a", lambda: NEW) == remembered("a", lambda: OLD) == NEW


def test_a_cache_that_cannot_be_written_is_still_read(folder, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    assert is_kept()
    monkeypatch.setattr(Path, "touch", refuse)
    assert remembered("a", lambda: NEW) == OLD
    assert remembered("b", lambda: NEW) == NEW and len(list(folder.iterdir())) == 1


def test_a_file_in_place_of_the_folder(folder):
    folder.parent.write_text("mine")
    assert not is_kept() and folder.parent.read_text() == "mine"


def test_writers_at_once_leave_one_whole_file(folder):
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda _: remembered("a", lambda: OLD), range(64))) == [OLD] * 64
    assert is_kept() and len(list(folder.iterdir())) == 1


def test_where_it_lies_and_how_to_turn_it_off(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, "")
    assert not is_kept() and not list(tmp_path.iterdir())
    monkeypatch.delenv(VARIABLE)
    assert is_kept() and [x.parent.name for x in tmp_path.rglob("*.json")] == ["sionna-pcm"]
