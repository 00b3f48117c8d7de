"""Resumable Monte Carlo simulation."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..channels.understated_noise import NoiseCheck
from ..construction.theory.statistics import check_esno_db, shannon_limit_db
from ..inputs import checks
from ..inputs.digests import digest
from ..inputs.files import PathLike
from ..inputs.json_values import JsonDict
from ..links.base import Link, LinkSource
from ..links.counts import Counts
from ..links.keys import is_all_ours
from ..progress import Progress, silenced
from ..warning_kinds import DecodingWarning
from .registry import Registry
from .results import Curve, Point, RequiredEsno
from .search import find_crossing
from .store import Store, microdb
from .workers import Batch, DaskWorkers, LocalWorkers, Workers

# Batches start small, so that easy points end soon, and double up to the larger size.
_FIRST_BATCH_SYMBOLS = 1 << 15
_LARGEST_BATCH_SYMBOLS = 1 << 18
_LARGEST_BATCH_BLOCKS = 1 << 14
# A batch grows up to this to hold all the drops that a channel model gives in one call.
_LARGEST_UNIT_SYMBOLS = 1 << 22
# Undetected errors are notable from this share of all errors on. It is about 0.01 dB on AWGN.
_FLOOR_SHARE = 0.1
_FEWEST_UNDETECTED = 3
_USUAL_ERRORS = 100


class Simulator:
    """Measures links, and keeps every batch in a store.

    A batch's seed follows from the link's settings, `seed`, the Es/N0 and the batch's index, and
    batches count in index order. So the counts depend neither on the workers nor on
    interruptions. Wherever a method takes a link, a function from Es/N0 to a link will do.

    A subclass that replaces one of a link's methods starts new counts. If it reaches a value that
    its key does not hold, a warning says so when stored counts are used.

    Parameters
    ----------
    store : path or None
        An SQLite file, made if missing. None keeps the counts in memory. SQLite cannot write it
        over a network file system, but a finished one can be read from there.
    seed : int
    num_workers : int or None
        Local threads; by default one for each core that this process may use. Loops with repairs
        or sized HARQ on short slots also start processes, which end when the simulator is closed.
    scheduler : str or None
        The address of a Dask scheduler, to run there instead. A worker with another release of
        this package ends the run before its counts are stored.
    progress : bool
        Show progress bars on standard error.

    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> link = pcm.MLCLink(pcm.construct(100, 64, "16qam"))
    >>> with pcm.Simulator(progress=False) as simulator:
    ...     point = simulator.point(link, esno_db=20.0, max_blocks=1000)
    >>> point.block_errors, point.is_upper_bound, round(point.bler, 4)
    (0, True, 0.0037)
    """

    def __init__(
        self,
        store: PathLike | None = None,
        *,
        seed: int = 0,
        num_workers: int | None = None,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> None:
        self._seed = checks.integer("seed", seed, 0)
        self._progress = checks.flag("progress", progress)
        self._noise = NoiseCheck()
        self._announced_tunings: set[str] = set()
        if scheduler is not None and num_workers is not None:
            raise ValueError(f"num_workers must be None beside a scheduler, got {num_workers}")
        self._workers: Workers = (
            LocalWorkers(num_workers) if scheduler is None else DaskWorkers(scheduler)
        )
        try:
            self._store = Store(store)
        except BaseException:
            self._workers.close()
            raise
        self._registry = Registry(self._store, self._seed)

    def point(
        self,
        link: LinkSource,
        esno_db: float,
        *,
        target_errors: int | None = None,
        max_blocks: int = 100_000,
        throughput_precision: float | None = None,
    ) -> Point:
        """Measure one point.

        Parameters
        ----------
        link : a link, or a function from Es/N0 to a link
        esno_db : float
        target_errors, max_blocks : int
            The run ends with the batch that brings so many block errors, or at so many blocks.
            The default is 100 errors, unless there is a `throughput_precision`.
        throughput_precision : float, optional
            End once the throughput's 95% interval is within this share of it, such as 0.01.
        """
        esno_db = round(checks.decibels("esno_db", esno_db), 6)
        progress_of = _progress_rule(target_errors, throughput_precision)
        max_blocks = checks.integer("max_blocks", max_blocks, 1)
        source = link
        link = self._link_at(source, esno_db)
        entry = self._registry.enter(link, source, esno_db)
        link._check_channel(self._noise, esno_db)
        if self._store.get(entry.key, microdb(esno_db), 0, next(_batch_sizes(link, max_blocks))):
            self._registry.warn_of_reuse(link, entry)
        total = Counts()
        empty = Point.of_link(link, esno_db, total)
        batches = self._batches(link, entry.key, esno_db, max_blocks)
        with (
            self._progress_of(link, esno_db) as progress,
            self._workers.at_work(),
            closing(batches),
        ):
            for counts in batches:
                total += counts
                point = replace(empty, **vars(total))
                done = max(progress_of(point), total.blocks / max_blocks)
                progress.update(done, f"{total.block_errors} errors in {total.blocks} blocks")
                if done >= 1:
                    break
        _warn_of_floor(link, total, esno_db)
        link._warn_of(total, esno_db)
        return point

    def _points(self, links: Sequence[Link], esno_db: float, blocks: int) -> list[Point]:
        """Each on exactly so many blocks, for a loop's tuning."""
        if len(links) > 1 and all(map(is_all_ours, links)):
            self._store_together(links, round(esno_db, 6), blocks)
        return [self.point(x, esno_db, target_errors=blocks, max_blocks=blocks) for x in links]

    def _store_together(self, links: Sequence[Link], esno_db: float, blocks: int) -> None:
        """Each such point is often one batch, which would leave all workers but one idle."""
        # Links share caches that their batches fill, so all are read before any batch starts.
        missing = {}
        for link in (self._link_at(source, esno_db) for source in links):
            key = self._registry.enter(link, link, esno_db).key
            link._check_channel(self._noise, esno_db)
            for index, size in enumerate(_batch_sizes(link, blocks)):
                if not self._store.get(key, microdb(esno_db), index, size):
                    missing[key, index] = link._prepared(esno_db), size
        batches: list[Batch] = []
        with self._progress_of(links[0], esno_db) as progress, self._workers.at_work():
            try:
                for (key, index), (link, size) in missing.items():
                    batches.append(self._submit(link, key, esno_db, index, size))
                for done, ((key, index), batch) in enumerate(zip(missing, batches, strict=True)):
                    progress.update(done / len(batches), f"{len(links)} sets of margins")
                    self._collect(batch, key, esno_db, index)
            finally:
                self._workers.abandon(batches)

    def _progress_of(self, link: Link, esno_db: float) -> Progress:
        title = f"{link.label}, {esno_db:g} dB"
        if not link.is_tuning:
            return Progress(title, self._progress)
        is_first = title not in self._announced_tunings
        self._announced_tunings.add(title)
        return Progress(title, self._progress, most_lines=int(is_first))

    def curve(
        self,
        link: LinkSource,
        esno_db: ArrayLike | None = None,
        *,
        ebno_db: ArrayLike | None = None,
        target_errors: int | None = None,
        max_blocks: int = 100_000,
        throughput_precision: float | None = None,
        stop_below: float | None = None,
    ) -> Curve:
        """Measure one point for each SNR, in ascending order.

        Parameters
        ----------
        link, target_errors, max_blocks, throughput_precision : as for `point`
        esno_db, ebno_db : floats
            Give one of the two. Eb/N0 counts the payload bits and the data symbols only.
        stop_below : float, optional
            End the curve at its first BLER below this, or without errors.
        """
        if (esno_db is None) == (ebno_db is None):
            raise TypeError(f"give one of esno_db and ebno_db, got {esno_db!s} and {ebno_db!s}")
        if esno_db is None:
            rate_db = _bits_per_symbol_db(self._link_at(link, 0.0))
            esno_db = check_esno_db(ebno_db, "ebno_db") + rate_db
        floor = 0.0 if stop_below is None else checks.probability("stop_below", stop_below)
        goals = {"target_errors": target_errors, "throughput_precision": throughput_precision}
        limits: JsonDict = {name: goal for name, goal in goals.items() if goal is not None}
        points: list[Point] = []
        for value in np.unique(check_esno_db(esno_db)).tolist():
            points.append(self.point(link, value, max_blocks=max_blocks, **limits))
            if points[-1].bler < floor or (floor and points[-1].is_upper_bound):
                break
        last = self._link_at(link, points[-1].esno_db)
        recorded = self._registry.latest_settings(last)
        return Curve(last.label, tuple(points), last, seed=self._seed, _recorded=recorded)

    def required_esno(
        self, link: LinkSource, target_bler: float, *, target_errors: int = 100
    ) -> RequiredEsno:
        """Search for the Es/N0 at which `link` reaches `target_bler`.

        The points on either side of it run to `target_errors` block errors.
        """
        target = checks.probability("target_bler", target_bler)
        errors = checks.integer("target_errors", target_errors, 1)

        visited: set[float] = set()

        def measure(esno_db: float, errors: int, blocks: int) -> Point:
            with self._registry.reuse.muted(
                round(esno_db, 6) in visited
            ):  # it finds its own counts
                visited.add(round(esno_db, 6))
                return self.point(link, esno_db, target_errors=errors, max_blocks=blocks)

        required = find_crossing(measure, shannon_esno_db(self._link_at(link, 0.0)), target, errors)
        around_db = [point.esno_db for point in (required.below, required.above, required.anchor)]
        above_db = required.above.esno_db
        last = self._link_at(link, above_db)
        self._registry.enter(last, link, above_db, search=[target, *around_db])
        return required

    def _link_at(self, source: LinkSource, esno_db: float) -> Link:
        """Designs and loops show progress of their own, while they are made or first asked."""
        with silenced(not self._progress):
            link = link_at(source, esno_db)
            link.settings()
        return link

    def _batches(
        self, link: Link, key: str, esno_db: float, max_blocks: int
    ) -> Generator[Counts, None, None]:
        """Counts in batch order: from the store, or from workers that run a little ahead."""
        snr = microdb(esno_db)
        ahead: deque[tuple[int, Batch]] = deque()
        prepared = None

        def collect() -> Counts:
            index, batch = ahead[0]
            counts = self._collect(batch, key, esno_db, index)
            ahead.popleft()
            return counts

        try:
            for index, blocks in enumerate(_batch_sizes(link, max_blocks)):
                if not ahead and (stored := self._store.get(key, snr, index, blocks)):
                    yield stored
                    continue
                prepared = prepared or link._prepared(esno_db)
                ahead.append((index, self._submit(prepared, key, esno_db, index, blocks)))
                if len(ahead) >= self._workers.window():
                    yield collect()
            while ahead:
                yield collect()
        finally:
            self._workers.abandon([batch for _, batch in ahead])

    def _submit(self, link: Link, key: str, esno_db: float, index: int, blocks: int) -> Batch:
        stream = [link.channel, self._seed] if link.medium.shares_draws else key
        seed = int(digest([stream, microdb(esno_db), index]), 16)
        return self._workers.submit(link, esno_db, blocks, seed)

    def _collect(self, batch: Batch, key: str, esno_db: float, index: int) -> Counts:
        counts = batch.result()
        counts = replace(counts, groups=counts.groups.of_batch(index))
        self._store.put(key, microdb(esno_db), index, counts)
        return counts

    def close(self) -> None:
        """Release the workers and the store, as leaving a `with` block does."""
        self._workers.close()
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def link_at(source: LinkSource, esno_db: float) -> Link:
    link = source(esno_db) if callable(source) else source
    if not isinstance(link, Link):
        raise TypeError(f"link must be a link, such as MLCLink(code), got {checks.show(link)}")
    return link


