"""Resumable Monte Carlo simulation."""

import math
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from ..channels.understated_noise import NoiseCheck
from ..compat import integer_counts
from ..construction.theory.statistics import check_esno_db, shannon_limit_db
from ..identity.fingerprint import Fingerprint
from ..identity.link_key import settings_of
from ..identity.replay import channel_version
from ..identity.reuse import ReuseWarnings
from ..inputs import checks
from ..inputs.digests import digest
from ..inputs.files import PathLike
from ..links.base import Link, LinkSource, own_symbols
from ..links.counts import Counts
from ..links.description import TUNED
from ..progress import Progress, silenced
from .results import Curve, Point, RequiredEsno
from .search import find_crossing
from .store import Store
from .workers import DaskWorkers, LocalWorkers

# Part of every key. Raise it with any change that alters a batch's counts: old rows then stay
# in the store, but are never mixed with new ones.
_REVISION = 1
# Batches start small, so that easy points end soon, and double up to the larger size.
_FIRST_BATCH_SYMBOLS, _LARGEST_BATCH_SYMBOLS = 1 << 15, 1 << 18
_LARGEST_BATCH_BLOCKS = 1 << 14
# A batch grows up to this to hold all the drops that a channel model gives in one call.
_LARGEST_UNIT_SYMBOLS = 1 << 22
# A tenth more errors is about 0.01 dB on an AWGN waterfall.
_FLOOR_SHARE, _FEWEST_UNDETECTED = 0.1, 3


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
        Local threads; by default one for each core.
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
        self._run_name = uuid.uuid4().hex
        self._latest_settings: dict[tuple[str, str], dict[str, Any]] = {}
        self._reuse, self._noise = ReuseWarnings(), NoiseCheck()
        self._progress = checks.flag("progress", progress)
        if scheduler is not None and num_workers is not None:
            raise ValueError(f"num_workers must be None beside a scheduler, got {num_workers}")
        self._workers: Any = (
            LocalWorkers(num_workers) if scheduler is None else DaskWorkers(scheduler)
        )
        try:
            self._store = Store(store)
        except BaseException:
            self._workers.close()
            raise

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
        source, link, total = link, self._link_at(link, esno_db), Counts()
        key, unchecked = self._register(link, source, esno_db)
        self._noise.check(link.medium, partial(own_symbols, link), esno_db)
        if self._store.get(key, round(esno_db * 1e6), 0, next(_batch_sizes(link, max_blocks))):
            self._reuse.check(link, unchecked)
        empty = Point.of_link(link, esno_db, total)
        progress = Progress(f"{link.label}, {esno_db:g} dB", self._progress)
        batches = self._batches(link, key, esno_db, max_blocks)
        with progress, self._workers.at_work(), closing(batches):
            for counts in batches:
                total += counts
                point = replace(empty, **vars(total))
                done = max(progress_of(point), total.blocks / max_blocks)
                progress.update(done, f"{total.block_errors} errors in {total.blocks} blocks")
                if done >= 1:
                    break
        _warn_of_floor(link, total, esno_db)
        return point

    def curve(
        self,
        link: LinkSource,
        esno_db: Any = None,
        *,
        ebno_db: Any = None,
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
            raise TypeError(f"give one of esno_db and ebno_db, got {esno_db} and {ebno_db}")
        if esno_db is None:
            rate_db = _bits_per_symbol_db(self._link_at(link, 0.0))
            esno_db = check_esno_db(ebno_db, "ebno_db") + rate_db
        floor = 0.0 if stop_below is None else checks.probability("stop_below", stop_below)
        limits: dict[str, Any] = {"max_blocks": max_blocks}
        limits |= {} if target_errors is None else {"target_errors": target_errors}
        limits |= (
            {} if throughput_precision is None else {"throughput_precision": throughput_precision}
        )
        points: list[Point] = []
        for value in np.unique(check_esno_db(esno_db)).tolist():
            points.append(self.point(link, value, **limits))
            if points[-1].bler < floor or (floor and points[-1].is_upper_bound):
                break
        last = self._link_at(link, points[-1].esno_db)
        recorded = self._latest_settings.get((last.label, last.channel))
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
            with self._reuse.muted(round(esno_db, 6) in visited):  # it finds its own counts
                visited.add(round(esno_db, 6))
                return self.point(link, esno_db, target_errors=errors, max_blocks=blocks)

        required = find_crossing(measure, shannon_esno_db(self._link_at(link, 0.0)), target, errors)
        found = [point.esno_db for point in (required.below, required.above, required.anchor)]
        self._register(self._link_at(link, found[1]), link, found[1], search=[target, *found])
        return required

    def _link_at(self, source: LinkSource, esno_db: float) -> Link:
        """Designs and loops show progress of their own, while they are made or first asked."""
        with silenced(not self._progress):
            (link := link_at(source, esno_db)).settings()
        return link

    def _register(
        self, link: Link, source: LinkSource, esno_db: float, **notes: Any
    ) -> tuple[str, tuple[str, ...]]:
        """Describe the link in the store.

        Returns the key of its batches at `esno_db`, and what of its channel the key does not cover.
        """
        unchecked: tuple[str, ...] = ()
        settings = {**settings_of(link), "seed": self._seed, "revision": _REVISION}
        shared = {name: x for name, x in settings.items() if name not in TUNED} | {"code": None}
        channel = link.medium
        if channel.needs_replay:
            replayed = channel, own_symbols(link), settings, round(esno_db * 1e6)
            version, unchecked = channel_version(self._store, *replayed)
            if not channel.is_repeatable:  # every point is new, and this run's make one curve
                shared["run"] = self._run_name, id(channel)
                notes["series"] = digest([settings, shared])[:32]
            elif source is not link:
                shared["channel_version"] = channel.identity(link.num_symbols)
            settings["channel_version"] = version
        store, key = self._store, digest(settings)[:32]
        verdict = integer_counts.verdict(link, store.noted(key), store.has_seen_0_3)
        if verdict == "wrong":
            settings[integer_counts.CHECKED] = shared[integer_counts.CHECKED] = True
            key = digest(settings)[:32]
        elif verdict == "doubtful":
            self._reuse.doubt_integers(link)
        elif integer_counts.is_exposed(link):
            notes[integer_counts.CHECKED] = True
        if source is not link:  # the links of one function make one curve
            notes["series"] = digest([Fingerprint(source=source).parts, shared])[:32]
        store.describe(key, settings, link.about() | notes)
        self._latest_settings[link.label, link.channel] = settings
        return key, unchecked

    def _batches(
        self, link: Link, key: str, esno_db: float, max_blocks: int
    ) -> Generator[Counts, None, None]:
        """Counts in batch order: from the store, or from workers that run a little ahead."""
        snr = round(esno_db * 1e6)
        stream = [link.channel, self._seed] if link.medium.shares_draws else key
        ahead: deque[tuple[int, Any]] = deque()

        def collect() -> Counts:
            index, batch = ahead[0]
            self._store.put(key, snr, index, counts := self._workers.result(batch))
            ahead.popleft()
            return counts

        try:
            for index, blocks in enumerate(_batch_sizes(link, max_blocks)):
                if not ahead and (stored := self._store.get(key, snr, index, blocks)):
                    yield stored
                    continue
                seed = int(digest([stream, snr, index]), 16)
                ahead.append((index, self._workers.submit(link, esno_db, blocks, seed)))
                if len(ahead) >= self._workers.window():
                    yield collect()
            while ahead:
                yield collect()
        finally:
            self._workers.abandon([batch for _, batch in ahead])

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


def _progress_rule(target_errors: Any, precision: Any) -> Callable[[Point], float]:
    """How far a point is towards the nearer of its goals; 1 or more ends it."""
    if precision is not None:
        precision = checks.probability("throughput_precision", precision)
    errors = 100 if precision is None else math.inf
    if target_errors is not None:
        errors = checks.integer("target_errors", target_errors, 1)

    def progress_of(point: Point) -> float:
        if precision is None:
            return point.block_errors / errors
        low, high = point.throughput_interval
        return max(
            point.block_errors / errors, (2 * precision * point.throughput / (high - low)) ** 2
        )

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
            stacklevel=3,
        )


def shannon_esno_db(link: Link) -> float:
    """Where the capacity of AWGN reaches the link's rate."""
    code = link.reference_code
    return float(shannon_limit_db(code.k / code.num_symbols)) if code else 0.0


def _bits_per_symbol_db(link: Link) -> float:
    if link.reference_code is None:
        raise ValueError(f"ebno_db needs a link of one rate, got {link.label!r}")
    return float(10 * np.log10(link.reference_code.k / link.num_symbols))


def _batch_sizes(link: Link, max_blocks: int) -> Iterator[int]:
    largest = max(min(_LARGEST_BATCH_SYMBOLS // link.num_symbols, _LARGEST_BATCH_BLOCKS), 1)
    unit = min(link.medium.blocks_at_once, max(_LARGEST_UNIT_SYMBOLS // link.num_symbols, 1))
    size = max(largest * _FIRST_BATCH_SYMBOLS // _LARGEST_BATCH_SYMBOLS, 1)
    while max_blocks > 0:
        yield min(blocks := link.batch_blocks or max(size // unit, 1) * unit, max_blocks)
        max_blocks -= blocks
        size = min(2 * size, largest)
