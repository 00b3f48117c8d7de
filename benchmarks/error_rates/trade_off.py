"""Required Es/N0 against decoding time, over list sizes and iteration counts.

The part `times` times the decoders at the Es/N0 that `errors` found: run it on an idle machine.
"""

import warnings
from functools import cache, partial
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.decoder_costs import ldpc_cost, polar_cost
from benchmarks.shared.fixed_grid import crossing
from benchmarks.shared.study import CONVERGED, Study
from benchmarks.shared.tables import rounded, where
from benchmarks.shared.timing import Job, microseconds_per_block
from sionna_pcm.simulation.plots.styles import scheme_style

TARGET, LIST_SIZES, ITERATIONS = 0.01, (8, 32, 128, 1024), (10, 20, 50, CONVERGED)
COUNTED = {("polar", 8), ("polar", 32), ("polar", 1024), *product(["LDPC"], (10, 20, CONVERGED))}
TICKS_US = 10, 20, 50, 100, 200, 500


@cache
def links(study: Study) -> dict[tuple[str, str, int], Any]:
    """By channel, family, and list size or iterations. All have a CRC16, on 64-QAM at rate 1/2."""
    receiver = {"num_rx_antennas": 4, "estimation": "lmmse", "pilot_symbols": (2, 11)}
    slot, made = pcm.OFDMSlot("TDL-C", 4, **receiver), {}
    for name, channel, length in (("AWGN", "awgn", 512), (slot.name, slot, slot.num_symbols)):
        size = 3 * length, length, "64qam"
        for shaping in study.cases((False, True)):
            design = {"channel": channel, "shaping": shaping, "target_bler": TARGET}
            is_awgn, kind = channel == "awgn", "shaped " * shaping
            ours = {"target_bler": 0.1} if is_awgn else {"scheme": "auto" if shaping else "bicm"}
            code = pcm.construct(*size, **design | ours)
            for count in study.cases(LIST_SIZES):
                link = pcm.MLCLink(code, list_size=count, adaptive=True, channel=channel)
                made[name, f"{kind}polar", count] = link
            for count in study.cases(ITERATIONS):
                link = pcm.LDPCLink(*size, crc_degree="CRC16", num_iter=count, **design)
                made[name, f"{kind}LDPC", count] = link
    return made


def errors(study: Study) -> None:
    records, target = [], study.bler(TARGET)
    with study.simulator() as simulator:
        for (channel, family, effort), link in links(study).items():
            if channel == "AWGN":
                need = simulator.required_esno(link, target, target_errors=study.errors(60)).esno_db
            else:
                need = crossing(simulator, link, target, 100 if study.quick else 5000, 8.0)
            row = {"channel": channel, "family": family, "effort": effort}
            records.append(row | {"esno_db": rounded(need), "time_us": None})
    study.table("trade_off", records)


def reception(link: Any, esno_db: float, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    x = link.encode(rng.integers(2, size=(blocks, link.k), dtype=np.uint8))
    return link.receive(x, np.full(blocks, float(esno_db)), rng)


def costs(study: Study) -> None:
    """Of the unshaped links on AWGN, each at its own Es/N0."""
    records, blocks = [], 16 if study.quick else 8192
    for row in where(study.read("trade_off"), channel="AWGN"):
        if (key := (row["family"], row["effort"])) in COUNTED:
            link = links(study)["AWGN", *key]
            count = ldpc_cost if row["family"] == "LDPC" else polar_cost
            cost = count(link, *reception(link, row["esno_db"], blocks))
            records.append(
                {name: row[name] for name in ("family", "effort", "esno_db")}
                | {f"{name}_thousands": round(x / 1e3) for name, x in cost._asdict().items()}
            )
    study.table("trade_off_costs", records)


def times(study: Study) -> None:
    records, jobs = study.read("trade_off"), {}
    blocks = 16 if study.quick else 4096
    for record, link in zip(records, links(study).values(), strict=True):
        received = reception(link, record["esno_db"], blocks)
        jobs[str(len(jobs))] = Job(partial(decode_in_batches, link, *received), blocks)
    for record, us in zip(records, microseconds_per_block(jobs, 2).values(), strict=True):
        record["time_us"] = round(us)
    study.table("trade_off", records)
    plot(study)


def plot(study: Study) -> None:
    records = study.read("trade_off")
    figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    for ax, channel in zip(axes, dict.fromkeys(r["channel"] for r in records), strict=True):
        families = dict.fromkeys(record["family"] for record in records)
        for family in families:
            own = where(records, channel=channel, family=family)
            points = [(r["time_us"], r["esno_db"]) for r in own]
            scheme = family.replace("polar", "MLC" if channel == "AWGN" else "BICM")
            style, unit = scheme_style(scheme), "iterations" if "LDPC" in family else "list size"
            ax.semilogx(*np.transpose(points), **style, label=f"{scheme}, by {unit}")
            for record, point in zip(own, points, strict=True):
                ax.annotate(
                    record["effort"],
                    point,
                    (4, 4) if "LDPC" in family else (-4, -10),
                    ha="left" if "LDPC" in family else "right",
                    textcoords="offset points",
                    color=style["color"],
                    size=8,
                )
        ax.set(
            title=channel,
            xlabel="decoding time a block (µs)",
            ylabel="$E_s/N_0$ for BLER 0.01 (dB)",
        )
        ax.set_xticks(TICKS_US, TICKS_US)
        ax.set_xticks([], minor=True)
        ax.margins(y=0.08)
        ax.grid(alpha=0.3)
    lines = {line.get_label(): line for ax in axes for line in ax.lines}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=3, frameon=False)
    study.figure("trade_off", figure)


def decode_in_batches(link: Any, y: np.ndarray, no: np.ndarray) -> None:
    for start in range(0, len(y), 512):
        link.decode(y[start : start + 512], no[start : start + 512])


def undetected(study: Study) -> None:
    """Of the recommended setting, at BLER 0.1 and 0.01 or so."""
    records = []
    with study.simulator() as simulator:
        for crc, esno_db in study.cases(product(("CRC16", "CRC24C"), (9.1, 9.4))):
            link = pcm.MLCLink.best(1536, 512, "64qam", shaping=True, crc_degree=crc)
            point = simulator.point(
                link,
                esno_db,
                target_errors=study.errors(600),
                max_blocks=20 if study.quick else 30_000,
            )
            counts = {
                "block_errors": point.block_errors,
                "undetected_errors": point.undetected_errors,
            }
            records.append(
                {"crc_degree": crc, "esno_db": esno_db, "blocks": point.blocks, **counts}
            )
    study.table("trade_off_undetected", records)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*floor of adaptive")
    Study.run_parts(__doc__, errors, costs, times, undetected, plot=plot)
