"""Times this tree and an earlier commit in turn, on one core. It publishes nothing."""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.shared.first_bler import FIRST_BLER
from benchmarks.shared.study import ROOT
from benchmarks.shared.timing import AVX2, printed_numbers

# Each script defines `job`, with the public names alone. The quickest of its runs counts.
QUICKEST = """
import time, timeit
job()
print(min(timeit.repeat(job, timer=time.process_time, number=1, repeat={repeat})))
"""
FIRST_FILL = """
import time
import sionna_pcm as pcm
pcm.CodeFamily(24, "qpsk").fill([9.0])
start = time.process_time()
pcm.CodeFamily({length}).fill([9.0])
print(time.process_time() - start)
"""
BINARY = """
import numpy as np
import sionna_pcm as pcm
codec = pcm.Codec(pcm.construct(256, 512, "bpsk"))
rng = np.random.default_rng(0)
no = 10**0.15
x = codec.encode(rng.integers(2, size=(2048, 256)))
y = x + np.sqrt(no / 2, dtype=np.float32) * rng.standard_normal(x.shape, np.float32)
job = lambda: codec.decode(y, no)
"""
POINT = """
import sionna_pcm as pcm
{link}
def job():
    with pcm.Simulator(progress=False) as simulator:
        simulator.point(link, {esno_db}, target_errors={blocks}, max_blocks={blocks})
"""
ADAPTIVE = 'link = pcm.MLCLink(pcm.construct(1536, 512, "64qam"), adaptive=True)'
REPAIRS = """
slot = pcm.OFDMSlot("TDL-C", 4, estimation="lmmse", normalize=False, speed=8)
family = pcm.CodeFamily(slot.num_symbols, crc_degree="CRC24C")
link = pcm.ClosedLoop(family, slot, report_delay=4, harq="repair", max_transmissions=4)
"""


class Case(NamedTuple):
    script: str  # its last number is the time
    environment: dict[str, str]
    compiles: bool = False


CASES = {
    "first-bler": Case(FIRST_BLER, {}, compiles=True),
    "fill-500": Case(FIRST_FILL.format(length=500), {"SIONNA_PCM_CACHE_DIR": ""}),
    "fill-3000": Case(FIRST_FILL.format(length=3000), {"SIONNA_PCM_CACHE_DIR": ""}),
    "binary-avx2": Case(BINARY + QUICKEST.format(repeat=25), AVX2),
    "adaptive": Case(
        POINT.format(link=ADAPTIVE, esno_db=11, blocks=16_384) + QUICKEST.format(repeat=12), {}
    ),
    "repairs": Case(
        POINT.format(link=REPAIRS, esno_db=15, blocks=2016) + QUICKEST.format(repeat=2), {}
    ),
}


def seconds_in(tree: Path, case: Case) -> float:
    with tempfile.TemporaryDirectory() as empty:
        environment = case.environment | ({"NUMBA_CACHE_DIR": empty} if case.compiles else {})
        return printed_numbers(case.script, environment, tree)[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    name = subprocess.check_output(["git", "rev-parse", "--short", options.commit], cwd=ROOT)
    earlier = ROOT / "out" / "against" / name.decode().strip()
    if not earlier.exists():
        archive = subprocess.check_output(["git", "archive", earlier.name, "sionna_pcm"], cwd=ROOT)
        earlier.mkdir(parents=True)
        subprocess.run(["tar", "x"], input=archive, cwd=earlier, check=True)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for title in options.only:
        rounds = [
            [seconds_in(tree, CASES[title]) for tree in (earlier, ROOT)]
            for _ in range(options.rounds)
        ]
        then, now = map(min, zip(*rounds, strict=True))
        print(f"{title}: {now:.3g} s for {then:.3g} s, {then / now:.2f} times as fast", flush=True)


if __name__ == "__main__":
    main()
