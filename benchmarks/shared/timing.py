"""Timing that survives a noisy machine: rivals take turns, and medians are compared."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import ROOT, Study
from benchmarks.shared.tables import Record

# k, the constellation, and an Es/N0 at which list 32 gives a BLER between 1e-2 and 1e-1.
CASES = {
    "binary": (256, "bpsk", -1.5),
    "64-QAM": (1536, "64qam", 10.0),
    "256-QAM": (2048, "256qam", 13.5),
}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}


class Figure(NamedTuple):
    what: str
    case: str
    value: float
    unit: str


Rows = Iterator[Figure]


class Effort(NamedTuple):
    """How often each job is timed, and by how much its blocks are cut."""

    rounds: int
    quick: bool

    @classmethod
    def of(cls, study: Study, rounds: int = 5) -> "Effort":
        return cls(1 if study.quick else rounds, study.quick)

    def blocks(self, full: int) -> int:
        return max(full // 64, 1) if self.quick else full


class Job(NamedTuple):
    run: Callable[[], Any]
    blocks: int

    def repeated(self, times: int) -> "Job":
        """Several calls in a row, as in a simulation, so that idle threads need no waking."""

        def run() -> None:
            for _ in range(times):
                self.run()

        return Job(run, times * self.blocks)


class Received(NamedTuple):
    code: pcm.MLCPolarCode
    bits: np.ndarray
    y: np.ndarray
    no: float

    def decoding(
        self,
        list_size: int = 32,
        threads: int = 1,
        adaptive: bool = False,
        arithmetic: str = "auto",
    ) -> Job:
        codec = pcm.Codec(self.code, list_size, adaptive, threads, arithmetic=arithmetic)
        return Job(lambda: codec.decode(self.y, self.no), len(self.y))


def received(
    case: str,
    blocks: int,
    num_symbols: int = 512,
    esno_db: float | None = None,
    seed: int = 0,
    **design: Any,
) -> Received:
    k, constellation, usual_db = CASES[case]
    code = pcm.construct(k * num_symbols // 512, num_symbols, constellation, **design)
    rng, no = np.random.default_rng(seed), 10 ** (-(usual_db if esno_db is None else esno_db) / 10)
    bits = rng.integers(2, size=(blocks, code.k), dtype=np.uint8)
    noise = rng.standard_normal((blocks, 2 * num_symbols), np.float32).view(np.complex64)
    return Received(code, bits, pcm.Codec(code).encode(bits) + noise * (no / 2) ** 0.5, no)


def simulation(link: Any, esno_db: float, blocks: int, num_workers: int | None = 1) -> Job:
    """The whole loop: payloads, encoding, noise, decoding, counting and storing."""

    def run() -> None:
        with pcm.Simulator(num_workers=num_workers, progress=False) as simulator:
            simulator.point(link, esno_db, target_errors=blocks, max_blocks=blocks)

    return Job(run, blocks)


def seconds(function: Callable[[], Any]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def microseconds_per_block(jobs: dict[Any, Job], rounds: int = 15) -> dict[Any, float]:
    for job in jobs.values():
        job.run()
    times = [[seconds(job.run) / job.blocks for job in jobs.values()] for _ in range(rounds)]
    return {
        name: 1e6 * median(column)
        for name, column in zip(jobs, zip(*times, strict=True), strict=True)
    }


def printed_numbers(script: str, environment: dict[str, str], tree: Path = ROOT) -> list[float]:
    """What `script` prints in a fresh process, with the package of this `tree`."""
    output = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | environment, cwd=tree
    )
    return list(map(float, output.split()))


def peak_gigabytes(script: str) -> float:
    """The most memory that a fresh process holds while it runs `script`, on Linux."""
    # `getrusage` would report the parent's peak, if that is higher.
    ending = "\nprint(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"
    return printed_numbers(script + ending, {})[-1] * 1024 / 1e9


def timed(measures: Iterable[Callable[[Effort], Rows]], effort: Effort) -> list[Record]:
    figures = (figure for measure in measures for figure in measure(effort))
    return [figure._replace(value=float(f"{figure.value:.4g}"))._asdict() for figure in figures]
