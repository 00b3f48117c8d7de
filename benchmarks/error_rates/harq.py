"""HARQ by extension and by freezing, beside converged LDPC with NR's versions."""

import warnings
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.drawing import draw_points
from benchmarks.shared.shared_draws import needed_esno_db
from benchmarks.shared.study import LONG_LIST, Study
from benchmarks.shared.tables import curve_records, rounded, where
from sionna_pcm.simulation.plots.styles import scheme_of, styles_for

ITERATIONS = 100  # failures are slow, and more would gain less than the tables resolve
EXTENSION: dict[str, Any] = {"scheme": "bicm", "num_rvs": 4, "harq": "extension"}
SIZES = [(256 * m, 512, f"{2**m}qam") for m in (2, 4, 6, 8)]
OTHER_SIZES = [(410, 512, "16qam"), (1707, 512, "16qam"), (1011, 337, "64qam")]
QUICK_SIZE = 128, 64, "16qam"
FREEZING = {
    "MLC": {},
    "MLC, shaped": {"shaping": True},
    "BICM": {"scheme": "bicm"},
    "BICM, shaped": {"scheme": "bicm", "shaping": True},
}


def guess_db(size: tuple[int, int, str], rounds: int, fading: str | None) -> float:
    capacity_db = 10 * np.log10(2 ** (size[0] / size[1] / rounds) - 1)
    return round(capacity_db + (1.5 + 11 / rounds if fading else 1.5), 1)


def ldpc_needs(ldpc: Any, needs: Any, rounds: int) -> np.ndarray:
    orders = {tuple(sorted(order[:rounds])) for order in ((0, 2, 3, 1), (0, 1, 2, 3))}
    return np.min([needs(ldpc, rv=order) for order in orders], axis=0)


def extension(study: Study) -> None:
    records = []
    for size in study.cases(SIZES + OTHER_SIZES):
        code = pcm.construct(*size, **EXTENSION)
        ldpc = pcm.LDPCLink(*size, crc_degree="CRC16", num_rvs=4, num_iter=ITERATIONS)
        ours = pcm.MLCLink(code)
        for fading, rounds in study.cases(product((None, "round"), (2, 3, 4))):
            blers = (0.1, 0.01) if size in SIZES else (0.1,)
            blocks = 20 if study.quick else 5000 if size in SIZES else 1000
            start_db = guess_db(size, rounds, fading)
            needs = partial(
                needed_esno_db, blers=blers, blocks=blocks, start_db=start_db, fading=fading
            )
            theirs = ldpc_needs(ldpc, needs, rounds)
            needs = partial(needs, start_db=theirs[0])
            rivals = {"extension": needs(ours, rv=range(rounds))}
            rivals["repetition"] = needs(ours, rv=[0] * rounds)
            if rounds < 4:
                rivals["nr_order"] = needs(ours, rv=(0, 2, 3)[:rounds])
            case = dict(zip(("k", "num_symbols", "constellation"), size, strict=True))
            case |= {"channel": "fades" if fading else "AWGN", "rounds": rounds}
            for i, bler in enumerate(blers):
                record = case | {"target_bler": bler, "ldpc_esno_db": rounded(theirs[i], 1)}
                for name in ("extension", "nr_order", "repetition"):
                    lead = rounded(theirs[i] - rivals[name][i], 1) if name in rivals else None
                    record[f"{name}_lead_db"] = lead
                print(record, flush=True)
                records.append(record)
    study.table("harq_extension", records)


def methods(study: Study) -> None:
    size, records = QUICK_SIZE if study.quick else SIZES[2], []
    ldpc = pcm.LDPCLink(*size, crc_degree="CRC16", num_rvs=4, num_iter=ITERATIONS)
    long = pcm.MLCLink(pcm.construct(*size, **EXTENSION), **LONG_LIST)
    links = {"extension, L=1,024": long} | {
        name: pcm.MLCLink(pcm.construct(*size, num_rvs=4, **x)) for name, x in FREEZING.items()
    }
    for fading, rounds in study.cases(
        [(None, 2), (None, 3), (None, 4), ("round", 2), ("round", 4)]
    ):
        sizes = {"blers": [0.1], "blocks": 20 if study.quick else 600, "fading": fading}
        needs = partial(needed_esno_db, start_db=guess_db(size, rounds, fading), **sizes)
        (theirs,) = ldpc_needs(ldpc, needs, rounds)
        record = {"channel": "fades" if fading else "AWGN", "rounds": rounds}
        for name, link in links.items():
            (ours,) = needs(link, rv=range(rounds), start_db=theirs)
            found = {"ldpc_esno_db": rounded(theirs, 1), "lead_db": rounded(theirs - ours, 1)}
            records.append(record | {"link": name} | found)
    study.table("harq_methods", records)


