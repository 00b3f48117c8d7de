"""The paper's second result: the Es/N0 that each MCS of table 2 needs at N = 256."""

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import rounded
from sionna_pcm.simulation.plots import COLOURS, MARKERS
from sionna_pcm.simulation.reports import required_record
from sionna_pcm.simulation.schemes import scheme_link

NUM_SYMBOLS = 256
LABELS = {
    "rf2": "RF-II",
    "ldpc-crc": "5G LDPC with CRC16",
    "ga": "GA",
    "rf1": "RF-I",
    "shaped": "RF-II shaped",
}


def main() -> None:
    again = {"type": int, "nargs": "+", "metavar": "MCS"}
    study = Study(__doc__, ("--only", "measure these again, and keep the others' results", again))
    indices, targets = ((0, 5), (0.2,)) if study.quick else (range(28), (0.1, 0.01))
    only = study.options.only
    records = [r for r in study.read("mcs_sweep") if r["mcs"] not in only] if only else []
    with study.simulator() as simulator:
        for mcs in only or indices:
            entry = pcm.mcs_table(2)[mcs]
            for scheme in LABELS:
                link = scheme_link(
                    scheme, entry.payload(NUM_SYMBOLS), NUM_SYMBOLS, entry.constellation
                )
                for target in targets:
                    required = simulator.required_esno(
                        link, target, target_errors=study.errors(200)
                    )
                    records.append({"mcs": mcs, "scheme": scheme, **required_record(required)})
    records.sort(key=lambda record: record["mcs"])
    study.save("mcs_sweep", records)

    def column(scheme: str, target: float, name: str = "esno_db") -> np.ndarray:
        return np.array(
            [r[name] for r in records if (r["scheme"], r["target_bler"]) == (scheme, target)]
        )

    figure, axes = plt.subplots(
        2,
        len(targets),
        figsize=(11.5, 7),
        layout="constrained",
        sharex=True,
        sharey="row",
        squeeze=False,
    )
    summary = []
    for (top, bottom), target in zip(axes.T, targets, strict=True):
        for scheme, colour, marker in zip(LABELS, COLOURS, MARKERS, strict=False):
            style = {"color": colour, "marker": marker, "ms": 3.5, "lw": 1}
            top.plot(indices, column(scheme, target), label=LABELS[scheme], **style)
            if scheme == "rf2":
                continue
            extra = column(scheme, target) - column("rf2", target)
            margin = np.hypot(
                *(column(s, target, "esno_db_high") - column(s, target) for s in (scheme, "rf2"))
            )
            bottom.errorbar(indices, extra, margin, **style)
            row = {"target_bler": target, "scheme": scheme, "mean_db": rounded(extra.mean())}
            for name, i in (("least", extra.argmin()), ("most", extra.argmax())):
                row |= {f"{name}_db": rounded(extra[i]), f"{name}_margin_db": rounded(margin[i])}
                row[f"{name}_mcs"] = indices[i]
            summary.append(row)
        top.set(title=f"BLER {target:g}", ylabel="required $E_s/N_0$ (dB)")
        bottom.set(xlabel="MCS of table 2", ylabel="more than RF-II (dB)")
        bottom.axhline(0, color=COLOURS[0], lw=1)
    for ax in axes.flat:
        ax.grid(alpha=0.4)
        ax.label_outer()
    axes[0, 0].legend()
    study.figure("mcs_sweep", figure)
    study.table("mcs_summary", summary)


if __name__ == "__main__":
    main()
