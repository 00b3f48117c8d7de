"""A family's decoder on the graph back end, beside the native one and beside a fixed code."""

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.layer_calls import layer_call
from benchmarks.shared.sionna_line import LINE
from benchmarks.shared.study import Study
from benchmarks.shared.timing import Effort, Figure, Job, Rows, microseconds_per_block, timed

NUM_SYMBOLS, BLOCKS = 512, 128


def decoders(effort: Effort) -> Rows:
    family = pcm.CodeFamily(16, "qpsk") if effort.quick else pcm.CodeFamily(NUM_SYMBOLS, "64qam")
    rng, shape = np.random.default_rng(0), (effort.blocks(BLOCKS), family.num_symbols)
    sinr = 10 ** rng.uniform(0.8, 1.7, (shape[0], 1)) * rng.gamma(4, 1 / 4, shape)
    k = (0.8 * np.log2(1 + sinr).sum(axis=1)).astype(int).clip(1, family.max_k)
    sizes, no = family.fill(sinr, k), (1 / sinr).astype(np.float32)
    middle = sizes[np.argsort(k)[len(k) // 2]]
    bits = rng.integers(2, size=(shape[0], family.max_k))
    noise = rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
    y, fixed_y = (
        pcm.Codec(family).encode(bits, sizes=x) + noise * np.sqrt(no / 2) for x in (sizes, middle)
    )

    def filled(backend: str) -> Job:
        layer, xla = pcm.MultistageSCLDecoder(family, backend=backend), backend == "graph"
        return layer_call(lambda y, no, x: layer(y, no, sizes=x), y, no, sizes, jit_compile=xla)

    jobs = {"family, native": filled("native"), "family, graph": filled("graph")}
    if not effort.quick:
        fixed = pcm.MultistageSCLDecoder(family.code(middle), backend="graph")
        jobs["fixed code, graph"] = layer_call(fixed, fixed_y, no, jit_compile=True)
    for name, us in microseconds_per_block(jobs, effort.rounds).items():
        yield Figure(name, f"batch {shape[0]}", us / 1000, "ms a block")


def main() -> None:
    study = Study(__doc__)
    study.table(f"speed_family_graph_{LINE}", timed([decoders], Effort.of(study, 3)))


if __name__ == "__main__":
    main()
