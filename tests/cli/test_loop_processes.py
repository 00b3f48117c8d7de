"""`throughput` with repairs runs its points in processes."""

import contextlib
import os
import subprocess
import sys
import time
from argparse import Namespace
from pathlib import Path
from types import SimpleNamespace

import pytest

from sionna_pcm.cli import loop_processes

OPTIONS = {"max_blocks": 10**5, "scheduler": None, "workers": 2}
LOOP = SimpleNamespace(label="loop", _is_mostly_python=True)


@pytest.mark.slow
def test_no_point_is_lost_with_a_process():
    options = Namespace(**OPTIONS, esno_db=[3.0, 1.0, 2.0])
    with pytest.warns(UserWarning, match="a process died"):
        points = list(loop_processes.prepared_points(options, LOOP, None, lambda *_: os._exit(1)))
    assert points == [1, 2, 3]


@pytest.mark.parametrize(
    ("changed", "count"),
    [
        ({}, 2),
        ({"workers": 64}, 3),
        ({"scheduler": "tcp://localhost:8786"}, 1),
        ({"max_blocks": 100}, 1),
    ],
)
def test_processes_start_only_where_they_pay(changed, count):
    options = Namespace(**OPTIONS | changed, esno_db=[1, 2, 3, 3])
    assert loop_processes.process_count(options, LOOP) == count
    assert loop_processes.process_count(options, SimpleNamespace(_is_mostly_python=False)) == 1


@pytest.mark.slow
def test_an_error_inside_a_process_is_left_to_the_command():
    options = Namespace(**OPTIONS, esno_db=[1.0, 2.0])
    points = loop_processes.prepared_points(options, LOOP, None, lambda *_: 1 / 0)
    assert list(points) == [1, 2]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_processes_end_when_the_command_is_killed(tmp_path):
    script = f"""
import os, pathlib, time
from argparse import Namespace
from types import SimpleNamespace
from sionna_pcm.cli.loop_processes import prepared_points

def measure(*_):
    pathlib.Path({str(tmp_path)!r}, str(os.getpid())).touch()
    time.sleep(100)

loop = SimpleNamespace(label="", _is_mostly_python=True)
list(prepared_points(Namespace(**{OPTIONS}, esno_db=[1, 2]), loop, None, measure))
"""

    def is_running(number):
        with contextlib.suppress(OSError):
            return "zombie" not in Path(f"/proc/{number}/status").read_text()

    def comes_true(condition):
        return any(condition() or time.sleep(0.1) for _ in range(300))

    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as command:
        has_started = comes_true(lambda: len(list(tmp_path.iterdir())) == 2)
        command.kill()
    assert has_started
    assert comes_true(lambda: not any(is_running(path.name) for path in tmp_path.iterdir()))
