"""Runs the command's links: rows appear as they finish, and what is finished is always written."""

import argparse
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..inputs import checks
from ..links.base import Link, LinkSource
from ..links.choices import choices_of
from ..loop.closed_loop import ClosedLoop
from ..loop.tuning import TUNING_BLOCKS
from ..progress import announce, silenced
from ..simulation import mcs_report
from ..simulation.lead_lines import allowance_lines, lead_lines
from ..simulation.results import Curve, Point
from ..simulation.simulator import Simulator, link_at
from ..simulation.tables import Table
from ..simulation.waterfall import waterfall
from .loop_processes import prepared_points, process_count
from .output import prints_tables, say, write_mcs_results, write_results

_DEFAULT_FLOOR = 3e-3


class _Run(Simulator):
    def __init__(self, options: argparse.Namespace, passing_store: Path | None = None) -> None:
        self._path = options.store or passing_store
        workers = {"num_workers": options.workers, "scheduler": options.scheduler}
        super().__init__(self._path, seed=options.seed, **workers)
        self._options = options
        self._prints_rows = False
        self.curves: list[Curve] = []
        self.sweep: mcs_report.Sweep = {}
        self._is_search_only = options.target_bler is not None and not _has_snrs(options)

    def point(self, link: LinkSource, esno_db: float, **limits: Any) -> Point:
        point = super().point(link, esno_db, **limits)
        if isinstance(link, Link) and link.is_tuning:
            return point
        points = {p.esno_db: p for p in (*self.curves[-1].points, point)}
        if self._prints_rows or self._is_search_only:
            self.curves[-1] = replace(
                self.curves[-1], points=tuple(map(points.__getitem__, sorted(points)))
            )
        if self._prints_rows:
            self._say(self._table.row(point))
        return point

    def measure(self, link: LinkSource) -> None:
        options = self._options
        self._begin(link_at(link, 0.0))
        errors = {"target_errors": options.target_errors}
        if not self._is_search_only:
            esno_db, floor = options.esno_db, options.stop_below
            if not _has_snrs(options):
                esno_db = waterfall(link, options.seed)
                floor = floor or _DEFAULT_FLOOR
            limits = {"max_blocks": options.max_blocks, "stop_below": floor}
            self._prints_rows = True
            curve = self.curve(link, esno_db, ebno_db=options.ebno_db, **errors, **limits)
            self.curves[-1], self._prints_rows = curve, False
        if options.target_bler is not None:
            searched = self._search(link)
            if self._is_search_only:
                self.curves[-1] = searched
                self._say("\n".join(map(self._table.row, searched.points)))
            self.curves[-1] = replace(self.curves[-1], required=searched.required)
            self._say(str(searched.required))
        self._say("")

    def measure_mcs(self, mcs: int, links: Mapping[str, LinkSource]) -> None:
        firsts = [link_at(link, 0.0) for link in links.values()]
        names = list(links)
        for first in firsts:
            self._explain(first, f"MCS {mcs}: ")
        if not self.sweep:
            self._say(mcs_report.heading(names, firsts[0].channel, self._options.target_bler))
        for link, first in zip(links.values(), firsts, strict=True):
            self.curves = [Curve(first.label, (), first)]
            searched = self._search(link)
            self.sweep.setdefault(mcs, []).append(searched)
        self._say(mcs_report.row(mcs, self.sweep[mcs], names))

    def _search(self, link: LinkSource) -> Curve:
        """The two points around the target."""
        options = self._options
        required = self.required_esno(
            link, options.target_bler, target_errors=options.target_errors
        )
        last = link_at(link, required.above.esno_db)
        around = (required.below, required.above)
        return Curve(last.label, around, last, required=required, seed=options.seed)

    def measure_loop(self, loop: ClosedLoop) -> None:
        options = self._options
        self._begin(loop)
        blocks = {"blocks": min(options.max_blocks, TUNING_BLOCKS)}
        # A curve asks for its last link twice.
        tuned = cache(partial(loop.tuned, self, target_bler=options.target_bler, **blocks))
        limits = {"target_errors": options.target_errors, "max_blocks": options.max_blocks}
        limits["throughput_precision"] = options.precision
        self._prints_rows = True
        with closing(prepared_points(options, loop, self._path, _measure_loop)) as points:
            for esno_db in points:
                self.point(tuned, esno_db, **limits)
        self._prints_rows = False
        with silenced(True):  # it finds every point in the store
            self.curves[-1] = self.curve(tuned, options.esno_db, **limits)
        self._say("")

    def say_leads(self) -> None:
        for line in lead_lines(self.curves, self._options.target_bler):
            self._say(line)

    def say_allowance(self, rival: Curve) -> None:
        for line in allowance_lines(rival, "the same constellations"):
            self._say(line.strip())

    def _begin(self, first: Link) -> None:
        options = self._options
        self.curves.append(Curve(first.label, (), first, seed=options.seed))
        self._explain(first)
        self._table = Table(first.label, first)
        self._say(self._table.heading())

    def _explain(self, link: Link, prefix: str = "") -> None:
        if self._options.best:
            announce(prefix + choices_of(link))
        elif reason := link.about().get("reason"):
            announce(f"{prefix}Chosen: {reason}")

    def _say(self, text: str) -> None:
        options = self._options
        is_read = not prints_tables(options) or say(text)
        if not (is_read or options.csv or options.plot or options.store):
            raise BrokenPipeError


