"""Our `LDPC5GDecoder` beside the installed Sionna's default one, with 20 iterations each."""

from functools import partial
from typing import Any

import numpy as np
from sionna.phy.fec import ldpc

import sionna_pcm as pcm
from benchmarks.shared.qpsk_llrs import transmit
from benchmarks.shared.sionna_line import IS_TF, LINE, compiled
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record
from benchmarks.shared.timing import Effort, Job, microseconds_per_block

BITS_A_BATCH = 1 << 19  # of the payloads
# k, n, and an Es/N0 at which Sionna's BLER is near 0.1.
CASES = (100, 200, 2.0), (1000, 2000, 1.45), (3840, 11520, -0.95), (1000, 1200, 5.55)
CASES += ((8448, 16896, 1.35),)


def measure(k: int, n: int, esno_db: float, effort: Effort) -> Record:
    encoder = ldpc.LDPC5GEncoder(k, n)
    blocks = effort.blocks(min(BITS_A_BATCH // k, 1000))
    bits, llr = transmit(encoder, blocks, esno_db)
    theirs = ldpc.LDPC5GDecoder(encoder)
    decoders: dict[str, Any] = {"ours": pcm.LDPC5GDecoder(encoder), "sionna": compiled(theirs)}
    if IS_TF and not effort.quick:
        decoders["xla"] = compiled(theirs, jit_compile=True)
    jobs = {name: Job(partial(call, llr), blocks) for name, call in decoders.items()}
    us = microseconds_per_block(jobs, effort.rounds)
    fastest_us = min(us["sionna"], us.get("xla", np.inf))
    errors = {
        f"{name}_errors": int((np.asarray(decoders[name](llr)) != np.asarray(bits)).any(-1).sum())
        for name in ("ours", "sionna")
    }
    case = {"k": k, "n": n, "base_graph": int(encoder._bg[-1]), "blocks": blocks}
    times = {"ours_us": round(us["ours"], 1), "sionna_us": round(fastest_us)}
    return case | errors | times | {"speed_up": round(fastest_us / us["ours"])}


def main() -> None:
    study = Study(__doc__)
    effort = Effort.of(study, 3)
    study.table(f"speed_ldpc_{LINE}", [measure(*case, effort) for case in study.cases(CASES)])


if __name__ == "__main__":
    main()
