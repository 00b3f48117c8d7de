"""The `simulate` and `compare` commands. Numba and Matplotlib load only once a run starts."""

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from ..code import checks
from ..code.code_file import write_text
from .design import add_design_options, code_from, design_keywords, link_size
from .values import esno_values, output_path, plot_path

if TYPE_CHECKING:
    from ..links.base import Link, LinkSource
    from ..simulation.results import Curve, RequiredEsno
    from ..simulation.simulator import Simulator

_DEFAULT_POINTS, _DEFAULT_FLOOR = 60, 3e-3


def add_simulate_command(parser: argparse.ArgumentParser) -> None:
    _add_run_options(parser, add_design_options(parser))
    parser.set_defaults(run=_simulate)


def add_compare_command(parser: argparse.ArgumentParser) -> None:
    _add_run_options(parser, add_design_options(parser, one_code=False))
    add = parser.add_argument_group("the comparison").add_argument
    add(
        "--schemes",
        default="rf2,ldpc",
        metavar="LIST",
        help="any of rf1, rf2, ga, shaped, bicm-polar, ldpc, ldpc-crc (default rf2,ldpc)",
    )
    add("--ldpc-decoder", choices=("compiled", "sionna"), default="compiled")
    parser.set_defaults(run=_compare)


def _add_run_options(parser: argparse.ArgumentParser, design: Any) -> None:
    design.add_argument("--design-channel", metavar="CHANNEL", help="default: --channel")
    add = parser.add_argument_group("the run").add_argument
    add("--list-size", type=int, default=32, metavar="L", help="1 to 256 (default 32)")
    add("--adaptive", action="store_true", help="decode by SC first")
    add(
        "--esno-db",
        type=esno_values,
        metavar="START:STOP:STEP",
        help="STOP is included; default: the waterfall",
    )
    add("--target-bler", type=float, metavar="BLER", help="search for the Es/N0 that reaches this")
    add(
        "--target-errors",
        type=int,
        default=100,
        metavar="N",
        help="block errors a point (default 100)",
    )
    add(
        "--max-blocks",
        type=int,
        default=100_000,
        metavar="N",
        help="most blocks a point of --esno-db (default 100000)",
    )
    add(
        "--stop-below", type=float, metavar="BLER", help="end a curve at its first point below this"
    )
    add("--seed", type=int, default=0)
    add(
        "--store",
        type=output_path,
        metavar="FILE",
        help="keep the counts here, to resume or extend",
    )
    add("--workers", type=int, metavar="N", help="local threads (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add = parser.add_argument_group("the output").add_argument
    add("--json", action="store_true", help="print JSON in place of the tables")
    add("--csv", type=output_path, metavar="FILE")
    add("--plot", type=plot_path, metavar="FILE")
    add("--quiet", action="store_true", help="no progress bars")


def _simulate(options: argparse.Namespace) -> None:
    from ..links.mlc import MLCLink

    code = code_from(options)
    link = MLCLink(
        code, list_size=options.list_size, adaptive=options.adaptive, channel=options.channel
    )
    _run(options, [link])


def _compare(options: argparse.Namespace) -> None:
    from ..links.schemes import scheme_link

    size, design = link_size(options), design_keywords(options)
    links = [
        scheme_link(
            name,
            *size,
            channel=options.channel,
            list_size=options.list_size,
            adaptive=options.adaptive,
            ldpc_decoder=options.ldpc_decoder,
            design=design,
        )
        for name in dict.fromkeys(options.schemes.split(","))
    ]
    _run(options, links)


def _run(options: argparse.Namespace, links: "list[LinkSource]") -> None:
    from ..links.base import STEP_DB
    from ..simulation.simulator import Simulator, link_at

    first = link_at(links[0], 0.0)
    files = [path.resolve() for path in (options.store, options.csv, options.plot) if path]
    if len(set(files)) < len(files):
        raise ValueError(
            f"--store, --csv and --plot must be different files, got {list(map(str, files))}"
        )
    if options.target_bler is not None:
        checks.probability("--target-bler", options.target_bler)
    elif options.esno_db is None:
        start = math.floor(first.limit_esno_db(0.1) / STEP_DB)
        options.esno_db = [STEP_DB * (start + i) for i in range(_DEFAULT_POINTS)]
        options.stop_below = _DEFAULT_FLOOR if options.stop_below is None else options.stop_below
    workers = {"num_workers": options.workers, "scheduler": options.scheduler}
    results = []
    with Simulator(
        options.store, seed=options.seed, progress=not options.quiet, **workers
    ) as simulator:
        for link in links:
            results.append(_measure(simulator, link, options))
            if not options.json:
                print(*filter(None, results[-1]), sep="\n", end="\n\n", flush=True)
    _write(options, results, first)


def _measure(
    simulator: "Simulator", link: "LinkSource", options: argparse.Namespace
) -> "tuple[Curve, RequiredEsno | None]":
    from ..simulation.results import Curve
    from ..simulation.simulator import link_at

    errors, curve, required = options.target_errors, None, None
    if options.esno_db is not None:
        limits = {"max_blocks": options.max_blocks, "stop_below": options.stop_below}
        curve = simulator.curve(link, options.esno_db, target_errors=errors, **limits)
    if options.target_bler is not None:
        required = simulator.required_esno(link, options.target_bler, target_errors=errors)
        if curve is None:
            last = link_at(link, required.above.esno_db)
            curve = Curve(last.label, (required.below, required.above), last)
    assert curve is not None
    return curve, required


def _write(
    options: argparse.Namespace, results: "list[tuple[Curve, RequiredEsno | None]]", first: "Link"
) -> None:
    from ..simulation import reports

    curves = [curve for curve, _ in results]
    if options.json:
        document = reports.curves_document(curves)
        for entry, (_, required) in zip(document["curves"], results, strict=True):
            entry["required"] = required and reports.required_record(required)
        print(json.dumps(document, indent=1))
    if options.csv:
        write_text(options.csv, reports.curves_csv(curves))
    if options.plot:
        from ..simulation.plots import plot_curves

        settings = first.settings()
        size = f"k = {settings['k']}, {first.num_symbols} symbols"
        title = f"{settings['constellation']}, {size}, {first.channel}"
        plot_curves(curves, options.plot, title=title)
