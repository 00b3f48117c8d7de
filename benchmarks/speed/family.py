"""A different code in every block, beside one fixed code."""

import tracemalloc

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
    pcm.Codec(family).decode(np.zeros(family.num_symbols, complex), 1, sizes=family.fill([1.0], 20))
    yield Figure("the first fill without k", "64-QAM", seconds(lambda: family.fill([9.0])), "s")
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


def main() -> None:
    study = Study(__doc__)
    study.table("speed_family", timed([one_batch], Effort.of(study, 21)))


if __name__ == "__main__":
    main()
