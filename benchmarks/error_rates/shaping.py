"""What shaping gains and costs at N = 512 and rate 1/2, and what the other settings add."""

from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.constellations import CONSTELLATIONS as POINTS
from benchmarks.shared.drawing import bler_axes, draw_points
from benchmarks.shared.half_rate import NUM_SYMBOLS, SIZES, gaussian_limit, title
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, curve_records, esno_columns, rounded, where
from sionna_pcm.code.sequence import polar_sequence
from sionna_pcm.simulation.plots.styles import LIMIT_STYLE, styles_for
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


def powers(code: pcm.MLCPolarCode, blocks: int) -> Record:
    bits = np.random.default_rng(1).integers(2, size=(blocks, code.k))
    energy = np.abs(pcm.Codec(code).encode(bits)).astype(float) ** 2
    peaks = {"peak": energy.max(), "quantile_999": np.quantile(energy, 0.999)}
    return {"mean_energy": rounded(energy.mean(), 3)} | {
        f"{name}_to_mean_db": rounded(10 * np.log10(peak / energy.mean()), 1)
        for name, peak in peaks.items()
    }


def constellations(study: Study) -> None:
    """The gain at BLER 0.1 on points other than square QAM."""
    records = []
    with study.simulator() as simulator:
        for name in study.cases(OTHERS):
            n = pcm.construct(1, NUM_SYMBOLS, POINTS[name]).n
            for (scheme, labeling), rate in study.cases(product(LABELINGS.items(), (0.5, 0.75))):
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
                case = {"constellation": name, "scheme": scheme, "rate": rate}
                records.append(case | {"gain_db": rounded(plain - shaped)})
    study.table("shaping_constellations", records)


def costs(study: Study) -> None:
    target, short = study.bler(0.01), design(crc_degree="CRC11")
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

        for constellation in study.cases(SIZES):
            for code in (design(constellation, shaping=False), design(constellation)):
                nu = code.shaping.nu if code.shaping else 0.0
                gains.append(
                    {
                        "constellation": constellation,
                        "nu": nu,
                        **esno_columns(required(code)),
                        **powers(code, 20 if study.quick else 2000),
                    }
                )
        for name, variant in study.cases(variants.items()):
            found = required(*variant)
            counts = found.below + found.above
            undetected = rounded(100 * counts.undetected_errors / counts.block_errors, 1)
            knobs.append({"setting": name, **esno_columns(found), "undetected_percent": undetected})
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
            for label, (code, size) in study.cases(shown.items())
        ]
    study.table("shaping_gains", gains)
    study.table("shaping_settings", knobs)
    study.save("shaping_curves", curve_records(curves))
    plot(study)


def plot(study: Study) -> None:
    points = study.read("shaping_curves")
    labels = dict.fromkeys(point["label"] for point in points)
    schemes = ["shaped MLC" if label.startswith("shaped") else "MLC" for label in labels]
    figure, ax = plt.subplots(figsize=(7, 4.4), layout="constrained")
    for label, style in zip(labels, styles_for(schemes), strict=True):
        draw_points(ax, where(points, label=label), **style, label=label)
    grid, plain = np.linspace(11.6, 13.4, 100), design(shaping=False)
    for name, dashes, limit in (
        ("Gaussian", ":", gaussian_limit(grid, plain.k)),
        ("uniform", "--", pcm.normal_approximation_bler(plain, grid)),
    ):
        ax.plot(grid, limit, **LIMIT_STYLE | {"ls": dashes}, label=f"normal approximation, {name}")
    bler_axes(ax, title("256qam"), min(point["bler"] for point in points) / 3)
    ax.legend(
        fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False
    )
    study.figure("shaping", figure)


if __name__ == "__main__":
    Study.run_parts(__doc__, constellations, costs, plot=plot)
