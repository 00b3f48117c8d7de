"""The list decoder on floats and on integers, for each instruction set that this machine runs."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, rounded
from benchmarks.shared.timing import AVX2, CASES, Effort, microseconds_per_block, received
from sionna_pcm.simd.permute import instruction_set

LIST_SIZES = (1, 4, 8, 32, 64, 256, 1024)
SSE2 = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
# Numba's CPU targets below each instruction set, and their list sizes.
NARROWER = {"avx512": [(AVX2, LIST_SIZES), (SSE2, (32,))], "avx2": [(SSE2, (32,))]}


def measure(list_sizes: tuple[int, ...], effort: Effort) -> list[Record]:
    records = []
    for case in CASES:
        for size in list_sizes:
            blocks = received(case, effort.blocks(min(1024, 16_384 // size)))
            jobs = {name: blocks.decoding(size, arithmetic=name) for name in ("float32", "int16")}
            us = microseconds_per_block(jobs, effort.rounds)
            records.append(
                {"instruction_set": instruction_set(), "case": case, "list_size": size}
                | {f"{name}_us": rounded(time, 1) for name, time in us.items()}
                | {"speed_up": rounded(us["float32"] / us["int16"])}
            )
    return records


def main() -> None:
    study = Study(__doc__)
    effort = Effort.of(study, 15)
    records = measure(LIST_SIZES[:: 3 if study.quick else 1], effort)  # each size compiles
    for target, list_sizes in [] if study.quick else NARROWER.get(instruction_set(), []):
        # Numba reads its target once, so each needs a fresh process.
        with patch.dict(os.environ, target), ProcessPoolExecutor(1, get_context("spawn")) as pool:
            records += pool.submit(measure, list_sizes, effort).result()
    study.table("speed_list_sizes", records)


if __name__ == "__main__":
    main()
