"""What the studies share: options, the simulator, and where results go."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import matplotlib.pyplot as plt

import sionna_pcm as pcm
from benchmarks.shared.tables import Record, read_table
from sionna_pcm.construction.best_settings import CONVERGED_ITERATIONS, best_decoding
from sionna_pcm.simulation.reports import csv_text

ROOT = Path(__file__).resolve().parents[2]
CONVERGED = CONVERGED_ITERATIONS  # see error_rates/ldpc_iterations.py
LONG_LIST = best_decoding("CRC16")

Case = TypeVar("Case")
Part = Callable[["Study"], None]


class Study:
    """A full run writes to its `folder`; a quick one, of a few blocks, to out/quick.

    `plot` draws from the study's tables. With `--redraw` it runs at once, and nothing else does.
    """

    def __init__(
        self,
        description: str | None,
        *switches: tuple[Any, ...],
        plot: Part | None = None,
        folder: str = "docs/results",
    ) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="a few blocks of a few cases")
        parser.add_argument("--out", type=Path, help="the folder for data and plots")
        parser.add_argument("--store", type=Path, default=ROOT / "out" / "results.sqlite")
        parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")
        if plot:
            parser.add_argument("--redraw", action="store_true", help="only plot the saved tables")
        for name, meaning, *typed in switches:
            parser.add_argument(
                name, help=meaning, **(typed[0] if typed else {"action": "store_true"})
            )
        self.options = parser.parse_args()
        self.quick: bool = self.options.quick
        out = self.options.out or ROOT / ("out/quick" if self.quick else folder)
        self.data, self.plots = out / "data", out / "plots"
        for own in (self.data, self.plots):
            own.mkdir(parents=True, exist_ok=True)
        if plot and self.options.redraw:
            plot(self)
            raise SystemExit

    @classmethod
    def run_parts(cls, description: str | None, *parts: Part, plot: Part | None = None) -> None:
        names = [part.__name__ for part in parts]
        study = cls(
            description, ("--only", "these parts", {"nargs": "+", "choices": names}), plot=plot
        )
        for part in parts:
            if part.__name__ in (study.options.only or names):
                part(study)

    def simulator(self, **keywords: Any) -> Any:
        self.options.store.parent.mkdir(parents=True, exist_ok=True)
        return pcm.Simulator(self.options.store, scheduler=self.options.scheduler, **keywords)

    def errors(self, full: int) -> int:
        return 10 if self.quick else full

    def bler(self, full: float) -> float:
        return 0.2 if self.quick else full

    def cases(self, full: Iterable[Case], quick: int = 1) -> list[Case]:
        """All of them, or in a quick run the first so many."""
        return list(full)[: quick if self.quick else None]

    def read(self, name: str) -> list[Record]:
        return read_table(self.data / f"{name}.csv")

    def save(self, name: str, records: list[Record]) -> None:
        (self.data / f"{name}.csv").write_text(csv_text(records), encoding="utf-8")

    def table(self, name: str, records: list[Record]) -> None:
        """Save as CSV and print as Markdown."""
        self.save(name, records)
        rows = [list(records[0]), ["---"] * len(records[0]), *(r.values() for r in records)]
        cells = [
            (f"{v:.4g}" if isinstance(v, float) else "" if v is None else str(v) for v in row)
            for row in rows
        ]
        print(f"\n{name}", *(f"| {' | '.join(row)} |" for row in cells), sep="\n", flush=True)

    def figure(self, name: str, figure: Any) -> None:
        figure.savefig(self.plots / f"{name}.png", dpi=130)
        plt.close(figure)


def one_legend(figure: Any, size: str = "medium") -> None:
    """Below a row of plots that show the same links."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    for ax in figure.axes:
        if legend := ax.get_legend():
            legend.remove()
        ax.label_outer()
    place = {"loc": "outside lower center", "frameon": False}
    figure.legend(handles, labels, ncols=len(labels), fontsize=size, **place)
