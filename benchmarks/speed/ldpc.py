"""Our `LDPC5GDecoder` beside the installed Sionna's default one, with 20 iterations each."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import bisect
from sionna.phy.fec import ldpc

import sionna_pcm as pcm
from benchmarks.shared.qpsk_llrs import transmit
from benchmarks.shared.sionna_line import IS_TF, LINE, compiled
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record
from benchmarks.shared.timing import Effort, Job, microseconds_per_block
from sionna_pcm.baselines.mimo.detectors import as_tensor
from sionna_pcm.sionna_line import line_module

CODED_BITS_A_BATCH = 1 << 19
ITERATIONS = 20
# k, n and the base graph.
CASES = (100, 200, "bg2"), (1000, 2000, "bg2"), (3840, 7680, "bg2")
CASES += (1000, 1200, "bg1"), (8448, 16896, "bg1")


def errors_of(decoder: Any, bits: np.ndarray, llr: np.ndarray) -> int:
    return int((np.asarray(decoder(llr)) != bits).any(axis=1).sum())


def waterfall_db(encoder: Any, blocks: int) -> float:
    """Where Sionna's BLER is near 0.1. Ours with half the iterations stands in for it."""
    decoder = pcm.LDPC5GDecoder(encoder, num_iter=ITERATIONS // 2)

    def excess(esno_db: float) -> float:
        return errors_of(decoder, *transmit(encoder, blocks, esno_db)) - 0.1 * blocks - 0.01

    return bisect(excess, -4, 10, xtol=0.02)


def measure(k: int, n: int, graph: str, effort: Effort) -> Record:
    """Sionna gets the faster of two modes: with or without XLA, or on one thread or all."""
    encoder = ldpc.LDPC5GEncoder(k, n, bg=graph)
    blocks = effort.blocks(min(CODED_BITS_A_BATCH // n, 1000))
    bits, llr = transmit(encoder, blocks, waterfall_db(encoder, blocks))
    llr = as_tensor(llr)
    theirs = ldpc.LDPC5GDecoder(encoder, num_iter=ITERATIONS)
    decoders = {"ours": pcm.LDPC5GDecoder(encoder, num_iter=ITERATIONS), "sionna": compiled(theirs)}
    if not IS_TF:
        decoders["other"] = line_module("ops", "this study").without_gradients(theirs)
    elif not effort.quick:
        decoders["other"] = compiled(theirs, jit_compile=True)
    jobs = {name: Job(partial(call, llr), blocks) for name, call in decoders.items()}
    us = microseconds_per_block(jobs, effort.rounds)
    fastest_us = min(us["sionna"], us.get("other", np.inf))
    errors = {f"{name}_errors": errors_of(decoders[name], bits, llr) for name in ("ours", "sionna")}
    case = {"k": k, "n": n, "base_graph": int(graph[-1]), "blocks": blocks}
    times = {"ours_us": round(us["ours"], 1), "sionna_us": round(fastest_us)}
    return case | errors | times | {"speed_up": round(fastest_us / us["ours"])}


def main() -> None:
    study = Study(__doc__)
    effort = Effort.of(study, 2)
    study.table(f"speed_ldpc_{LINE}", [measure(*case, effort) for case in study.cases(CASES)])


if __name__ == "__main__":
    main()
