"""A different code in every block, beside one fixed code."""

import os
import tracemalloc
from functools import partial
from unittest import mock

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import LONG_LIST, Study
from benchmarks.shared.timing import (
    Effort,
    Figure,
    Job,
    Rows,
    microseconds_per_block,
    seconds,
    timed,
)

NUM_SYMBOLS, BLOCKS, AWGN_K = 512, 1000, 1792
FILLED_LENGTHS = 500, 3000, 8112, 16_384, 42_588
SLOT_LENGTHS, SLOT_NO = (1 << 14, 1 << 17, 1 << 20), 10**-1.1


def jobs_for(family: pcm.CodeFamily, blocks: int, seed: int, **decoding: int) -> dict[str, Job]:
    """All between BLER 0.03 and 0.1, and the family's payloads around the fixed ones."""
    rng, length = np.random.default_rng(seed), family.num_symbols
    bits = rng.integers(2, size=(blocks, family.max_k), dtype=np.uint8)
    noise = rng.standard_normal((blocks, 2 * length), np.float32).view(np.complex64) * 0.5**0.5
    gains = rng.gamma(4, 1 / 4, (blocks, length))
    sinr = (10 ** rng.uniform(0.8, 1.7, (blocks, 1)) * gains).astype(np.float32)
    no, codec = 1 / sinr, pcm.Codec(family, **decoding, num_threads=1)
    own_noise = noise * np.sqrt(no)

    def filled() -> np.ndarray:
        sizes = family.fill(sinr)
        codec.decode(codec.encode(bits, sizes=sizes) + own_noise, no, sizes=sizes)
        return sizes

    def one_code(code: pcm.MLCPolarCode, fixed_no: np.ndarray) -> Job:
        fixed, added = pcm.Codec(code, **decoding, num_threads=1), noise * np.sqrt(fixed_no)
        return Job(lambda: fixed.decode(fixed.encode(bits[:, : code.k]) + added, fixed_no), blocks)

    typical = (10**1.25 * gains).astype(np.float32)
    on_awgn = pcm.construct(AWGN_K * length // NUM_SYMBOLS, length, "64qam")
    return {
        "family": Job(filled, blocks),
        "one code of the family": one_code(family.code(family.fill(typical.ravel())), 1 / typical),
        "one code for AWGN": one_code(on_awgn, np.full_like(no, 10**-1.17)),
    }


def one_batch(effort: Effort) -> Rows:
    family = pcm.CodeFamily(32 if effort.quick else NUM_SYMBOLS, "64qam")
    blocks = effort.blocks(BLOCKS)
    lists = {"L=32": {}, "adaptive L=32": {"adaptive": True}, "adaptive L=1024": LONG_LIST}
    for case, decoding in list(lists.items())[: 1 if effort.quick else None]:
        us = microseconds_per_block(jobs_for(family, blocks, 0, **decoding), effort.rounds)
        own = us.pop("family")
        yield Figure("fill, encode and decode", case, own, "µs")
        for rival, theirs in us.items():
            yield Figure("fill, encode and decode", case, own / theirs, f"times {rival}")
    tracemalloc.start()
    for seed in range(2 if effort.quick else 10):
        codes = len(np.unique(jobs_for(family, blocks, seed)["family"].run(), axis=0))
        if seed in (0, 9):
            held = tracemalloc.get_traced_memory()[0] / 1e6
            yield Figure("different codes", f"batch {seed + 1}", codes, "codes")
            yield Figure("memory still held", f"batch {seed + 1}", held, "MB")
    tracemalloc.stop()


def one_slot(code: pcm.CodeFamily | pcm.MLCPolarCode, k: int, **sizes: np.ndarray) -> Job:
    rng, codec = np.random.default_rng(0), pcm.Codec(code, num_threads=1)
    bits = rng.integers(2, size=k, dtype=np.uint8)
    noise = rng.standard_normal(2 * code.num_symbols, np.float32).view(np.complex64)
    noise *= (SLOT_NO / 2) ** 0.5
    return Job(lambda: codec.decode(codec.encode(bits, **sizes) + noise, SLOT_NO, **sizes), 1)


def peak_megabytes(job: Job) -> float:
    tracemalloc.start()
    job.run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def long_slots(effort: Effort) -> Rows:
    """Half of the coded bits are payload. The fixed code is the one that the sizes name."""
    for length in (256,) if effort.quick else SLOT_LENGTHS:
        family = pcm.CodeFamily(length, "64qam")
        sizes, figure = family.fill([1 / SLOT_NO], 3 * length), partial(Figure, case=f"N={length}")
        jobs = {
            "family": one_slot(family, family.max_k, sizes=sizes),
            "fixed code": one_slot(family.code(sizes), 3 * length),
        }
        for name, us in microseconds_per_block(jobs, effort.rounds).items():
            yield figure(f"{name}, encode and decode", value=us / 1000, unit="ms")
            yield figure(f"{name}, working memory", value=peak_megabytes(jobs[name]), unit="MB")


def first_fills(effort: Effort) -> Rows:
    """With all four constellations."""
    pcm.CodeFamily(24, "qpsk").fill([9.0])  # loads the kernels
    for length in (20,) if effort.quick else FILLED_LENGTHS:
        fill = partial(pcm.CodeFamily(length, *["qpsk"] * effort.quick).fill, [9.0])
        yield Figure("the first fill without k", f"N={length}", seconds(fill), "s")


def first_fill(study: Study) -> None:
    one_core = mock.patch("os.sched_getaffinity", lambda _: {0}, create=True)
    with one_core, mock.patch.dict(os.environ, SIONNA_PCM_CACHE_DIR=""):
        study.table("speed_first_fill", timed([first_fills], Effort.of(study)))


def batches(study: Study) -> None:
    study.table("speed_family", timed([one_batch], Effort.of(study, 21)))


def segments(study: Study) -> None:
    study.table("speed_family_segments", timed([long_slots], Effort.of(study, 7)))


def main() -> None:
    Study.run_parts(__doc__, first_fill, batches, segments)


if __name__ == "__main__":
    main()