def acknowledgements(study: Study) -> None:
    """At an Es/N0 at which nearly every round fails, so that the receiver tries most often."""
    records = []
    with study.simulator() as simulator:
        for crc, decoding, blocks in (
            ("CRC16", {}, 10_000),
            ("CRC24C", {}, 40_000),
            ("CRC24C", {"adaptive": True}, 40_000),
        ):
            code = pcm.construct(256, 128, "16qam", crc_degree=crc, **EXTENSION)
            link = pcm.HARQLink(pcm.MLCLink(code, **decoding), block_fading="independent")
            blocks //= 1000 if study.quick else 1
            point = simulator.point(link, -2.0, target_errors=blocks, max_blocks=blocks)
            wrong = replace(point, block_errors=point.undetected_errors)
            records.append(
                {
                    "crc_degree": crc,
                    "adaptive": bool(decoding),
                    "residual_bler": round(point.bler, 2),
                    "blocks": blocks,
                    "undetected_errors": point.undetected_errors,
                    "undetected_rate_high": float(f"{wrong.bler_interval[1]:.1e}"),
                }
            )
    study.table("harq_acknowledgements", records)


def throughput(study: Study) -> None:
    slot = pcm.OFDMSlot("TDL-C", 1 if study.quick else 4, num_rx_antennas=2, normalize=False)
    size, crc = (3 * slot.num_symbols, slot.num_symbols, "64qam"), {"crc_degree": "CRC24C"}
    design = partial(pcm.construct, *size, channel=slot, **crc)
    links = {
        "extension, L=32": pcm.MLCLink(design(**EXTENSION), channel=slot),
        "extension, L=1,024": pcm.MLCLink(design(**EXTENSION), channel=slot, **LONG_LIST),
        "freezing, L=32": pcm.MLCLink(design(**EXTENSION | {"harq": "freezing"}), channel=slot),
        "5G LDPC": pcm.LDPCLink(*size, **crc, num_rvs=4, num_iter=ITERATIONS, channel=slot),
    }
    grid, blocks = study.cases(np.arange(2, 17.0, 2)), 8 if study.quick else 1500
    with study.simulator() as simulator:
        measured = [
            simulator.curve(
                pcm.HARQLink(link, label=label), grid, target_errors=blocks, max_blocks=blocks
            )
            for label, link in links.items()
        ]
    study.save("harq_curves", curve_records(measured))
    plot(study)


def plot(study: Study) -> None:
    points = study.read("harq_curves")
    curves = {point["label"]: point for point in points}
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for label, style in zip(curves, styles_for(map(scheme_of, curves.values())), strict=True):
        for ax, metric in zip(axes, ("throughput", "bler"), strict=True):
            draw_points(ax, where(points, label=label), metric, **style, label=label)
            ax.grid(True, alpha=0.4)
    axes[0].set(xlabel="mean $E_s/N_0$ (dB)", ylabel="throughput (bits per symbol)")
    axes[1].set(xlabel="mean $E_s/N_0$ (dB)", ylabel="residual BLER", yscale="log")
    axes[0].legend(fontsize="small")
    title = f"BICM on 64-QAM, rate 1/2, up to four rounds on {points[0]['channel']}"
    figure.suptitle(title, size="medium")
    study.figure("harq", figure)


def main() -> None:
    warnings.filterwarnings("ignore", ".*(fades anew|shaping gains in the first round)")
    Study.run_parts(__doc__, extension, methods, acknowledgements, throughput, plot=plot)


if __name__ == "__main__":
    main()
