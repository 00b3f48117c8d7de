"""Runs the command's links: rows appear as they finish, and what is finished is always written."""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ..inputs import checks
from ..inputs.streams import tell
from ..links.base import STEP_DB, Link, LinkSource
from ..links.loop.closed_loop import TUNING_BLOCKS
from ..simulation.results import Curve, Point
from ..simulation.simulator import Simulator, link_at, shannon_esno_db
from ..simulation.tables import Table
from .output import prints_tables, say, write_results

_DEFAULT_POINTS, _DEFAULT_FLOOR = 60, 3e-3
# The waterfall of a slot lies anywhere above the capacity of AWGN, less its antennas' gain.
_SLOT_STEP_DB, _SLOT_START_DB = 1.0, -10


class _Run(Simulator):
    def __init__(self, options: argparse.Namespace) -> None:
        workers = {"num_workers": options.workers, "scheduler": options.scheduler}
        super().__init__(options.store, seed=options.seed, **workers)
        self._options, self._prints_rows = options, False
        self.curves: list[Curve] = []

    def point(self, link: LinkSource, esno_db: float, **limits: Any) -> Point:
        point = super().point(link, esno_db, **limits)
        if getattr(link, "is_tuning", False):
            return point
        points = {p.esno_db: p for p in (*self.curves[-1].points, point)}
        if self._prints_rows or not self._has_grid:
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
        if self._has_grid:
            limits = {"max_blocks": options.max_blocks, "stop_below": options.stop_below}
            self._prints_rows = True
            curve = self.curve(link, options.esno_db, ebno_db=options.ebno_db, **errors, **limits)
            self.curves[-1], self._prints_rows = curve, False
        if options.target_bler is not None:
            required = self.required_esno(link, options.target_bler, **errors)
            if not self._has_grid:
                last = link_at(link, required.above.esno_db)
                around = required.below, required.above
                self.curves[-1] = Curve(last.label, around, last, seed=options.seed)
                self._say("\n".join(map(self._table.row, self.curves[-1].points)))
            self.curves[-1] = replace(self.curves[-1], required=required)
            self._say(str(required))
        self._say("")

    def measure_loop(self, loop: Any) -> None:
        options = self._options
        self._begin(loop)
        blocks = {"blocks": min(options.max_blocks, TUNING_BLOCKS)}
        tuned = partial(loop.tuned, self, target_bler=options.target_bler, **blocks)
        limits = {"target_errors": options.target_errors, "max_blocks": options.max_blocks}
        self._prints_rows = True
        curve = self.curve(tuned, options.esno_db, throughput_precision=options.precision, **limits)
        self.curves[-1] = curve
        self._say("")

    def _begin(self, first: Link) -> None:
        options = self._options
        self.curves.append(Curve(first.label, (), first, seed=options.seed))
        if (reason := first.about().get("reason")) and not options.quiet:
            tell(f"Chosen: {reason}")
        self._table = Table(first.label, first)
        self._say(self._table.heading())

    @property
    def _has_grid(self) -> bool:
        return bool(self._options.esno_db or self._options.ebno_db)

    def _say(self, text: str) -> None:
        options = self._options
        is_read = not prints_tables(options) or say(text)
        if not (is_read or options.csv or options.plot or options.store):
            raise BrokenPipeError


def run(options: argparse.Namespace, links: list[LinkSource]) -> None:
    _check_limits(options)
    if options.target_bler is None and not (options.esno_db or options.ebno_db):
        options.esno_db = _waterfall(links[0])
        options.stop_below = _DEFAULT_FLOOR if options.stop_below is None else options.stop_below
    _measure_all(options, links, _Run.measure)


def run_loops(options: argparse.Namespace, make_loops: Callable[[], list[Any]]) -> None:
    _check_limits(options)  # before the codes are measured
    _measure_all(options, make_loops(), _Run.measure_loop)


def _measure_all(
    options: argparse.Namespace, links: list[Any], measure: Callable[..., None]
) -> None:
    with _Run(options) as simulator:
        try:
            for link in links:
                measure(simulator, link)
        except BaseException as error:
            if finished := [curve for curve in simulator.curves if curve.points]:
                write_results(options, finished)
                if files := [str(path) for path in (options.csv, options.plot) if path]:
                    error.add_note(f"The finished points are in {' and '.join(files)}.")
            error.add_note(
                "The same command resumes the run."
                if options.store
                else "With --store FILE, a run resumes where it stopped."
            )
            raise
        write_results(options, simulator.curves)


def _check_limits(options: argparse.Namespace) -> None:
    for name in ("target_errors", "max_blocks"):
        if getattr(options, name) is not None:
            checks.integer(f"--{name.replace('_', '-')}", getattr(options, name), 1)
    for name in ("target_bler", "stop_below", "precision"):
        if getattr(options, name, None) is not None:
            checks.probability(f"--{name.replace('_', '-')}", getattr(options, name))
    for value in options.esno_db or options.ebno_db or ():
        checks.decibels("--esno-db" if options.esno_db else "--ebno-db", value)


def _waterfall(source: LinkSource) -> list[float]:
    link = link_at(source, 0.0)
    if link.has_limit:
        step, start = STEP_DB, link.limit_esno_db(0.1)
    else:
        step, start = _SLOT_STEP_DB, shannon_esno_db(link) + _SLOT_START_DB
    return [step * (math.floor(start / step) + i) for i in range(_DEFAULT_POINTS)]
