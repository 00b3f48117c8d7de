"""The paper's second result: the Es/N0 that each MCS of table 2 needs at N = 256."""

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import rounded, where
from sionna_pcm.baselines.schemes import scheme_link
from sionna_pcm.simulation.plots.styles import scheme_style
from sionna_pcm.simulation.reports import required_record

NUM_SYMBOLS = 256
LABELS = {
    "rf2": "RF-II",
    "ldpc-crc": "5G LDPC with CRC16",
    "ga": "GA",
    "rf1": "RF-I",
    "shaped": "RF-II shaped",
}
SCHEMES = "MLC", "LDPC", "MLC by GA", "MLC by RF-I", "shaped MLC"


def main() -> None:
    again = {"type": int, "nargs": "+", "metavar": "MCS"}
    study = Study(
        __doc__, ("--only", "measure these again, and keep the others' results", again), plot=plot
    )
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
    plot(study)


def plot(study: Study) -> None:
    """Also sums up the leads of RF-II."""
    records = study.read("mcs_sweep")
    indices, targets = (list(dict.fromkeys(r[n] for r in records)) for n in ("mcs", "target_bler"))

    def column(scheme: str, target: float, name: str = "esno_db") -> np.ndarray:
        return np.array([r[name] for r in where(records, scheme=scheme, target_bler=target)])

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
        for scheme, name in zip(LABELS, SCHEMES, strict=True):
            style = scheme_style(name) | {"ms": 3.5, "lw": 1}
            top.plot(indices, column(scheme, target), label=LABELS[scheme], **style)
            if scheme == "rf2":
                continue
            lead = column(scheme, target) - column("rf2", target)
            margin = np.hypot(
                *(column(s, target, "esno_db_high") - column(s, target) for s in (scheme, "rf2"))
            )
            bottom.errorbar(indices, lead, margin, **style)
            row = {"target_bler": target, "scheme": scheme, "mean_db": rounded(lead.mean())}
            for end, i in (("least", lead.argmin()), ("most", lead.argmax())):
                row |= {f"{end}_db": rounded(lead[i]), f"{end}_margin_db": rounded(margin[i])}
                row[f"{end}_mcs"] = indices[i]
            summary.append(row)
        top.set(title=f"BLER {target:g}", ylabel="required $E_s/N_0$ (dB)")
        bottom.set(xlabel="MCS of table 2", ylabel="lead of RF-II (dB)")
        bottom.axhline(0, color=scheme_style("MLC")["color"], lw=1)
    for ax in axes.flat:
        ax.grid(alpha=0.4)
        ax.label_outer()
    axes[0, 0].legend()
    study.figure("mcs_sweep", figure)
    study.table("mcs_summary", summary)


if __name__ == "__main__":
    main()
