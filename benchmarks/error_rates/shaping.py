"""What shaping gains and costs at N = 512 and rate 1/2, and what the other settings add."""

from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.constellations import CONSTELLATIONS as POINTS
from benchmarks.shared.half_rate import NUM_SYMBOLS, SIZES, gaussian_limit
from benchmarks.shared.study import Study, with_margin
from sionna_pcm.code.sequence import polar_sequence
from sionna_pcm.simulation.results import RequiredEsno

OTHERS = ("8qam", "32qam", "128qam", "16apsk", "uneven grid")
LABELINGS = {"mlc": "sp", "bicm": "gray"}


def design(constellation: str = "256qam", **options: Any) -> pcm.MLCPolarCode:
    return pcm.construct(
        SIZES[constellation], NUM_SYMBOLS, constellation, **{"shaping": True, **options}
    )


def moved(code: pcm.MLCPolarCode, source: int, target: int, bits: int = 4) -> pcm.MLCPolarCode:
    """The code with a few bits moved between two levels, as a list-aware allocation would."""
    sizes = np.array(code.level_sizes)
    sizes[[source - 1, target - 1]] += -bits, bits
    ends = NUM_SYMBOLS - np.array(code.shaping_sizes)
    sets = [
        polar_sequence(NUM_SYMBOLS)[end - size : end] for size, end in zip(sizes, ends, strict=True)
    ]
    return pcm.MLCPolarCode(
        sets, NUM_SYMBOLS, code.points, crc_degree=code.crc_degree, shaping=code.shaping
    )


def powers(code: pcm.MLCPolarCode) -> dict[str, str]:
    bits = np.random.default_rng(1).integers(2, size=(2000, code.k))
    energy = np.abs(pcm.Codec(code).encode(bits)).astype(float) ** 2
    peaks = {"peak": energy.max(), "99.9%": np.quantile(energy, 0.999)}
    decibels = {
        f"{name} to mean, dB": f"{10 * np.log10(p / energy.mean()):.1f}"
        for name, p in peaks.items()
    }
    return {"mean energy": f"{energy.mean():.3f}", **decibels}


def constellations(study: Study) -> None:
    """The gain at BLER 0.1 on points other than square QAM."""
    records = []
    with study.simulator() as simulator:
        for name in OTHERS[: 1 if study.quick else None]:
            record, n = {"constellation": name}, pcm.construct(1, NUM_SYMBOLS, POINTS[name]).n
            for (scheme, labeling), rate in product(LABELINGS.items(), (0.5, 0.75)):
                size = int(rate * n), NUM_SYMBOLS, POINTS[name]
                plain, shaped = (
                    simulator.required_esno(
                        pcm.MLCLink(
                            pcm.construct(*size, scheme=scheme, labeling=labeling, shaping=x)
                        ),
                        0.1,
                        target_errors=study.errors(300),
                    ).esno_db
                    for x in (False, True)
                )
                record[f"{scheme}, rate {rate}"] = f"{plain - shaped:.2f}"
            records.append(record)
    study.table("shaping_constellations", records)


def costs(study: Study) -> None:
    target, short = 0.1 if study.quick else 0.01, design(crc_degree="CRC11")
    variants = {
        "CRC16, L=32": (design(), 32),
        "CRC11, L=32": (short, 32),
        "CRC6, L=32": (design(crc_degree="CRC6"), 32),
        "CRC11, L=8": (short, 8),
        "CRC11, L=32, GA": (design(crc_degree="CRC11", method="ga"), 32),
        "CRC11, L=32, 4 bits from level 3 to 4": (moved(short, 3, 4), 32),
        "CRC11, L=32, 4 bits from level 4 to 3": (moved(short, 4, 3), 32),
        "CRC11, L=32, 4 bits from level 3 to 2": (moved(short, 3, 2), 32),
        "CRC11, L=32, 4 bits from level 2 to 3": (moved(short, 2, 3), 32),
        "CRC11, L=128": (short, 128),
        "CRC11, L=256": (short, 256),
    }
    gains, knobs = [], []
    with study.simulator() as simulator:

        def required(code: pcm.MLCPolarCode, list_size: int = 32) -> RequiredEsno:
            link, errors = pcm.MLCLink(code, list_size=list_size), 300 if list_size <= 32 else 100
            return simulator.required_esno(link, target, target_errors=study.errors(errors))

        for constellation in SIZES:
            for code in (design(constellation, shaping=False), design(constellation)):
                nu = code.shaping.nu if code.shaping else 0.0
                gains.append(
                    {
                        "constellation": constellation,
                        "nu": nu,
                        "Es/N0": with_margin(required(code)),
                        **powers(code),
                    }
                )
        for name, variant in list(variants.items())[: 2 if study.quick else None]:
            found = required(*variant)
            counts = found.below + found.above
            undetected = f"{counts.undetected_errors / counts.block_errors:.1%}"
            knobs.append(
                {
                    "256-QAM, shaped": name,
                    "Es/N0": with_margin(found),
                    "errors undetected": undetected,
                }
            )
        shown = {"unshaped, CRC16, L=32": (design(shaping=False), 32)}
        shown |= {
            f"shaped, {name}": variants[name]
            for name in ("CRC16, L=32", "CRC11, L=32", "CRC11, L=256")
        }
        limits = {"target_errors": study.errors(100), "stop_below": target}
        curves = [
            simulator.curve(
                pcm.MLCLink(code, list_size=size, label=label), np.arange(12, 15, 0.25), **limits
            )
            for label, (code, size) in list(shown.items())[: 2 if study.quick else None]
        ]
    study.table("shaping_gains", gains)
    study.table("shaping_settings", knobs)
    pcm.save_curves(curves, study.data / "shaping_curves.csv")
    figure, ax = plt.subplots(figsize=(7, 4.4), layout="constrained")
    pcm.plot_curves(
        curves, ax=ax, normal_approximation=False, title="256-QAM, rate 1/2, 512 symbols"
    )
    grid = np.linspace(11.6, 13.4, 100)
    ax.plot(
        grid,
        gaussian_limit(grid, SIZES["256qam"]),
        ":",
        color="0.3",
        label="normal approximation, Gaussian",
    )
    ax.plot(
        grid,
        curves[0].link.limit_bler(grid),
        "--",
        color="0.3",
        label="normal approximation, uniform",
    )
    ax.legend(
        fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False
    )
    study.figure("shaping", figure)


if __name__ == "__main__":
    Study.run_parts(__doc__, constellations, costs)
