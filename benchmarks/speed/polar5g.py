"""Our `Polar5GDecoder` layer beside the installed Sionna's, at list size 8. Use an idle machine."""

import warnings
from functools import partial
from typing import Any

from sionna.phy.fec import polar

import sionna_pcm as pcm
from benchmarks.shared.qpsk_llrs import transmit
from benchmarks.shared.sionna_line import LINE
from benchmarks.shared.study import Study
from benchmarks.shared.timing import Effort, Job, microseconds_per_block, seconds

BATCH = 1000
# k, n, and an Es/N0 at which the BLER is near 0.01.
CASES = (64, 128, 2.8), (128, 256, 2.3), (256, 512, 2.0), (512, 1024, 1.7)


def sionnas_rate(decoder: Any, llr: Any) -> float:
    """Blocks a second, from one call, which takes seconds."""
    return len(llr) / seconds(partial(decoder, llr))


def measure(k: int, n: int, esno_db: float, effort: Effort) -> dict[str, Any]:
    encoder = polar.Polar5GEncoder(k, n)
    blocks = effort.blocks(BATCH)
    llr = transmit(encoder, blocks, esno_db)[1]
    decoders = {
        "ours": pcm.Polar5GDecoder(encoder, "SCL"),
        "ours_adaptive": pcm.Polar5GDecoder(encoder, "SCL", adaptive=True),
    }
    jobs = {name: Job(partial(call, llr), blocks).repeated(4) for name, call in decoders.items()}
    rates = {name: 1e6 / us for name, us in microseconds_per_block(jobs, effort.rounds).items()}
    # Sionna 1.2 would take minutes and many gigabytes for a whole batch.
    batch = blocks if LINE == "torch" else min((1 << 25) // n**2, blocks)
    rates["sionna"] = sionnas_rate(polar.Polar5GDecoder(encoder, "SCL"), llr[:batch])
    if LINE == "tf":
        hybrid = polar.Polar5GDecoder(encoder, "hybSCL")
        rates["sionna_hybrid"] = sionnas_rate(hybrid, llr[: (1 << 16) // n])
    return (
        {"k": k, "n": n, "sionna_batch": batch}
        | {f"{name}_blocks_per_s": float(f"{rate:.3g}") for name, rate in rates.items()}
        | {"speed_up": round(rates["ours"] / rates["sionna"])}
    )


def main() -> None:
    study = Study(__doc__)
    warnings.simplefilter("ignore")  # Sionna 1.2 warns of its memory
    encoder = polar.Polar5GEncoder(20, 32)
    polar.Polar5GDecoder(encoder, "SCL")(transmit(encoder, 2, 0.0)[1])  # loads the framework
    cases, effort = study.cases(CASES[:: 3 if LINE == "tf" else 1]), Effort.of(study, 7)
    study.table(f"speed_polar5g_{LINE}", [measure(*case, effort) for case in cases])


if __name__ == "__main__":
    main()
