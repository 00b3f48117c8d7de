"""The paper's first result: BLER against SNR at N = 512 and rate 1/2."""

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study, one_legend, with_margin
from sionna_pcm.simulation.schemes import scheme_link

NUM_SYMBOLS = 512
FIRST_ESNO_DB = {"16qam": 5.25, "64qam": 8.75, "256qam": 12.25}
PAPER = ("rf2", "ldpc", "ga", "rf1", "ldpc-crc", "bicm")


def main() -> None:
    study = Study(__doc__)
    floor, targets = (0.1, (0.1,)) if study.quick else (1e-3, (1e-2, 1e-3))
    errors, curves, records = study.errors(100), {}, []
    with study.simulator() as simulator:
        for constellation, first in FIRST_ESNO_DB.items():
            k = NUM_SYMBOLS // 2 * int(np.log2(int(constellation.removesuffix("qam"))))
            required = {
                target: {"constellation": constellation, "bler": target} for target in targets
            }
            for scheme in PAPER:
                link = scheme_link(scheme, k, NUM_SYMBOLS, constellation, adaptive=True)
                limits = {"target_errors": errors, "max_blocks": 2 * 10**6, "stop_below": floor}
                curves[constellation, scheme] = simulator.curve(
                    link, first + np.arange(0, 6, 0.25), **limits
                )
                for target, record in required.items():
                    record[scheme] = with_margin(
                        curves[constellation, scheme].required_esno(target)
                    )
            for target, record in required.items():
                limit = curves[constellation, "rf2"].link.limit_esno_db(target)
                records.append(record | {"normal approximation": f"{limit:.2f}"})
            ours = [curve for (name, _), curve in curves.items() if name == constellation]
            pcm.save_curves(ours, study.data / f"bler_{constellation}.csv")
    study.table("bler_required_esno", records)
    figure, axes = plt.subplots(1, 3, figsize=(12.5, 4.2), layout="constrained", sharey=True)
    for ax, constellation in zip(axes, FIRST_ESNO_DB, strict=True):
        title = f"{constellation.replace('qam', '-QAM')}, rate 1/2, {NUM_SYMBOLS} symbols"
        pcm.plot_curves([curves[constellation, scheme] for scheme in PAPER], ax=ax, title=title)
        ax.set_ylim(floor / 5, 1.3)
    one_legend(figure)
    study.figure("bler_paper", figure)


if __name__ == "__main__":
    main()
