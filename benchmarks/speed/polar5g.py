"""Our `Polar5GDecoder` layer beside the installed Sionna's, at list size 8. Use an idle machine."""

import warnings
from functools import partial
from typing import Any

from sionna.phy.fec import polar

import sionna_pcm as pcm
from benchmarks.shared.qpsk_llrs import transmit
from benchmarks.shared.sionna_line import LINE
from benchmarks.shared.study import Study
from benchmarks.shared.timing import Job, microseconds_per_block, seconds

BATCH = 1000
# k, n, and an Es/N0 at which the BLER is near 0.01.
CASES = (64, 128, 2.8), (128, 256, 2.3), (256, 512, 2.0), (512, 1024, 1.7)


def sionnas_rate(decoder: Any, llr: Any) -> float:
    """Blocks a second, from one call, which takes seconds."""
    return len(llr) / seconds(partial(decoder, llr))


def measure(k: int, n: int, esno_db: float, rounds: int) -> dict[str, Any]:
    encoder = polar.Polar5GEncoder(k, n)
    llr = transmit(encoder, BATCH, esno_db)[1]
    decoders = {
        "ours": pcm.Polar5GDecoder(encoder, "SCL"),
        "ours, adaptive": pcm.Polar5GDecoder(encoder, "SCL", adaptive=True),
    }
    jobs = {name: Job(partial(call, llr), BATCH).repeated(4) for name, call in decoders.items()}
    rates = {name: 1e6 / us for name, us in microseconds_per_block(jobs, rounds).items()}
    # Sionna 1.2 would take minutes and many gigabytes for a whole batch.
    batch = BATCH if LINE == "torch" else min((1 << 25) // n**2, BATCH)
    rates["Sionna"] = sionnas_rate(polar.Polar5GDecoder(encoder, "SCL"), llr[:batch])
    if LINE == "tf":
        hybrid = polar.Polar5GDecoder(encoder, "hybSCL")
        rates["Sionna, hybSCL"] = sionnas_rate(hybrid, llr[: (1 << 16) // n])
    return (
        {"k": k, "n": n, "Sionna's batch": batch}
        | {f"{name}, blocks/s": float(f"{rate:.3g}") for name, rate in rates.items()}
        | {"ours / Sionna": round(rates["ours"] / rates["Sionna"])}
    )


def main() -> None:
    study = Study(__doc__)
    warnings.simplefilter("ignore")  # Sionna 1.2 warns of its memory
    encoder = polar.Polar5GEncoder(20, 32)
    polar.Polar5GDecoder(encoder, "SCL")(transmit(encoder, 2, 0.0)[1])  # loads the framework
    cases, rounds = (CASES[:1], 1) if study.quick else (CASES[:: 3 if LINE == "tf" else 1], 7)
    study.table(f"speed_polar5g_{LINE}", [measure(*case, rounds) for case in cases])


if __name__ == "__main__":
    main()
