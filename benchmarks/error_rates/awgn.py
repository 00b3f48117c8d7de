"""Best against best on AWGN, at rate 1/2 and 512 symbols. Also the README's plot."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.drawing import bler_axes, draw_points
from benchmarks.shared.half_rate import NUM_SYMBOLS, SIZES, gaussian_limit, title
from benchmarks.shared.study import LONG_LIST, Study, one_legend
from benchmarks.shared.tables import Record, curve_records, esno_columns, rounded, where
from sionna_pcm.simulation.plots.styles import LIMIT_STYLE, scheme_style

TARGETS, GRID_DB = (1e-2, 1e-3), np.arange(4, 17, 0.01)
# These are measured down to the last target.
PLOTTED = {
    "MLC, L=1,024": scheme_style("MLC"),
    "5G LDPC, CRC16": scheme_style("LDPC"),
    "5G LDPC, no CRC": scheme_style("LDPC", 1),
    "shaped MLC, L=1,024": scheme_style("shaped MLC"),
    "shaped 5G LDPC, CRC16": scheme_style("shaped LDPC"),
    "shaped 5G LDPC, no CRC": scheme_style("shaped LDPC", 1),
}


def polar(*size: Any, label: str, decoding: Record, **design: Any) -> pcm.MLCLink:
    return pcm.MLCLink(pcm.construct(*size, **design), **decoding, label=label)


UNSHAPED = {
    "5G LDPC, CRC16": pcm.LDPCLink.best,
    "5G LDPC, no CRC": partial(pcm.LDPCLink.best, crc_degree=None),  # its checks detect errors
    "MLC, L=32": partial(polar, decoding={"adaptive": True}),
    "MLC, L=1,024": pcm.MLCLink.best,
    "BICM, L=32": partial(polar, decoding={"adaptive": True}, scheme="bicm"),
    "BICM, L=1,024": partial(polar, decoding=LONG_LIST, scheme="bicm"),
}
LINKS: dict[str, Callable[..., Any]] = UNSHAPED | {
    f"shaped {label}": partial(make, shaping=True) for label, make in UNSHAPED.items()
}
QUICK = "5G LDPC, no CRC", "shaped MLC, L=1,024"


def limit_db(k: int, bler: float) -> float:
    return GRID_DB[gaussian_limit(GRID_DB, k) > bler][-1]


def measure(study: Study, constellation: str, labels: list[str]) -> tuple[list[Record], ...]:
    """The rows of the table, and those of the curves."""
    k, records, curves = SIZES[constellation], [], []
    snrs = np.ceil(5 * limit_db(k, 0.1)) / 5 + np.arange(0.2, 4, 0.2)
    row = {"constellation": constellation}
    with study.simulator() as simulator:
        for label in labels:
            link = LINKS[label](k, NUM_SYMBOLS, constellation, label=label)
            targets = [study.bler(x) for x in TARGETS[: None if label in PLOTTED else 1]]
            limits = {"target_errors": study.errors(80), "max_blocks": int(80 / targets[-1])}
            curves.append(curve := simulator.curve(link, snrs, stop_below=targets[-1], **limits))
            for target in targets:
                found = esno_columns(curve.required_esno(target))
                records.append(row | {"link": label, "target_bler": target} | found)
                print(records[-1], flush=True)
    for target in TARGETS:
        limit = {"esno_db": rounded(limit_db(k, target)), "margin_db": None}
        records.append(row | {"link": "limit", "target_bler": target} | limit)
    return records, curve_records(curves)


def plot(study: Study) -> None:
    points = study.read("awgn_curves")
    figure, axes = plt.subplots(1, 3, figsize=(12.5, 4.4), layout="constrained", sharey=True)
    for ax, (constellation, k) in zip(axes, SIZES.items(), strict=True):
        for label, style in PLOTTED.items():
            draw_points(
                ax, where(points, constellation=constellation, label=label), **style, label=label
            )
        limit = gaussian_limit(GRID_DB, k)
        near = (limit < 0.7) & (limit > 1e-5)
        ax.plot(GRID_DB[near], limit[near], **LIMIT_STYLE, label="limit for any symbols")
        bler_axes(ax, title(constellation), TARGETS[-1] / 4)
    one_legend(figure, size="small")
    study.figure("awgn", figure)


def main() -> None:
    again = {"nargs": "+", "choices": LINKS, "metavar": "LINK"}
    study = Study(
        __doc__, ("--only", "measure these again, and keep the others' results", again), plot=plot
    )
    warnings.filterwarnings("ignore", ".*floor of adaptive")  # the table shows it
    labels = study.options.only or list(QUICK if study.quick else LINKS)
    records, points = [], []
    if study.options.only:
        records = [r for r in study.read("awgn") if r["link"] not in (*labels, "limit")]
        points = [p for p in study.read("awgn_curves") if p["label"] not in labels]
    for constellation in study.cases(SIZES):
        own_records, own_points = measure(study, constellation, labels)
        records, points = records + own_records, points + own_points
    order = [*LINKS, "limit"]
    records.sort(key=lambda r: (SIZES[r["constellation"]], order.index(r["link"])))
    points.sort(key=lambda p: (p["k"], order.index(p["label"])))
    study.table("awgn", records)
    study.save("awgn_curves", points)
    plot(study)


if __name__ == "__main__":
    main()
