"""The paper's first result: BLER against SNR at N = 512 and rate 1/2."""

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.drawing import bler_axes, draw_points
from benchmarks.shared.half_rate import NUM_SYMBOLS, SIZES, title
from benchmarks.shared.study import Study, one_legend
from benchmarks.shared.tables import curve_records, esno_columns, rounded, where
from sionna_pcm.baselines.schemes import scheme_link
from sionna_pcm.simulation.plots.styles import LIMIT_STYLE, scheme_of, styles_for

FIRST_ESNO_DB = {"16qam": 5.25, "64qam": 8.75, "256qam": 12.25}
PAPER = ("rf2", "ldpc", "ga", "rf1", "ldpc-crc", "bicm")


def plot(study: Study) -> None:
    figure, axes = plt.subplots(1, 3, figsize=(12.5, 4.2), layout="constrained", sharey=True)
    for ax, constellation in zip(axes, study.cases(FIRST_ESNO_DB), strict=False):
        points = study.read(f"bler_{constellation}")
        curves = {point["label"]: point for point in points}
        for label, style in zip(curves, styles_for(map(scheme_of, curves.values())), strict=True):
            draw_points(ax, where(points, label=label), **style, label=label)
        code = pcm.construct(SIZES[constellation], NUM_SYMBOLS, constellation)
        grid = np.linspace(*(pcm.normal_approximation_esno_db(code, x) for x in (0.9, 1e-4)))
        limit = pcm.normal_approximation_bler(code, grid)
        ax.plot(grid, limit, **LIMIT_STYLE, label="normal approximation")
        bler_axes(ax, title(constellation), 2e-4)
    one_legend(figure)
    study.figure("bler_paper", figure)


def main() -> None:
    study = Study(__doc__, plot=plot)
    floor, targets = (0.2, (0.2,)) if study.quick else (1e-3, (1e-2, 1e-3))
    errors, curves, records = study.errors(100), {}, []
    with study.simulator() as simulator:
        for constellation, first in study.cases(FIRST_ESNO_DB.items()):
            k = SIZES[constellation]
            case = {"constellation": constellation}
            for scheme in PAPER:
                link = scheme_link(scheme, k, NUM_SYMBOLS, constellation, adaptive=True)
                limits = {"target_errors": errors, "max_blocks": 2 * 10**6, "stop_below": floor}
                curves[constellation, scheme] = simulator.curve(
                    link, first + np.arange(0, 6, 0.25), **limits
                )
                for target in targets:
                    found = esno_columns(curves[constellation, scheme].required_esno(target))
                    records.append(case | {"scheme": scheme, "target_bler": target} | found)
            for target in targets:
                limit = rounded(curves[constellation, "rf2"].link.limit_esno_db(target))
                row = {"scheme": "normal approximation", "target_bler": target, "esno_db": limit}
                records.append(case | row | {"margin_db": None})
            ours = [curve for (name, _), curve in curves.items() if name == constellation]
            study.save(f"bler_{constellation}", curve_records(ours))
    study.table("bler_required_esno", records)
    plot(study)


if __name__ == "__main__":
    main()
