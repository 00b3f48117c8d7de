"""Speed against an earlier commit, loaded beside this one so that the two take turns."""

import importlib.util
import io
import subprocess
import sys
import tarfile
from functools import cache, partial
from typing import Any

from study import ROOT
from timing import Job, Rows, microseconds_per_block, received, simulation

import sionna_pcm as pcm

BASELINE = "9488359"  # release 0.1.0


@cache
def baseline() -> Any:
    folder = ROOT / "out" / BASELINE
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", BASELINE, "sionna_pcm"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    spec = importlib.util.spec_from_file_location("baseline", folder / "sionna_pcm/__init__.py")
    module = sys.modules["baseline"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _speed_up(jobs: list[Job], rounds: int) -> str:
    old, new = microseconds_per_block(dict(zip("on", jobs, strict=True)), rounds).values()
    return f"{old / new:.2f}x"


def _both(code: pcm.MLCPolarCode) -> list[tuple[Any, Any]]:
    return [(p, p.MLCPolarCode.from_dict(code.to_dict())) for p in (baseline(), pcm)]


def decoders(rounds: int) -> Rows:
    for case, list_size, adaptive, esno_db in (
        ("binary", 1, False, None),
        ("64-QAM", 1, False, None),
        ("binary", 32, False, None),
        ("64-QAM", 32, False, None),
        ("64-QAM", 32, True, 10.2),
        ("64-QAM", 256, True, 10.2),
    ):
        code, _, y, no = received(case, 1024 if list_size > 1 else 4096, esno_db=esno_db)
        jobs = [
            Job(partial(package.Codec(own, list_size, adaptive, 1).decode, y, no), len(y))
            for package, own in _both(code)
        ]
        remark = f", adaptive at {esno_db} dB" if adaptive else ""
        yield f"{case}, L={list_size}{remark}", _speed_up(jobs, rounds)


def loops(rounds: int) -> Rows:
    for case, esno_db in (("binary", 0.1), ("64-QAM", 11.0)):
        jobs = [
            simulation(package.MLCLink(own, adaptive=True), esno_db, 65_536, package)
            for package, own in _both(received(case, 1).code)
        ]
        yield f"{case}, the adaptive simulator at {esno_db} dB", _speed_up(jobs, rounds)


MEASURES = decoders, loops
