"""Throughput under link adaptation on slots, with reports that are four slots old."""

import warnings
from functools import cache
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import CONVERGED, LONG_LIST, Study, one_legend
from benchmarks.shared.tables import Record, margin_of_mean, rounded, where
from sionna_pcm.simulation.loop_schemes import loop_maker
from sionna_pcm.simulation.plots.styles import scheme_style

DELAY, ESNO_DB, AVERAGED_DB = 4, (0, 5, 10, 15, 20, 25), (10, 15, 20, 25)
# All schemes meet the same channels under one seed, so the seeds give intervals of their gains.
SEEDS, BLOCKS_A_SEED, TUNING_BLOCKS = 6, 260, 520
SIZE_BITS = 7 * 10  # seven of the eight level sizes; the last follows from the payload
LABELS = {
    "rf2": ("MLC", "MLC, filled"),
    "ldpc-crc": ("LDPC", "5G LDPC"),
    "bicm": ("BICM", "BICM, fixed"),
    "shaped": ("shaped MLC", "shaped MLC, filled"),
    "ldpc-shaped": ("shaped LDPC", "shaped LDPC"),
}
UNSHAPED = tuple(LABELS)[:3]


class Case(NamedTuple):
    model: str
    antennas: int
    estimation: str
    speeds_kmh: tuple[int, ...]
    schemes: tuple[str, ...]
    max_transmissions: int = 1


SPEEDS = 0, 3, 10, 30
CASES = [
    *(
        Case("TDL-C", antennas, estimation, SPEEDS, tuple(LABELS))
        for estimation in ("known", "ls")
        for antennas in (1, 2)
    ),
    Case("CDL-B", 2, "known", (3,), UNSHAPED[:2]),
    Case("TDL-C", 1, "known", (10,), UNSHAPED, max_transmissions=4),
]


@cache
def maker(scheme: str, num_symbols: int, turns: int, quick: bool) -> Any:
    if quick:  # a few codes in place of the table's 28
        sizes = [(k, num_symbols, "qpsk") for k in (60, 180)]
        source = [pcm.LDPCLink(*size) for size in sizes]
        source = pcm.CodeFamily(num_symbols, "qpsk") if scheme == "rf2" else source
        return lambda slot, **delays: pcm.ClosedLoop(source, slot, **delays)
    options = {"ldpc_iterations": CONVERGED, "max_transmissions": turns, "any_constellation": True}
    return loop_maker(scheme, num_symbols, **LONG_LIST, **options)


def measure(study: Study, case: Case, speed_kmh: int) -> list[Record]:
    """A row for each scheme, Es/N0 and seed."""
    options = {"num_rx_antennas": case.antennas, "estimation": case.estimation, "normalize": False}
    slot = pcm.OFDMSlot(case.model, 1 if study.quick else 4, speed=speed_kmh / 3.6, **options)
    blocks, tuning = (40, 40) if study.quick else (BLOCKS_A_SEED, TUNING_BLOCKS)
    link = {"model": case.model, "antennas": case.antennas, "estimation": case.estimation}
    link |= {"max_transmissions": case.max_transmissions, "speed_kmh": speed_kmh}
    rows = []
    for scheme in study.cases(case.schemes, 2):
        make = maker(scheme, slot.num_symbols, case.max_transmissions, study.quick)
        loop = make(slot, report_delay=DELAY)
        for esno_db in ESNO_DB[1:3] if study.quick else ESNO_DB:
            with study.simulator(progress=False) as simulator:
                tuned = loop.tuned(simulator, esno_db, blocks=tuning)
            for seed in study.cases(range(SEEDS), 2):
                with study.simulator(seed=seed, progress=False) as simulator:
                    point = simulator.point(tuned, esno_db, target_errors=blocks, max_blocks=blocks)
                rows.append(link | {"scheme": scheme, "esno_db": esno_db, "point": point})
        print(link, scheme, flush=True)
    return rows


def mean_and_margin(name: str, unit: str, values: np.ndarray, digits: int) -> Record:
    margin = margin_of_mean(values)
    return {
        f"{name}_{unit}": rounded(values.mean(), digits),
        f"{name}_margin_{unit}": rounded(margin, digits),
    }


