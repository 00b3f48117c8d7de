"""Construction time as N grows: rate filling against GA, 256-QAM. Run it on an idle machine."""

from functools import partial
from statistics import median

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import where
from benchmarks.shared.timing import seconds
from sionna_pcm.construction.designer import Designer
from sionna_pcm.simulation.plots.styles import styles_for

METHODS = {
    "RF-II, level sizes only": Designer("256qam").level_sizes,
    "RF-I": partial(pcm.construct, constellation="256qam", method="rf1"),
    "RF-II": partial(pcm.construct, constellation="256qam"),
    "GA": partial(pcm.construct, constellation="256qam", method="ga"),
    "RF-II, shaped": partial(pcm.construct, constellation="256qam", shaping=True),
}
SCHEMES = "MLC", "MLC by RF-I", "MLC", "MLC by GA", "shaped MLC"


def main() -> None:
    study, rng, records = Study(__doc__, plot=plot), np.random.default_rng(0), []
    lengths = study.cases((64, 256, 1024, 4096, 16_384), 2)
    for length in lengths:
        payloads = study.cases(
            rng.choice(np.arange(3 * length, 6 * length), 21, replace=False).tolist()
        )
        times = [
            [1e3 * seconds(partial(make, k, length)) for make in METHODS.values()] for k in payloads
        ]
        for method, own in zip(METHODS, zip(*times, strict=True), strict=True):
            records.append({"num_symbols": length, "method": method, "time_ms": median(own)})
    study.table("speed_construction", records)
    plot(study)


def plot(study: Study) -> None:
    records = study.read("speed_construction")
    lengths = sorted({record["num_symbols"] for record in records})
    figure, ax = plt.subplots(figsize=(7.6, 3.8), layout="constrained")
    for name, style in zip(METHODS, styles_for(SCHEMES), strict=True):
        times = [record["time_ms"] for record in where(records, method=name)]
        ax.loglog(lengths, times, **style, label=name)
    ax.set(xlabel="symbols per block", ylabel="time for a new k (ms)")
    ax.set_xticks(lengths, map(str, lengths))
    ax.xaxis.minorticks_off()
    ax.grid(alpha=0.4)
    figure.legend(loc="outside right center", frameon=False)
    study.figure("construction_time", figure)


if __name__ == "__main__":
    main()
