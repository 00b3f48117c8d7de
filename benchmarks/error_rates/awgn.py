"""Best against best on AWGN, at rate 1/2 and 512 symbols. Also the README's plot."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.half_rate import NUM_SYMBOLS, SIZES, gaussian_limit
from benchmarks.shared.study import CONVERGED, LONG_LIST, Study, one_legend
from benchmarks.shared.tables import Record, curve_records, esno_columns, rounded, where
from sionna_pcm.simulation.plots import COLOURS, MARKERS

TARGETS, GRID_DB = (1e-2, 1e-3), np.arange(4, 17, 0.01)
# These are measured down to the last target. LDPC without a CRC shares a colour, and is dotted.
PLOTTED = {
    "MLC, L=1,024": 0,
    "5G LDPC, CRC16": 1,
    "5G LDPC, no CRC": 1,
    "shaped MLC, L=1,024": 2,
    "shaped 5G LDPC, CRC16": 3,
    "shaped 5G LDPC, no CRC": 3,
}


def ldpc(size: tuple[int, int, str], label: str, **options: Any) -> pcm.LDPCLink:
    return pcm.LDPCLink(*size, num_iter=CONVERGED, target_bler=0.01, label=label, **options)


def polar(size: tuple[int, int, str], label: str, decoding: Record, **design: Any) -> pcm.MLCLink:
    return pcm.MLCLink(pcm.construct(*size, **design), **decoding, label=label)


UNSHAPED = {
    "5G LDPC, CRC16": partial(ldpc, crc_degree="CRC16"),
    "5G LDPC, no CRC": ldpc,  # its own parity checks detect errors
    "MLC, L=32": partial(polar, decoding={"adaptive": True}),
    "MLC, L=1,024": partial(polar, decoding=LONG_LIST),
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
            link = LINKS[label]((k, NUM_SYMBOLS, constellation), label)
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


def plot(points: list[Record]) -> Any:
    figure, axes = plt.subplots(1, 3, figsize=(12.5, 4.4), layout="constrained", sharey=True)
    for ax, (constellation, k) in zip(axes, SIZES.items(), strict=True):
        for label, index in PLOTTED.items():
            own = where(points, constellation=constellation, label=label, is_upper_bound=False)
            x, y, *interval = (
                [p[n] for p in own] for n in ("esno_db", "bler", "bler_low", "bler_high")
            )
            style = {"ls": ":", "mfc": "white"} if "no CRC" in label else {}
            ax.plot(x, y, color=COLOURS[index], marker=MARKERS[index], ms=4, label=label, **style)
            ax.vlines(x, *interval, color=COLOURS[index], lw=0.9)
        limit = gaussian_limit(GRID_DB, k)
        near = (limit < 0.7) & (limit > 1e-5)
        ax.plot(GRID_DB[near], limit[near], "--", color="0.35", label="limit for any symbols")
        title = f"{constellation.replace('qam', '-QAM')}, rate 1/2, {NUM_SYMBOLS} symbols"
        ax.set(title=title, xlabel="$E_s/N_0$ (dB)", ylabel="BLER", yscale="log")
        ax.set_ylim(TARGETS[-1] / 4, 1.3)
        ax.grid(which="major", alpha=0.45)
        ax.grid(which="minor", alpha=0.15)
    one_legend(figure, size="small")
    return figure


def main() -> None:
    again = {"nargs": "+", "choices": LINKS, "metavar": "LINK"}
    study = Study(__doc__, ("--only", "measure these again, and keep the others' results", again))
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
    study.figure("awgn", plot(points))


if __name__ == "__main__":
    main()
