"""Runs every study on a few blocks, and checks that it still writes the published columns.

Run it on Sionna 1.2 and 2: they share the studies. One process runs all those of its version, so
that imports and kernels are paid for once.
"""

import argparse
import contextlib
import io
import runpy
import shutil
import sys
import time
import traceback
import warnings
from pathlib import Path

from benchmarks.shared.index import sionna_needed, studies
from benchmarks.shared.sionna_line import IS_TF, LINE
from benchmarks.shared.study import ROOT

OUT, PUBLISHED = ROOT / "out" / "check" / LINE, ROOT / "docs" / "results" / "data"
NEEDS_MET_HERE = ("1.2", "each") if IS_TF else ("none", "either", "each")


def run(study: str) -> None:
    folder = OUT / study
    shutil.rmtree(folder, ignore_errors=True)  # stored counts would spare the study its work
    sys.argv[1:] = ["--quick", "--out", str(folder), "--store", str(folder / "results.sqlite")]
    with warnings.catch_warnings():  # a study's filters end with it
        runpy.run_module(f"benchmarks.{study}", run_name="__main__", alter_sys=True)
    if not (tables := sorted((folder / "data").glob("*.csv"))):
        raise ValueError(f"{study} wrote no table")
    for table in tables:
        if (own := header(table)) != (published := header(PUBLISHED / table.name)):
            raise ValueError(f"{table.name} must have the columns {published}, got {own}")


def header(table: Path) -> str:
    return table.read_text(encoding="utf-8").partition("\n")[0]


def passes(study: str) -> bool:
    started, output, failure = time.perf_counter(), io.StringIO(), ""
    try:
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            run(study)
    except (Exception, SystemExit):
        failure = f" FAILED\n{output.getvalue()}{traceback.format_exc()}"
    print(f"{LINE}: {study}, {time.perf_counter() - started:.0f} s{failure}", flush=True)
    return not failure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help="such as error_rates.awgn; by default all")
    needed = sionna_needed()
    chosen = parser.parse_args().studies or [x for x in studies() if needed[x] in NEEDS_MET_HERE]
    if failed := [study for study in chosen if not passes(study)]:
        raise SystemExit(f"These studies failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
