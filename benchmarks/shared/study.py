"""What the studies share: options, the simulator, and where results go."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import sionna_pcm as pcm
from sionna_pcm.simulation.reports import csv_text
from sionna_pcm.simulation.results import RequiredEsno

ROOT = Path(__file__).resolve().parents[2]
CONVERGED = 200  # layered LDPC iterations: see error_rates/ldpc_iterations.py
LONG_LIST: dict[str, Any] = {"list_size": 1024, "adaptive": True}


class Study:
    """A full run writes to docs/results; a quick one, with few errors, to out/quick."""

    def __init__(self, description: str | None, *switches: tuple[Any, ...]) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="a rough run of a few cases")
        parser.add_argument("--out", type=Path, help="the folder for data and plots")
        parser.add_argument("--store", type=Path, default=ROOT / "out" / "results.sqlite")
        parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")
        for name, meaning, *typed in switches:
            parser.add_argument(
                name, help=meaning, **(typed[0] if typed else {"action": "store_true"})
            )
        self.options = parser.parse_args()
        self.quick: bool = self.options.quick
        folder = self.options.out or ROOT / ("out/quick" if self.quick else "docs/results")
        self.data, self.plots = folder / "data", folder / "plots"
        for own in (self.data, self.plots):
            own.mkdir(parents=True, exist_ok=True)

    @classmethod
    def run_parts(cls, description: str | None, *parts: Callable[["Study"], None]) -> None:
        names = [part.__name__ for part in parts]
        study = cls(description, ("--only", "these parts", {"nargs": "+", "choices": names}))
        for part in parts:
            if part.__name__ in (study.options.only or names):
                part(study)

    def simulator(self, **keywords: Any) -> Any:
        self.options.store.parent.mkdir(parents=True, exist_ok=True)
        return pcm.Simulator(self.options.store, scheduler=self.options.scheduler, **keywords)

    def errors(self, full: int) -> int:
        return 20 if self.quick else full

    def table(self, name: str, records: list[dict[str, Any]]) -> None:
        """Save as CSV and print as Markdown."""
        (self.data / f"{name}.csv").write_text(csv_text(records))
        rows = [list(records[0]), ["---"] * len(records[0]), *(r.values() for r in records)]
        cells = [(f"{v:.4g}" if isinstance(v, float) else str(v) for v in row) for row in rows]
        print(f"\n{name}", *(f"| {' | '.join(row)} |" for row in cells), sep="\n", flush=True)

    def figure(self, name: str, figure: Any) -> None:
        figure.savefig(self.plots / f"{name}.png", dpi=130)
        plt.close(figure)


def esno_columns(required: RequiredEsno | None) -> dict[str, float | None]:
    """The Es/N0, and half the width of its 95% interval; both empty if it was not reached."""
    if required is None:
        return {"esno_db": None, "margin_db": None}
    margin_db = required.interval[1] - required.esno_db
    return {"esno_db": round(required.esno_db, 2), "margin_db": round(margin_db, 2)}


def with_margin(required: RequiredEsno) -> str:
    return f"{required.esno_db:.2f} ± {required.interval[1] - required.esno_db:.2f}"


def one_legend(figure: Any) -> None:
    """Below a row of plots that show the same links."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    for ax in figure.axes:
        if legend := ax.get_legend():
            legend.remove()
        ax.label_outer()
    place = {"loc": "outside lower center", "frameon": False}
    figure.legend(handles, labels, ncols=len(labels), **place)
