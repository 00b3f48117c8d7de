"""The native kernels against themselves."""

import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.timing import (
    Effort,
    Figure,
    Job,
    Rows,
    microseconds_per_block,
    received,
    simulation,
    timed,
)

DECODING_TIMES = "times the time of decoding"


def schemes(effort: Effort) -> Rows:
    count = effort.blocks(256)
    designs = {"MLC": {}, "BICM": {"scheme": "bicm"}, "shaped MLC": {"shaping": True}}
    blocks = {
        name: received("64-QAM", count, esno_db=10.5, **design) for name, design in designs.items()
    }
    jobs = {name: own.decoding() for name, own in blocks.items()}
    shaped = blocks["shaped MLC"]
    jobs["encode"] = Job(partial(pcm.Codec(shaped.code, num_threads=1).encode, shaped.bits), count)
    us = microseconds_per_block(jobs, effort.rounds)
    yield Figure("BICM with its demapper", "64-QAM", us["BICM"] / us["MLC"], "times MLC's time")
    yield Figure("encoding shaped MLC", "64-QAM", us["encode"] / us["shaped MLC"], DECODING_TIMES)


def parities(effort: Effort) -> Rows:
    for case, num_symbols in (("binary", 128), ("binary", 512), ("64-QAM", 512)):
        blocks = partial(received, case, effort.blocks(512), num_symbols, crc_degree=None)
        jobs = {own: blocks(parity_bits=own).decoding() for own in (0, "auto")}
        us = microseconds_per_block(jobs, effort.rounds)
        ratio, name = us["auto"] / us[0], f"{case}, N={num_symbols}"
        yield Figure("decoding with parity bits", name, ratio, "times the time without")


def soft_output(effort: Effort) -> Rows:
    codec = pcm.Codec(pcm.construct(1152, 576, "16qam", scheme="bicm"), num_threads=1)
    llr = (
        np.random.default_rng(0).normal(0, 2, (effort.blocks(128), codec.code.n)).astype(np.float32)
    )
    jobs = {f.__name__: Job(partial(f, llr), len(llr)) for f in (codec.decode_llr, codec.posterior)}
    us = microseconds_per_block(jobs, effort.rounds)
    extra = us["posterior"] / us["decode_llr"] - 1
    yield Figure("added by soft output when all blocks fail", "(1152, 2304)", extra, DECODING_TIMES)


@cache
def own_job(effort: Effort) -> Job:
    return received("64-QAM", effort.blocks(2048)).decoding()


def decode_in_worker(effort: Effort) -> None:
    own_job(effort).run()


def threads(effort: Effort) -> Rows:
    """Two processes share nothing, so they show what the machine allows."""
    one = own_job(effort)
    jobs = {"one": one, "two threads": received("64-QAM", one.blocks).decoding(threads=2)}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        both = Job(lambda: list(pool.map(decode_in_worker, [effort] * 2)), 2 * one.blocks)
        jobs |= {} if effort.quick else {"two processes": both}
        us = microseconds_per_block(jobs, 5 * effort.rounds)
    for name in list(jobs)[1:]:
        yield Figure(name, "64-QAM", us["one"] / us[name], "times the rate of one")


def loops(effort: Effort) -> Rows:
    for case, esno_db in (("binary", 0.1), ("64-QAM", 11.0)):
        job = simulation(
            pcm.MLCLink(received(case, 1).code, adaptive=True), esno_db, effort.blocks(65_536)
        )
        us = microseconds_per_block({case: job}, effort.rounds)[case]
        yield Figure("the adaptive simulator", f"{case} at {esno_db} dB", us, "µs")


def peak_megabytes(job: Job) -> float:
    """Beyond the results; a first call, so with the decoder's scratch memory."""
    tracemalloc.start()
    bits, passed = job.run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - bits.nbytes - passed.nbytes) / 1e6


def sizes(effort: Effort) -> Rows:
    lengths = 128, 512, 2048, 8192, 16_384
    jobs = {n: received("binary", effort.blocks(2**18 // n), n).decoding() for n in lengths}
    for n, us in microseconds_per_block(jobs, effort.rounds).items():
        yield Figure("decoding", f"binary, N={n}", 1e3 * us / (n * np.log2(n)), "ns per N log2 N")
    lengths = (42_588, 425_880)[: 1 if effort.quick else None]
    jobs = {f"64-QAM, {n} symbols": received("64-QAM", 1, n).decoding() for n in lengths}
    for case, job in jobs.items():
        yield Figure("memory for one slot", case, peak_megabytes(job), "MB")
    for case, us in microseconds_per_block(jobs, effort.rounds).items():
        yield Figure("time for one slot", case, us / 1e3, "ms")
    for blocks in map(effort.blocks, (1000, 10_000)):
        peak = peak_megabytes(received("64-QAM", blocks).decoding())
        yield Figure("working memory", f"64-QAM, batch {blocks}", peak, "MB")


def main() -> None:
    study, measures = Study(__doc__), (schemes, parities, soft_output, threads, loops, sizes)
    study.table("speed_native", timed(measures, Effort.of(study)))


if __name__ == "__main__":
    main()