def summarise(rows: list[Record]) -> tuple[list[Record], list[Record]]:
    """For one link: its points, and each scheme's mean gains from 10 to 25 dB."""
    link = {name: x for name, x in rows[0].items() if name not in ("scheme", "esno_db", "point")}
    grid = list(dict.fromkeys(row["esno_db"] for row in rows))
    points = {
        scheme: [[row["point"] for row in where(rows, scheme=scheme, esno_db=x)] for x in grid]
        for scheme in dict.fromkeys(row["scheme"] for row in rows)
    }
    rates = {
        name: np.array([[p.throughput for p in x] for x in own]) for name, own in points.items()
    }
    rates["rf2, sizes signalled"] = rates["rf2"] - [list(map(signalling, x)) for x in points["rf2"]]
    detailed, means = [], []
    for scheme, own in points.items():
        for esno_db, seeds, rate in zip(grid, own, rates[scheme], strict=True):
            total = sum(seeds[1:], seeds[0])
            detailed.append(
                link
                | {"scheme": scheme, "esno_db": esno_db, "backoff_db": seeds[0].margin_db}
                | mean_and_margin("throughput", "bits_per_symbol", rate, 3)
                | {"blocks": total.blocks, "block_errors": total.block_errors}
            )
    pairs = [(scheme, "ldpc-crc") for scheme in rates if scheme != "ldpc-crc"]
    for scheme, rival in [*pairs, ("rf2", "bicm"), ("shaped", "ldpc-shaped")]:
        if scheme in rates and rival in rates:
            theirs, used = rates[rival].mean(axis=1), np.isin(grid, AVERAGED_DB)
            lead, slope = (rates[scheme] - rates[rival])[used], np.gradient(theirs, grid)[used]
            means.append(
                link
                | {"scheme": scheme, "rival": rival}
                | mean_and_margin("gain", "percent", 100 * (lead.T / theirs[used]).mean(axis=1), 1)
                | mean_and_margin("gain", "db", (lead.T / slope).mean(axis=1), 2)
            )
    return detailed, means


def signalling(point: Any) -> float:
    """The throughput that goes into the sizes, if each delivered block carries its own."""
    delivered = point.blocks - point.idle_blocks - point.block_errors
    return SIZE_BITS * delivered / (point.blocks + point.retransmissions) / point.num_symbols


def plot(study: Study) -> None:
    detailed, means = study.read("closed_loop"), study.read("closed_loop_gains")
    figure, axes = plt.subplots(1, 3, figsize=(12.5, 4.2), layout="constrained")
    common = {"model": "TDL-C", "estimation": "known", "max_transmissions": 1}
    for scheme, (family, label) in LABELS.items():
        style = scheme_style(family) | {"label": label}
        own = where(detailed, **common, antennas=1, speed_kmh=0, scheme=scheme)
        axes[0].plot(
            *([row[x] for row in own] for x in ("esno_db", "throughput_bits_per_symbol")), **style
        )
        for ax, antennas in zip(axes[1:], (1, 2), strict=True):
            own = where(means, **common, antennas=antennas, scheme=scheme, rival="ldpc-crc")
            gains = ([row[name] for row in own] for name in ("gain_db", "gain_margin_db"))
            ax.errorbar([SPEEDS.index(row["speed_kmh"]) for row in own], *gains, **style)
    one_legend(figure)
    axes[0].set(xlabel="mean $E_s/N_0$ (dB)", ylabel="throughput (bits per symbol)")
    axes[0].set_title("One antenna, at rest")
    for ax, title in zip(axes[1:], ("One antenna", "Two antennas"), strict=True):
        ax.axhline(0, color=scheme_style("LDPC")["color"], lw=1.3)
        ax.set(
            xlabel="speed (km/h)", ylabel="lead over 5G LDPC (dB)", title=f"{title}, 10 to 25 dB"
        )
        ax.set_xticks(range(len(SPEEDS)), SPEEDS)
        ax.tick_params(labelleft=True)
    axes[2].sharey(axes[1])
    for ax in axes:
        ax.grid(alpha=0.4)
    study.figure("closed_loop", figure)


def main() -> None:
    study, detailed, means = Study(__doc__, plot=plot), [], []
    warnings.filterwarnings("ignore", ".*(floor of adaptive|too old for a code)")
    for case in study.cases(CASES):
        for speed_kmh in study.cases(case.speeds_kmh):
            points, gains = summarise(measure(study, case, speed_kmh))
            detailed, means = detailed + points, means + gains
            study.save("closed_loop", detailed)
            study.save("closed_loop_gains", means)
    study.table("closed_loop_gains", means)
    plot(study)


if __name__ == "__main__":
    main()
