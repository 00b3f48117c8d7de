"""The native kernel against itself. Each measure yields rows of (what, figure, target)."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from timing import CASES, Job, microseconds_per_block, received

import sionna_pcm as pcm

Rows = Iterator[tuple[str, str, str]]
# Where list 32 reaches a BLER of about 1e-4.
QUIET_ESNO_DB = {"binary": -0.4, "64-QAM": 10.68}


def block_times(rounds: int) -> Rows:
    sizes = (32, 8, 1)
    jobs = {f"{c}{size}": received(c, 2048).decoding(size) for c in CASES for size in sizes}
    us = microseconds_per_block(jobs, rounds)
    for case, target in zip(CASES, ("", "at most 6x", "at most 8x"), strict=True):
        relative = f", {us[f'{case}32'] / us['binary32']:.1f}x the binary block" if target else ""
        yield f"{case}, L=32", f"{us[f'{case}32']:.1f} µs{relative}", target
        for size, speedup in ((8, "2.5x"), (1, "10x")):
            own = us[f"{case}{size}"]
            figure = f"{own:.1f} µs, {us[f'{case}32'] / own:.1f}x the rate of L=32"
            yield f"{case}, L={size}", figure, f"at least {speedup}"


def adaptive(rounds: int) -> Rows:
    for case, esno_db in QUIET_ESNO_DB.items():
        blocks = received(case, 4096, esno_db=esno_db)
        us = microseconds_per_block(
            {"plain": blocks.decoding(), "adaptive": blocks.decoding(adaptive=True)}, rounds
        )
        yield (
            f"{case}, adaptive at {esno_db} dB",
            f"{us['plain'] / us['adaptive']:.1f}x the plain decoder",
            "at least 3x",
        )


def threads(rounds: int) -> Rows:
    for case in ("binary", "64-QAM"):
        blocks = received(case, 8192)
        jobs = {"one": blocks.decoding(), "two": blocks.decoding(threads=2)}
        np.testing.assert_equal(jobs["one"].run(), jobs["two"].run())
        us = microseconds_per_block(jobs, rounds)
        yield f"{case}, two threads", f"{us['one'] / us['two']:.2f}x one", "at least 1.7x"


def _simulate(link: Any, esno_db: float, blocks: int) -> None:
    with pcm.Simulator(num_workers=1, progress=False) as simulator:
        simulator.point(link, esno_db, target_errors=blocks, max_blocks=blocks)


def simulate_loop(rounds: int) -> Rows:
    for case in ("binary", "64-QAM"):
        blocks = received(case, 8192)
        loop = Job(partial(_simulate, pcm.MLCLink(blocks.code), CASES[case][2], 8192), 8192)
        us = microseconds_per_block({"decoder": blocks.decoding(), "loop": loop}, rounds)
        yield (
            f"{case}, the simulate loop",
            f"{us['decoder'] / us['loop']:.0%} of the decoder's rate",
            "at least 75%",
        )


def shaping_cost(rounds: int) -> Rows:
    for case, esno_db in (("64-QAM", 9.5), ("256-QAM", 12.75)):
        blocks = received(case, 1024, esno_db=esno_db, shaping=True)
        encode = partial(pcm.Codec(blocks.code, num_threads=1).encode, blocks.bits)
        us = microseconds_per_block(
            {"encode": Job(encode, 1024), "decode": blocks.decoding()}, rounds
        )
        yield (
            f"{case}, shaped",
            f"encodes in {us['encode']:.0f} µs, decodes in {us['decode']:.0f} µs",
            "encodes faster",
        )


def scaling(rounds: int) -> Rows:
    lengths = (128, 512, 2048, 8192, 16_384)
    us = microseconds_per_block(
        {str(n): received("binary", 2**19 // n, n).decoding() for n in lengths}, rounds
    )
    figures = (f"{1e3 * us[str(n)] / (n * np.log2(n)):.1f}" for n in lengths)
    yield (
        f"binary, N = {', '.join(map(str, lengths))}",
        f"{', '.join(figures)} ns per N log2 N",
        "flat",
    )
    sizes, blocks = (4, 8, 16, 32, 64, 128, 256), received("binary", 512)
    us = microseconds_per_block({str(size): blocks.decoding(size) for size in sizes}, rounds)
    figures = (f"{us[str(size)] / size:.2f}" for size in sizes)
    yield (
        f"binary, L = {', '.join(map(str, sizes))}",
        f"{', '.join(figures)} µs per path",
        "about flat",
    )


def working_memory(_: int) -> Rows:
    peaks = []
    for blocks in (1000, 10_000):
        job = received("64-QAM", blocks).decoding()
        tracemalloc.start()
        bits, passed = job.run()
        peaks.append(
            f"{(tracemalloc.get_traced_memory()[1] - bits.nbytes - passed.nbytes) / 1e6:.2f}"
        )
        tracemalloc.stop()
    yield "64-QAM, working memory at batch 1,000 and 10,000", f"{' and '.join(peaks)} MB", "equal"


MEASURES = block_times, adaptive, threads, simulate_loop, shaping_cost, scaling, working_memory
