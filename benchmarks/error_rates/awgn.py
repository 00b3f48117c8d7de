"""Best against best on AWGN, at rate 1/2 and 512 symbols. Also the README's plot."""

import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.half_rate import NUM_SYMBOLS, SIZES, gaussian_limit
from benchmarks.shared.study import CONVERGED, LONG_LIST, Study, one_legend, with_margin

PLOTTED = ("MLC, L=1,024", "5G LDPC", "shaped MLC, L=1,024", "shaped 5G LDPC")


def links(size: tuple[int, int, str], shaping: bool) -> dict[str, Any]:
    kind = "shaped " * shaping
    mlc, bicm = (pcm.construct(*size, scheme=x, shaping=shaping) for x in ("mlc", "bicm"))
    ldpc = {"crc_degree": "CRC16", "num_iter": CONVERGED, "shaping": shaping, "target_bler": 0.01}
    made = [
        pcm.LDPCLink(*size, **ldpc, label=f"{kind}5G LDPC"),
        pcm.MLCLink(mlc, adaptive=True, label=f"{kind}MLC, L=32"),
        pcm.MLCLink(mlc, **LONG_LIST, label=f"{kind}MLC, L=1,024"),
        pcm.MLCLink(bicm, adaptive=True, label=f"{kind}BICM, L=32"),
        pcm.MLCLink(bicm, **LONG_LIST, label=f"{kind}BICM, L=1,024"),
    ]
    return {link.label: link for link in made}


def main() -> None:
    study, records, measured = Study(__doc__), [], []
    warnings.filterwarnings("ignore", ".*floor of adaptive")  # the table shows it
    targets = (0.1,) if study.quick else (1e-2, 1e-3)
    figure, axes = plt.subplots(1, 3, figsize=(12.5, 4.2), layout="constrained", sharey=True)
    with study.simulator() as simulator:
        for ax, (constellation, k) in zip(axes, SIZES.items(), strict=True):
            grid = np.arange(4, 17, 0.01)
            limit = gaussian_limit(grid, k)
            snrs = np.ceil(5 * grid[limit > 0.1][-1]) / 5 + np.arange(0.2, 4, 0.2)
            curves = {}
            for shaping in (False, True):
                for label, link in links((k, NUM_SYMBOLS, constellation), shaping).items():
                    floor = targets[-1 if label in PLOTTED else 0]
                    limits = {"target_errors": study.errors(80), "max_blocks": int(80 / floor)}
                    curve = curves[label] = simulator.curve(link, snrs, stop_below=floor, **limits)
                    record = {"constellation": constellation, "link": label}
                    for target in targets:
                        found = curve.required_esno(target) if target >= floor else None
                        record[f"BLER {target:g}"] = with_margin(found) if found else ""
                    records.append(record)
                    print(record, flush=True)
            bound = {f"BLER {target:g}": f"{grid[limit > target][-1]:.2f}" for target in targets}
            records.append({"constellation": constellation, "link": "limit", **bound})
            title = f"{constellation.replace('qam', '-QAM')}, rate 1/2, {NUM_SYMBOLS} symbols"
            shown = [curves[label] for label in PLOTTED]
            pcm.plot_curves(shown, ax=ax, title=title, normal_approximation=False)
            near = (limit < 0.7) & (limit > 1e-5)
            ax.plot(grid[near], limit[near], "--", color="0.35", label="limit for any symbols")
            ax.set_ylim(targets[-1] / 4, 1.3)
            measured += curves.values()
    one_legend(figure)
    study.figure("awgn", figure)
    study.table("awgn", records)
    pcm.save_curves(measured, study.data / "awgn_curves.csv")


if __name__ == "__main__":
    main()