def run(options: argparse.Namespace, links: list[LinkSource]) -> None:
    _check_limits(options)
    with _running(options) as simulator:
        for link in links:
            simulator.measure(link)
        simulator.say_leads()


def run_mcs_range(
    options: argparse.Namespace, links_of: Callable[[int], Mapping[str, LinkSource]]
) -> None:
    _check_limits(options)
    first = links_of(options.mcs[0])  # a wrong option is refused before a store is made
    with _running(options, is_mcs_range=True) as simulator:
        for mcs in options.mcs:
            simulator.measure_mcs(mcs, links_of(mcs) if simulator.sweep else first)
        if mcs_report.has_lead(list(first)):
            simulator.say_allowance(simulator.sweep[options.mcs[-1]][-1])


def run_loops(options: argparse.Namespace, make_loops: Callable[[], list[ClosedLoop]]) -> None:
    _check_limits(options)  # before the codes are measured
    loops = make_loops()
    with ExitStack() as stack:
        store = None
        if not options.store and any(process_count(options, loop) > 1 for loop in loops):
            folder = TemporaryDirectory(prefix="sionna-pcm-", ignore_cleanup_errors=True)
            store = Path(stack.enter_context(folder), "counts.sqlite")
        simulator = stack.enter_context(_running(options, passing_store=store))
        for loop in loops:
            simulator.measure_loop(loop)
        simulator.say_leads()


def _measure_loop(options: argparse.Namespace, loop: ClosedLoop) -> None:
    with _Run(options) as simulator:
        simulator.measure_loop(loop)


@contextmanager
def _running(
    options: argparse.Namespace, is_mcs_range: bool = False, passing_store: Path | None = None
) -> Iterator[_Run]:
    def write_finished() -> bool:
        curves = [curve for curve in simulator.curves if curve.points]
        if finished := simulator.sweep if is_mcs_range else curves:
            write: Any = write_mcs_results if is_mcs_range else write_results
            write(options, finished)
        return bool(finished)

    with _Run(options, passing_store) as simulator:
        try:
            yield simulator
        except BaseException as error:
            files = [str(path) for path in (options.csv, options.plot) if path]
            if write_finished() and files:
                error.add_note(f"The finished points are in {' and '.join(files)}.")
            error.add_note(
                "The same command resumes the run."
                if options.store
                else "With --store FILE, a run resumes where it stopped."
            )
            raise
        write_finished()


def _has_snrs(options: argparse.Namespace) -> bool:
    return bool(options.esno_db or options.ebno_db)


def _check_limits(options: argparse.Namespace) -> None:
    for name in ("target_errors", "max_blocks"):
        if getattr(options, name) is not None:
            checks.integer(f"--{name.replace('_', '-')}", getattr(options, name), 1)
    for name in ("target_bler", "stop_below", "precision"):
        if getattr(options, name, None) is not None:
            checks.probability(f"--{name.replace('_', '-')}", getattr(options, name))
    for value in options.esno_db or options.ebno_db or ():
        checks.decibels("--esno-db" if options.esno_db else "--ebno-db", value)
