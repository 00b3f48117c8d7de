"""Spreads a batch over threads in short chunks, so that Ctrl-C gets through."""

from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar
from threading import Event

from .inputs import checks

_MAX_THREADS = 1024
# Ctrl-C reaches only the main thread. Whoever runs work on another sets this event to end it.
abandoned: ContextVar[Event | None] = ContextVar("abandoned", default=None)


def stop_if_abandoned() -> None:
    if (event := abandoned.get()) and event.is_set():
        raise CancelledError


def thread_count(name: str, requested: int | None) -> int:
    """`requested`, or by default the cores that this process's affinity and CPU quota allow."""
    if requested is not None:
        return checks.integer(name, requested, 1, _MAX_THREADS)
    from joblib import cpu_count  # slow to import

    return cpu_count()


def for_each_chunk(work: Callable[[slice], None], total: int, chunk: int, threads: int) -> None:
    starts = range(0, total, chunk)
    pending = iter(starts)

    def drain() -> None:
        try:
            for start in pending:
                stop_if_abandoned()
                work(slice(start, start + chunk))
        finally:
            list(pending)  # after an error or Ctrl-C, leave nothing for the other threads

    helpers = min(threads, len(starts)) - 1
    if helpers < 1:
        drain()
        return
    stop = Event()

    def help_out() -> None:
        abandoned.set(stop)
        drain()

    # A pool per call costs microseconds, and cannot be left broken by a fork.
    with ThreadPoolExecutor(helpers) as pool:
        try:
            futures = [pool.submit(help_out) for _ in range(helpers)]
            drain()
            for future in futures:
                future.result()
        finally:
            stop.set()  # a chunk may be a whole trial, which should not outlast Ctrl-C