def _progress_rule(target_errors: int | None, precision: float | None) -> Callable[[Point], float]:
    """How far a point is towards the nearer of its goals; 1 or more ends it."""
    if precision is not None:
        precision = checks.probability("throughput_precision", precision)
    errors = _USUAL_ERRORS if precision is None else math.inf
    if target_errors is not None:
        errors = checks.integer("target_errors", target_errors, 1)

    def progress_of(point: Point) -> float:
        if precision is None:
            return point.block_errors / errors
        low, high = point.throughput_interval
        # The interval shrinks as the root of the blocks.
        towards_precision = (2 * precision * point.throughput / (high - low)) ** 2
        return max(point.block_errors / errors, towards_precision)

    return progress_of


def _warn_of_floor(link: Link, total: Counts, esno_db: float) -> None:
    """Adaptive decoding stops at a wrong word that passes the CRC, which shows as undetected."""
    share = total.undetected_errors / max(total.block_errors, 1)
    is_notable = total.undetected_errors >= _FEWEST_UNDETECTED and share > _FLOOR_SHARE
    if is_notable and link.settings().get("adaptive"):
        warnings.warn(
            f"{link.label} at {esno_db:g} dB is near the floor of adaptive decoding: "
            f"{total.undetected_errors} of {total.block_errors} errors passed the CRC. "
            "Use a longer CRC, or adaptive=False",
            DecodingWarning,
            stacklevel=3,
        )


def shannon_esno_db(link: Link) -> float:
    """Where the capacity of AWGN reaches the link's rate."""
    return float(shannon_limit_db(link._bits_a_symbol)) if link._bits_a_symbol else 0.0


def _bits_per_symbol_db(link: Link) -> float:
    if link._bits_a_symbol is None:
        raise ValueError(f"ebno_db needs a link of one rate, got {link.label!r}")
    return float(10 * np.log10(link._bits_a_symbol))


def _batch_sizes(link: Link, max_blocks: int) -> Iterator[int]:
    largest = max(min(_LARGEST_BATCH_SYMBOLS // link.num_symbols, _LARGEST_BATCH_BLOCKS), 1)
    unit = min(link.medium.blocks_at_once, max(_LARGEST_UNIT_SYMBOLS // link.num_symbols, 1))
    size = max(largest * _FIRST_BATCH_SYMBOLS // _LARGEST_BATCH_SYMBOLS, 1)
    while max_blocks > 0:
        blocks = link.batch_blocks or max(size // unit, 1) * unit
        yield min(blocks, max_blocks)
        max_blocks -= blocks
        size = min(2 * size, largest)
