"""Where results go: standard output, CSV and plots, none of them at the cost of another."""

import argparse
import sys
from collections.abc import Callable
from itertools import combinations
from typing import TYPE_CHECKING

from ..inputs.arrays import file_of
from ..inputs.files import is_standard_output, same_file, write_file
from ..inputs.stored_kinds import SAVED_CODE, stored_kind
from ..inputs.streams import print_line
from .best import with_legend
from .values import output_path, plot_path

if TYPE_CHECKING:
    from ..simulation.results import Curve

_OUTPUTS = ("store", "csv", "plot", "save")
_INPUTS = ("code", "constellation", "sequence", "positions", "path")


def add_output_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("the output")
    add = group.add_argument
    add("--json", action="store_true", help="print JSON in place of the tables")
    add("--csv", type=output_path, metavar="FILE")
    add("--plot", type=plot_path, metavar="FILE", help="a .png, .pdf, .svg or .eps")
    add("--axis", type=str.lower, choices=("esno", "ebno"), help="of the plot")
    return group


def refuse_overwriting(options: argparse.Namespace) -> None:
    """No output may replace an input, another output or a file of ours, but --save a code."""
    typed = {name: str(value) for name, value in vars(options).items() if value is not None}
    files = {name: file_of(typed[name]) for name in (*_OUTPUTS, *_INPUTS) if name in typed}
    for (output, first), (other, second) in combinations(files.items(), 2):
        at_risk = (other in _OUTPUTS or second.exists()) and (output, other) != ("save", "code")
        if output in _OUTPUTS and at_risk and same_file(first, second):
            other = "PATH" if other == "path" else f"--{other}"
            raise ValueError(f"--{output} and {other} must be different files, got {str(first)!r}")
    for name in sorted({"csv", "plot", "save"} & files.keys()):
        path = files[name]
        kind = stored_kind(path) if path.is_file() and not is_standard_output(path) else None
        if kind and (name, kind) != ("save", SAVED_CODE):
            raise ValueError(f"--{name} must not replace {kind}, got {str(path)!r}")


def say(text: str) -> bool:
    """Print a line; False if nobody reads any more."""
    return print_line(text, sys.stdout)


def prints_tables(options: argparse.Namespace) -> bool:
    return not options.json and not (options.csv and is_standard_output(options.csv))


def write_results(options: argparse.Namespace, curves: "list[Curve]") -> None:
    from ..simulation import reports

    def plot() -> None:
        from ..links.description import is_loop
        from ..simulation.plots.curves import plot_curves
        from ..simulation.plots.plot_text import plot_text

        axis = options.axis or ("ebno" if vars(options).get("ebno_db") else "esno")
        title = plot_text(_title(curves))
        math = vars(options).get("math", False)
        metric = "throughput" if all(is_loop(curve.link) for curve in curves) else "bler"
        named = with_legend(options, [curves])[0]
        plot_curves(named, options.plot, metric=metric, axis=axis, title=title, math=math)

    _write_all(options, lambda: reports.curves_csv(curves), plot, curves)


def write_mcs_results(options: argparse.Namespace, sweep: "dict[int, list[Curve]]") -> None:
    from ..simulation import mcs_report, reports

    named = dict(zip(sweep, with_legend(options, list(sweep.values())), strict=True))
    _write_all(
        options,
        lambda: reports.csv_text(mcs_report.records(sweep)),
        lambda: mcs_report.plot(named, options.plot, options.axis or "esno"),
        [curve for curves in sweep.values() for curve in curves],
    )


def _write_all(
    options: argparse.Namespace,
    csv: Callable[[], str],
    plot: Callable[[], None],
    curves: "list[Curve]",
) -> None:
    """Try every output, and only then raise the first failure."""
    from ..simulation.reports import curves_json

    failures = []
    for wanted, write in (
        (options.csv, lambda: write_file(options.csv, csv())),
        (options.plot, plot),
        (options.json, lambda: say(curves_json(curves))),
    ):
        try:
            if wanted:
                write()
        except (OSError, ValueError) as error:
            failures.append(error)
    if failures:
        raise failures[0]


def _title(curves: "list[Curve]") -> str:
    """What the curves have in common."""
    from ..simulation.differences import size_in_words

    first, *others = (curve.settings for curve in curves)
    return size_in_words({n: x for n, x in first.items() if all(s.get(n) == x for s in others)})
