"""What has to be measured in fresh processes: start-up and Ctrl-C."""

import signal
import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.shared.study import ROOT, Study
from benchmarks.shared.timing import Effort, Figure, Rows, printed_numbers, timed

FIRST_DECODE = """
import time
start = time.perf_counter()
import sionna_pcm as pcm
code = pcm.construct(2048, 512, "256qam")
print(time.perf_counter() - start)
pcm.Codec(code).decode([0.1j] * 512, 0.1)
print(time.perf_counter() - start)
start = time.perf_counter()
pcm.Codec(code, 1024).decode([0.1j] * 512, 0.1)
print(time.perf_counter() - start)
"""
LONG_CALL = """
import numpy
from benchmarks.shared import timing
blocks = timing.received("256-QAM", 1)
codec = timing.pcm.Codec(blocks.code)
codec.decode(blocks.y, blocks.no)
print(flush=True)
codec.decode(numpy.broadcast_to(blocks.y, (200_000, 512)), blocks.no)
"""


def start_up(effort: Effort) -> Rows:
    with tempfile.TemporaryDirectory() as cache:
        # An empty cache means compiling, which a quick run spares itself.
        environment = {} if effort.quick else {"NUMBA_CACHE_DIR": cache}
        first, *later = (
            printed_numbers(FIRST_DECODE, environment) for _ in range(1 + min(effort.rounds, 3))
        )
    yield Figure("import and first construct", "cached", median(run[0] for run in later), "s")
    yield Figure("import to first decode", "no compile cache", first[1], "s")
    yield Figure("then the first decode with L=1024", "no compile cache", first[2], "s")
    yield Figure("import to first decode", "cached", median(run[1] for run in later), "s")


def interruption(_: Effort) -> Rows:
    with subprocess.Popen(
        [sys.executable, "-c", LONG_CALL],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=ROOT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        time.sleep(0.5)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
    yield Figure("Ctrl-C to exit", "in a long call", time.perf_counter() - start, "s")


def main() -> None:
    study, measures = Study(__doc__), (start_up, interruption)
    study.table("speed_processes", timed(measures, Effort.of(study)))


if __name__ == "__main__":
    main()
