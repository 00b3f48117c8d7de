"""The `results` command."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from ..inputs.json_values import JsonDict
from ..inputs.user_text import one_line
from .output import add_output_options, prints_tables, say, write_results
from .values import probability, whole_number

if TYPE_CHECKING:
    from ..simulation.results import Curve

_FILTERS: JsonDict = {
    "label": str,
    "scheme": str,
    "k": whole_number,
    "num_symbols": whole_number,
    "constellation": str,
    "crc_degree": str,
    "method": str,
    "channel": str,
    "list_size": whole_number,
    "seed": whole_number,
}
_HEADINGS = {
    "scheme": "scheme",
    "k": "k",
    "num_symbols": "symbols",
    "constellation": "constellation",
    "crc_degree": "CRC",
    "method": "method",
    "list_size": "L",
    "adaptive": "adaptive",
    "harq": "rv",
    "seed": "seed",
    "channel": "channel",
}


def add_results_command(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a result store, or curves as JSON")
    add = parser.add_argument_group(
        "filters", "--label and --channel look for a part of the text"
    ).add_argument
    for name, kind in _FILTERS.items():
        flags = ["--crc"] * (name == "crc_degree") + [f"--{name.replace('_', '-')}"]
        add(*flags, dest=name, type=kind)
    add("--number", type=whole_number, nargs="+", metavar="N", help="the rows of the list to keep")
    add = add_output_options(parser).add_argument
    add("--tables", action="store_true", help="print every point, not only the list")
    add("--math", action="store_true", help="set $...$ in the plot's labels as mathematics")
    add("--target-bler", type=probability, metavar="BLER", help="interpolate its Es/N0")
    parser.set_defaults(run=_results)


def _results(options: argparse.Namespace) -> None:
    from ..simulation.loading import load_curves
    from ..simulation.reports import with_required

    filters = {name: value for name in _FILTERS if (value := getattr(options, name)) is not None}
    curves = with_required(load_curves(options.path, **filters), options.target_bler)
    numbers = options.number or range(1, len(curves) + 1)
    if not curves:
        raise ValueError(
            f"PATH must hold a curve that fits {filters or 'any filter'}, got {options.path!r}"
        )
    if not all(1 <= number <= len(curves) for number in numbers):
        raise ValueError(f"--number must be between 1 and {len(curves)}, got {numbers}")
    chosen = {number: curves[number - 1] for number in numbers}
    if prints_tables(options):
        say(_tables(list(chosen.values())) if options.tables else _listing(chosen))
    write_results(options, list(chosen.values()))


def _tables(curves: "list[Curve]") -> str:
    from ..simulation.differences import distinct_labels

    labels = distinct_labels(curves, with_channels=False)  # a table names its channel
    return "\n\n".join(str(replace(c, label=x)) for c, x in zip(curves, labels, strict=True))


def _listing(curves: "dict[int, Curve]") -> str:
    from ..simulation.differences import differing_names, notes

    facts = [curve.all_settings for curve in curves.values()]
    others = [name for name in differing_names(facts) if name not in _HEADINGS]
    last = "other settings" if others else ""
    rows = [["#", "label", *_HEADINGS.values(), "Es/N0 points", "required Es/N0", last]]
    for (number, curve), settings in zip(curves.items(), facts, strict=True):
        snrs, required = curve.esno_db, curve.required
        rows.append(
            [
                str(number),
                curve.label,
                *("-" if settings[name] is None else str(settings[name]) for name in _HEADINGS),
                f"{len(snrs)}: {snrs[0]:.2f} to {snrs[-1]:.2f}",
                f"{required.esno_db:.2f} for {required.target_bler:g}" if required else "-",
                ", ".join(notes(settings, others)),
            ]
        )
    rows = [list(map(one_line, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
