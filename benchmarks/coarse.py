"""Draws the README's plot: four streams on four antennas, from a few hundred slots a point."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared import stream_links as links
from benchmarks.shared.drawing import bler_axes, draw_points
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, rounded, where
from sionna_pcm.simulation.plots.styles import scheme_style

STREAMS = 4
BITS_A_VECTOR = 12
DESIGN_BLER = 0.1
POWER_DB = 10 * np.log10(STREAMS)
# The Es/N0 of one stream, the most slots of a point, and the style.
CURVES = {
    links.LMMSE: (np.arange(10.0, 14.1, 1.0), 400, scheme_style("LDPC", 1)),
    links.KBEST: (np.arange(9.0, 11.3, 0.75), 120, scheme_style("LDPC")),
    links.CANCELLED: (np.arange(8.0, 10.1, 0.5), 400, scheme_style("shaped LDPC")),
    links.OURS: (np.arange(8.0, 10.1, 0.5), 400, scheme_style("MLC")),
}
LEGEND = {
    links.LMMSE: "5G LDPC, LMMSE detector",
    links.KBEST: "5G LDPC, K-best detector",
    links.CANCELLED: "LDPC on each stream, cancelled (not in 5G)",
    links.OURS: "sionna-pcm",
}
# What the trial of `LDPCStreamLink` chooses for K-best, which would take it a minute.
KBEST_CHOICE = {"num_layers": 4, "constellation": "16qam"}


def measure(study: Study, names: tuple[str, ...]) -> list[Record]:
    slot = links.practical_slot("TDL-C", 1 if study.quick else 4, STREAMS, STREAMS)
    rows = []
    for name in names:
        esno_db, slots, _ = CURVES[name]
        given = KBEST_CHOICE if name == links.KBEST else {}
        link = links.link_of(name, BITS_A_VECTOR * slot.num_symbols, slot, DESIGN_BLER, **given)
        limits = {"target_errors": 30, "max_blocks": 4 if study.quick else slots}
        with pcm.Simulator(num_workers=1, progress=False) as simulator:
            points = simulator.curve(link, study.cases(esno_db), **limits).points
        for point in points:
            low, high = point.bler_interval
            rates = {"bler": point.bler, "bler_low": low, "bler_high": high}
            rows.append(
                {"link": name, "total_esno_db": rounded(point.esno_db + POWER_DB)}
                | {column: rounded(x, 4) for column, x in rates.items()}
                | {"is_upper_bound": point.is_upper_bound, "slots": point.blocks}
            )
        print(f"{name} is done", flush=True)
    return rows


def plot(study: Study) -> None:
    rows = study.read("headline")
    figure, ax = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    for name, (*_, style) in CURVES.items():
        if own := where(rows, link=name):
            draw_points(ax, own, x="total_esno_db", **style, label=LEGEND[name])
    bler_axes(ax, "4x4 MIMO on TDL-C, 12 bits a vector, estimated channel", 3e-3)
    ax.set_xlabel("$E_s/N_0$ of all streams together (dB)")
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    study.figure("headline", figure)
    print(f"\nThe plot is {study.plots / 'headline.png'}")


def main() -> None:
    study = Study(__doc__, plot=plot, folder="out/coarse")
    shares = [(links.OURS, links.CANCELLED), (links.LMMSE, links.KBEST)]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        parts = pool.map(partial(measure, study), [study.cases(x) for x in shares])
    study.table("headline", [row for part in parts for row in part])
    plot(study)


if __name__ == "__main__":
    main()
