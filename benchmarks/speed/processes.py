"""What has to be measured in fresh processes: start-up, CPU targets, Ctrl-C."""

import platform
import signal
import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.shared.study import ROOT, Study
from benchmarks.shared.timing import Rows, printed_numbers, timed

CPU_TARGETS = {
    "this CPU": {},
    "AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"},
    "portable (SSE2)": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
}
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
BLOCK_TIMES = """
from benchmarks.shared import timing
jobs = {case: timing.received(case, 1024).decoding() for case in ("binary", "64-QAM")}
print(*timing.microseconds_per_block(jobs, 5).values())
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


def start_up(rounds: int) -> Rows:
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (
            printed_numbers(FIRST_DECODE, {"NUMBA_CACHE_DIR": cache})
            for _ in range(1 + min(rounds, 3))
        )
    yield "import and first `construct`", f"{median(run[0] for run in later):.2f} s"
    yield "import to first decode, no compile cache", f"{first[1]:.1f} s"
    yield "then the first decode with L = 1024", f"{first[2]:.1f} s"
    yield (
        "import to first decode, cached",
        f"{median(run[1] for run in later):.2f} s",
    )


def cpu_targets(rounds: int) -> Rows:
    if platform.machine() != "x86_64":
        return
    runs = [
        {name: printed_numbers(BLOCK_TIMES, target) for name, target in CPU_TARGETS.items()}
        for _ in range(min(rounds, 3))
    ]
    for name in list(CPU_TARGETS)[1:]:
        for i, case in enumerate(("binary", "64-QAM")):
            own, best = (median(run[target][i] for run in runs) for target in (name, "this CPU"))
            figure = f"{best / own:.0%} of this CPU's rate"
            yield f"{case}, {name}", figure


def interruption(_: int) -> Rows:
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
    yield "Ctrl-C to exit, in a long call", f"{time.perf_counter() - start:.2f} s"


def main() -> None:
    study, measures = Study(__doc__), (start_up, cpu_targets, interruption)
    study.table("speed_processes", timed(measures, 1 if study.quick else 5))


if __name__ == "__main__":
    main()
