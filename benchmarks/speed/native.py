"""The native kernels against themselves."""

import tracemalloc
from functools import partial

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.timing import (
    CASES,
    Job,
    Rows,
    microseconds_per_block,
    received,
    simulation,
    timed,
)

LIST_SIZES = (1, 4, 8, 32, 64, 256, 1024)


def list_sizes(rounds: int) -> Rows:
    for case in CASES:
        jobs = {
            str(size): received(case, min(2048, 16_384 // size)).decoding(size)
            for size in LIST_SIZES
        }
        times = microseconds_per_block(jobs, rounds).values()
        yield (
            f"{case}, L = {', '.join(jobs)}",
            f"{', '.join(f'{us:,.1f}' if us < 100 else f'{us:,.0f}' for us in times)} µs",
        )


def schemes(rounds: int) -> Rows:
    designs = {"MLC": {}, "BICM": {"scheme": "bicm"}, "shaped MLC": {"shaping": True}}
    blocks = {
        name: received("64-QAM", 256, esno_db=10.5, **design) for name, design in designs.items()
    }
    jobs = {name: own.decoding() for name, own in blocks.items()}
    shaped = blocks["shaped MLC"]
    jobs["encode"] = Job(partial(pcm.Codec(shaped.code, num_threads=1).encode, shaped.bits), 256)
    us = microseconds_per_block(jobs, rounds)
    yield "64-QAM, BICM with its demapper", f"{us['BICM'] / us['MLC']:.2f}x the time of MLC"
    yield (
        "64-QAM, shaped MLC, encoding",
        f"{us['encode'] / us['shaped MLC']:.2f}x the time of decoding",
    )


def soft_output(rounds: int) -> Rows:
    codec = pcm.Codec(pcm.construct(1152, 576, "16qam", scheme="bicm"), num_threads=1)
    llr = np.random.default_rng(0).normal(0, 2, (128, codec.code.n)).astype(np.float32)
    jobs = {f.__name__: Job(partial(f, llr), len(llr)) for f in (codec.decode_llr, codec.posterior)}
    us = microseconds_per_block(jobs, rounds)
    yield (
        "(2304, 1152), soft output when every block fails",
        f"{us['posterior'] / us['decode_llr'] - 1:.2f}x the time of decoding, on top of it",
    )


def threads(rounds: int) -> Rows:
    blocks = received("64-QAM", 2048)
    us = microseconds_per_block({"1": blocks.decoding(), "2": blocks.decoding(threads=2)}, rounds)
    yield "64-QAM, two threads", f"{us['1'] / us['2']:.2f}x the rate of one"


def loops(rounds: int) -> Rows:
    for case, esno_db in (("binary", 0.1), ("64-QAM", 11.0)):
        job = simulation(pcm.MLCLink(received(case, 1).code, adaptive=True), esno_db, 65_536)
        yield (
            f"{case}, the adaptive simulator at {esno_db} dB",
            f"{microseconds_per_block({'': job}, rounds)['']:.1f} µs",
        )


def peak_megabytes(job: Job) -> float:
    """Beyond the results; a first call, so with the decoder's scratch memory."""
    tracemalloc.start()
    bits, passed = job.run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - bits.nbytes - passed.nbytes) / 1e6


def sizes(rounds: int) -> Rows:
    lengths = (128, 512, 2048, 8192, 16_384)
    us = microseconds_per_block(
        {str(n): received("binary", 2**18 // n, n).decoding() for n in lengths}, rounds
    )
    figures = (f"{1e3 * us[str(n)] / (n * np.log2(n)):.1f}" for n in lengths)
    yield f"binary, N = {', '.join(us)}", f"{', '.join(figures)} ns per N log2 N"
    jobs = {f"{n:,}": received("64-QAM", 1, n).decoding() for n in (42_588, 425_880)}
    peaks, us = (
        [f"{peak_megabytes(job):.0f}" for job in jobs.values()],
        microseconds_per_block(jobs, rounds),
    )
    times = " and ".join(f"{value / 1e3:.0f}" for value in us.values())
    yield (
        f"64-QAM, one slot of {' and '.join(jobs)} symbols",
        f"{times} ms, {' and '.join(peaks)} MB",
    )
    peaks = [
        f"{peak_megabytes(received('64-QAM', blocks).decoding()):.1f}" for blocks in (1000, 10_000)
    ]
    yield "64-QAM, working memory at batch 1,000 and 10,000", f"{' and '.join(peaks)} MB"


def main() -> None:
    study, measures = Study(__doc__), (list_sizes, schemes, soft_output, threads, loops, sizes)
    study.table("speed_native", timed(measures, 1 if study.quick else 5))


if __name__ == "__main__":
    main()
