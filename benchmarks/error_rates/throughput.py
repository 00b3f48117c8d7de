"""The paper's third result: throughput with link adaptation under block Rayleigh fading."""

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.drawing import draw_points
from benchmarks.shared.study import Study
from benchmarks.shared.tables import curve_records, rounded, where
from sionna_pcm.baselines.schemes import scheme_link
from sionna_pcm.simulation.plots.styles import scheme_style

NUM_SYMBOLS = 256
LABELS = {"rf2": "RF-II", "ldpc-crc": "5G LDPC with CRC16"}


def main() -> None:
    study = Study(__doc__, plot=plot)
    entries, blocks = (pcm.mcs_table(2)[:6:5], 100) if study.quick else (pcm.mcs_table(2), 100_000)
    curves = []
    with study.simulator() as simulator:
        for scheme, label in LABELS.items():
            links = [
                scheme_link(
                    scheme, e.payload(NUM_SYMBOLS), NUM_SYMBOLS, e.constellation, adaptive=True
                )
                for e in entries
            ]
            adaptation = pcm.LinkAdaptation.measure(
                links, simulator, target_errors=study.errors(200), label=label
            )
            curves.append(
                simulator.curve(
                    adaptation, range(0, 31, 5), target_errors=blocks, max_blocks=blocks
                )
            )
    study.save("throughput", curve_records(curves))
    rate = np.array([[point.throughput for point in curve.points] for curve in curves])
    margin = (
        np.array([[point.throughput_interval[1] for point in curve.points] for curve in curves])
        - rate
    )
    gain, gain_margin = 100 * (rate[0] / rate[1] - 1), 100 * np.hypot(*margin) / rate[1]
    esno_db = curves[0].esno_db
    study.table(
        "throughput_summary",
        [
            {
                "mean_esno_db": esno_db[i],
                "rf2_bits_per_symbol": rounded(rate[0, i], 3),
                "ldpc_bits_per_symbol": rounded(rate[1, i], 3),
                "gain_percent": rounded(gain[i], 1),
                "gain_margin_percent": rounded(gain_margin[i], 1),
                "rf2_bler": rounded(curves[0].bler[i], 3),
                "ldpc_bler": rounded(curves[1].bler[i], 3),
            }
            for i in range(len(esno_db))
        ],
    )
    plot(study)


def plot(study: Study) -> None:
    points, gains = study.read("throughput"), study.read("throughput_summary")
    figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 3.9), layout="constrained")
    for label, scheme in zip(LABELS.values(), ("MLC", "LDPC"), strict=True):
        draw_points(
            left, where(points, label=label), "throughput", **scheme_style(scheme), label=label
        )
    names = "mean_esno_db", "gain_percent", "gain_margin_percent"
    esno_db, gain, margin = np.array([[row[name] for row in gains] for name in names])
    right.errorbar(esno_db, gain, margin, **scheme_style("MLC"))
    left.set(xlabel="mean $E_s/N_0$ (dB)", ylabel="throughput (bits per symbol)")
    right.set(
        xlabel="mean $E_s/N_0$ (dB)", ylabel="lead of RF-II (%)", ylim=(min(0, gain.min()), None)
    )
    left.legend()
    left.grid(alpha=0.4)
    right.grid(alpha=0.4)
    study.figure("throughput", figure)


if __name__ == "__main__":
    main()
