"""This checkout's waits beside those of another, such as the last release. They take turns."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.shared.study import ROOT, Study

SETUP = """
import os, time, warnings
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{cores}])
import numpy as np
import sionna_pcm as pcm
warnings.simplefilter("ignore")

def seconds(work, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    print(min(times))

def point(link, esno_db, blocks):
    pcm.Simulator(progress=False).point(link, esno_db, target_errors=blocks, max_blocks=blocks)
"""
LOOP = """
receiver = {"estimation": "lmmse", "pilot_symbols": (2, 11)}
slot = pcm.OFDMSlot("TDL-C", 4, speed=8.33, normalize=False, **receiver)
family = pcm.CodeFamily(slot.num_symbols, crc_degree="CRC24C")
loop = pcm.ClosedLoop(family, slot, report_delay=4, max_transmissions=4, harq="repair")
point(loop, 15, 48)
"""
DECODING = """
code = pcm.construct({})
noise = np.random.default_rng(0).normal(size=(2000, 512, 2)) @ [1, 1j]
y = pcm.Codec(code).encode(np.ones((2000, code.k))) + noise * ({no} / 2) ** 0.5
seconds(lambda: pcm.Codec(code).decode(y, {no}), 9)
"""
# The cores, and a script that prints its seconds.
WAITS = {
    "decoding 2,000 blocks, binary": (1, DECODING.format('256, 512, "bpsk"', no=1.41)),
    "decoding 2,000 blocks, 64-QAM": (1, DECODING.format('1536, 512, "64qam"', no=0.1)),
    "the adaptive simulator, 50,000 blocks": (
        1,
        'link = pcm.MLCLink(pcm.construct(1536, 512, "64qam"), adaptive=True)\n'
        "seconds(lambda: point(link, 11, 50_000), 4)",
    ),
    "a loop with repairs, 2,400 blocks": (1, LOOP + "seconds(lambda: point(loop, 15, 2400), 4)"),
    "tuning that loop": (
        2,
        LOOP + "seconds(lambda: loop.tuned(pcm.Simulator(progress=False), 15, blocks=1200))",
    ),
}


def seconds_in(checkout: Path, script: str, cache: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(checkout), "SIONNA_PCM_CACHE_DIR": cache}
    command = sys.executable, "-c", script
    return float(subprocess.check_output(command, cwd=checkout, env=environment))


def main() -> None:
    study = Study(__doc__, ("--against", "another checkout", {"type": Path, "default": ROOT}))
    records = []
    with tempfile.TemporaryDirectory() as cache:
        for what, (cores, work) in study.cases(WAITS.items()):
            script = SETUP.format(cores=cores) + work
            times = [
                [seconds_in(checkout, script, cache) for checkout in (ROOT, study.options.against)]
                for _ in study.cases(range(2))
            ]
            ours, theirs = map(median, zip(*times, strict=True))
            figures = {"this_s": ours, "other_s": theirs, "ratio": ours / theirs}
            records.append(
                {"what": what, "cores": cores} | {x: round(y, 3) for x, y in figures.items()}
            )
    study.table("speed_releases", records)


if __name__ == "__main__":
    main()
