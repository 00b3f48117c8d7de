"""The time of both back ends on a GPU, copies included. `make check-gpu` runs it."""

from functools import partial
from typing import Any

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.sionna_line import IS_TF, LINE, compiled
from benchmarks.shared.study import Study
from benchmarks.shared.timing import CASES, Job, microseconds_per_block, received

BATCHES = 128, 1000, 10_000


def has_gpu() -> bool:
    if IS_TF:
        import tensorflow as tf

        return bool(tf.config.list_physical_devices("GPU"))
    import torch

    return torch.cuda.is_available()


def on_device(values: np.ndarray, layer: Any) -> Any:
    if IS_TF:
        import tensorflow as tf

        return tf.identity(values)  # a constant would stay on the host
    import torch

    return torch.as_tensor(values, device=layer.device)


def fetched(decode: Any, y: Any, no: float) -> np.ndarray:
    """Fetching the bits also waits for the device."""
    bits = decode(y, no)
    return np.asarray(bits if IS_TF else bits.cpu())


def main() -> None:
    study = Study(__doc__, ("--probe", "only say whether there is a GPU"), folder="out/gpu")
    if not (has_gpu() or study.quick):
        raise SystemExit(f"No GPU was found by {'TensorFlow' if IS_TF else 'PyTorch'}.")
    if study.options.probe:
        return
    records = []
    for case in study.cases(CASES):
        for batch in (4,) if study.quick else BATCHES:
            blocks = received(case, batch, 16 if study.quick else 512)
            jobs = {}
            for backend in ("native", "graph"):
                layer = pcm.MultistageSCLDecoder(blocks.code, backend=backend)
                decode = compiled(layer, jit_compile=backend == "graph")
                y = on_device(blocks.y, layer)
                jobs[f"{backend}_us"] = Job(partial(fetched, decode, y, blocks.no), batch)
            times = microseconds_per_block(jobs, 3)
            records.append({"case": case, "batch": batch} | {x: round(times[x], 1) for x in times})
    study.table(f"speed_gpu_{LINE}", records)


if __name__ == "__main__":
    main()
