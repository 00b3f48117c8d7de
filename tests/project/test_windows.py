"""What differs on Windows, played by mocks."""

import errno
import io
import os
import shutil
import sys
import threading
import time
from pathlib import Path, PureWindowsPath

import pytest
from helpers import FIXTURES

import sionna_pcm as pcm
from sionna_pcm.inputs import files
from sionna_pcm.simulation import store

SIMULATE = "simulate --k 100 --num-symbols 64 --constellation 16qam --list-size 8 --max-blocks 8"
LINK = pcm.MLCLink(pcm.construct(100, 64, "16qam"), list_size=8)


class ClosedPipe(io.StringIO):
    def write(self, _):
        raise OSError(errno.EINVAL, "Invalid argument")


def test_a_store_on_a_share_opens(tmp_path, monkeypatch):
    path = shutil.copy(FIXTURES / "store_v1.sqlite", tmp_path / "run #1, 5%.db")
    if os.name == "posix":  # where //tmp/folder/file is a local file too
        share = PureWindowsPath(f"/{path}")
        assert share.drive.startswith("\\\\")
        monkeypatch.setattr(Path, "resolve", lambda _: share)
    assert pcm.load_curves(path)[0].points[0].block_errors == 28


def test_a_drive_letter_is_part_of_the_path():
    assert store.file_uri(PureWindowsPath(r"C:\my runs\s.db")) == "file:///C:/my%20runs/s.db"


def test_a_run_needs_no_standard_streams(run, monkeypatch):
    with monkeypatch.context() as pythonw:
        pythonw.setattr(sys, "stderr", None)
        status, out, _ = run(f"{SIMULATE} --esno-db 9,75 --scheme auto --json")
        assert (status, out[0]) == (0, "{")
        assert run("results missing.db")[:2] == (2, "")
        pythonw.setattr(sys, "stdout", None)
        assert run(f"{SIMULATE} --esno-db 3 --csv {os.devnull}")[0] == 0


@pytest.mark.parametrize(
    ("platform", "stream", "status"),
    [("win32", "stdout", 0), ("win32", "stderr", 0), ("linux", "stdout", 2)],
)
def test_a_closed_pipe_loses_no_point(platform, stream, status, run, monkeypatch, tmp_path):
    run(f"{SIMULATE} --esno-db 3 4 --csv whole.csv")
    with monkeypatch.context() as system:
        system.setattr(sys, "platform", platform)
        system.setattr(sys, stream, ClosedPipe())
        assert run(f"{SIMULATE} --esno-db 3 4 --csv c.csv")[0] == status
    if not status:
        assert (tmp_path / "c.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_a_label_outside_the_code_page_is_escaped(run, simulator, monkeypatch):
    link = pcm.MLCLink(LINK.code, list_size=8, label="\N{GREEK SMALL LETTER NU} = 1")
    pcm.save_curves(simulator.curve(link, 3, max_blocks=8), "c.json")
    with monkeypatch.context() as redirected:
        redirected.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        assert run("results c.json")[0] == 0
    assert rb"\u03bd = 1" in out.buffer.getvalue()


def test_devices_without_numbers_are_not_all_the_standard_output(monkeypatch):
    with monkeypatch.context() as windows:
        for name in ("stat", "fstat"):
            windows.setattr(os, name, lambda _: os.stat_result([0] * 10))
        is_output = files.is_standard_output("NUL")
    assert not is_output


def test_ctrl_c_is_heard_while_a_batch_runs(monkeypatch):
    """Windows delivers it only after a wait has ended."""
    wait, timeouts = threading.Condition.wait, []

    def noted_wait(condition, timeout=None):
        if threading.current_thread() is threading.main_thread():
            timeouts.append(timeout)
        return wait(condition, timeout)

    def slow(link, *batch, run=pcm.MLCLink.run):
        monkeypatch.setattr(threading.Condition, "wait", noted_wait)  # the threads have started
        time.sleep(0.25)
        return run(link, *batch)

    with pcm.Simulator(num_workers=1, progress=False) as simulator:
        simulator.point(LINK, 2, max_blocks=8)
        monkeypatch.setattr(pcm.MLCLink, "run", slow)
        assert simulator.point(LINK, 0, target_errors=1).bler == 1
    assert timeouts
    assert all(timeout is not None and timeout < 1 for timeout in timeouts)
