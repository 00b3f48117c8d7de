"""HARQ by incremental freezing, beside our direct designs and LDPC with NR's versions."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from study import Study

import sionna_pcm as pcm
from sionna_pcm.simulation.plots import COLOURS, MARKERS

K, NUM_SYMBOLS = 1536, 512
DESIGNS = {
    "MLC": {},
    "MLC, shaped": {"shaping": True},
    "BICM": {"scheme": "bicm"},
    "BICM, shaped": {"scheme": "bicm", "shaping": True},
}
CHANNELS = {
    "AWGN": (None, np.arange(-1, 11.1, 0.5)),
    "one fade for all rounds": ("same", np.arange(0, 25.0, 4)),
    "a new fade in each round": ("independent", np.arange(0, 25.0, 4)),
}


def required(study: Study, simulator: Any) -> list[dict[str, Any]]:
    def esno_db(link: Any) -> float:
        return simulator.required_esno(link, 0.1, target_errors=study.errors(150)).esno_db

    records = []
    for constellation in ("64qam",) if study.quick else ("16qam", "64qam"):
        size = K, NUM_SYMBOLS, constellation
        ldpc = pcm.LDPCLink(*size, crc_degree="CRC16", num_rvs=4)
        codes = {
            name: pcm.construct(*size, num_rvs=4, **design) for name, design in DESIGNS.items()
        }
        for count in (2,) if study.quick else (2, 3, 4):
            orders = {ldpc.rv_order[:count], tuple(range(count))}
            theirs = min(esno_db(pcm.HARQLink(ldpc, rv=order)) for order in orders)
            record = {
                "constellation": constellation,
                "transmissions": count,
                "5G LDPC": f"{theirs:.2f}",
            }
            for name, design in DESIGNS.items():
                ours = esno_db(
                    pcm.HARQLink(pcm.MLCLink(codes[name], adaptive=True), rv=range(count))
                )
                direct = pcm.construct(K, count * NUM_SYMBOLS, constellation, **design)
                record[name] = (
                    f"{ours:.2f} ({ours - esno_db(pcm.MLCLink(direct, adaptive=True)):+.2f})"
                )
            records.append(record)
    return records


def curves(study: Study, simulator: Any) -> None:
    size, blocks = (K, NUM_SYMBOLS, "64qam"), 100 if study.quick else 1500
    ours = pcm.MLCLink(pcm.construct(*size, num_rvs=4), adaptive=True)
    senders = {
        "MLC, incremental freezing": (ours, None),
        "5G LDPC, rv 0 2 3 1": (pcm.LDPCLink(*size, crc_degree="CRC16", num_rvs=4), None),
        "MLC, Chase combining": (ours, [0] * 4),
    }
    figure, axes = plt.subplots(
        3, 3, figsize=(12, 8.5), layout="constrained", sharex="col", sharey="row"
    )
    measured = []
    for column, (title, (fading, grid)) in zip(axes.T, CHANNELS.items(), strict=True):
        for (label, (inner, rv)), colour, marker in zip(
            senders.items(), COLOURS, MARKERS, strict=False
        ):
            link = pcm.HARQLink(inner, rv=rv, block_fading=fading, label=label)
            count = blocks if fading else blocks // 3
            measured.append(
                curve := simulator.curve(link, grid, target_errors=count, max_blocks=count)
            )
            rows = [
                (p.throughput, p.mean_transmissions, np.nan if p.is_upper_bound else p.bler)
                for p in curve.points
            ]
            for ax, values in zip(column, np.transpose(rows), strict=True):
                ax.plot(grid, values, color=colour, marker=marker, ms=3.5, lw=1.2, label=label)
                ax.grid(True, alpha=0.4)
        column[0].set_title(title)
        column[2].set(yscale="log", xlabel="mean $E_s/N_0$ (dB)")
    for ax, name in zip(
        axes[:, 0], ("bits per symbol", "mean transmissions", "residual BLER"), strict=True
    ):
        ax.set_ylabel(name)
    axes[0, 0].legend(fontsize="small")
    pcm.save_curves(measured, study.folder / "harq_curves.csv")
    study.figure("harq", figure)


def main() -> None:
    study = Study(__doc__)
    with study.simulator() as simulator:
        study.table("harq", required(study, simulator))
        curves(study, simulator)


if __name__ == "__main__":
    main()
