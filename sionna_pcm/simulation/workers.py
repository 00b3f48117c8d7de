"""Where batches run: on local threads or on a Dask cluster."""

import asyncio
import logging
import pickle
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache, lru_cache
from threading import Event
from typing import Any

import numpy as np

from ..inputs.digests import package_digest
from ..links.base import Link
from ..links.counts import Counts
from ..threads import abandoned, thread_count

_CONNECT_SECONDS = 10
# On Windows, Ctrl-C gets through only between two waits.
_WAIT_SECONDS = 0.1
_LOGGERS = ("distributed.client", "distributed.batched")
# Taken at import, because an upgrade on disk does not reach a running worker.
SOURCE_DIGEST = package_digest()[:8]


@cache
def _keep_freed_memory() -> None:
    """glibc keeps up to twice the largest array yet freed, and returns the rest to the system.

    A batch needs more than that, and would lose a third of its time to getting it back.
    """
    np.empty(1 << 24, np.uint8)


@cache
def _thread_pools() -> Any:
    """The search for libraries takes milliseconds, and NumPy's BLAS is loaded by now."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def run_batch(link: Link, esno_db: float, blocks: int, seed: int) -> Counts:
    _keep_freed_memory()
    return link.run(esno_db, blocks, np.random.Generator(np.random.SFC64(seed)))


def _wait_for(futures: list[Future]) -> None:
    while wait(futures, _WAIT_SECONDS).not_done:
        pass


class LocalWorkers:
    """Threads suffice, because the kernels and NumPy release the GIL."""

    def __init__(self, num_workers: int | None) -> None:
        self._count = thread_count("num_workers", num_workers)
        self._pool = ThreadPoolExecutor(self._count)

    def window(self) -> int:
        """How many batches to keep under way."""
        return self._count + 1

    def at_work(self) -> AbstractContextManager:
        """Between small products, BLAS's own threads would spin on the workers' cores."""
        return (
            _thread_pools().limit(limits=1, user_api="blas") if self._count > 1 else nullcontext()
        )

    def submit(self, link: Link, esno_db: float, blocks: int, seed: int) -> tuple[Future, Event]:
        stop = Event()

        def run() -> Counts:
            abandoned.set(stop)
            return run_batch(link, esno_db, blocks, seed)

        return self._pool.submit(run), stop

    def result(self, batch: tuple[Future, Event]) -> Counts:
        _wait_for([batch[0]])
        return batch[0].result()

    def abandon(self, batches: list[tuple[Future, Event]]) -> None:
        """Returns once they have ended, so that none still holds the user's random streams."""
        running = [future for future, _ in batches if not future.cancel()]
        for _, stop in batches:
            stop.set()
        _wait_for(running)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class DaskWorkers:
    def __init__(self, scheduler: str) -> None:
        try:
            from distributed import Client
        except ModuleNotFoundError as error:
            raise ImportError("scheduler needs Dask: install 'sionna-pcm[dask]'") from error
        try:
            self._client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"scheduler must be the address of a running Dask scheduler, "
                f"got {scheduler!r}: {error}"
            ) from None
        self._address, self._task = scheduler, _checked_task()
        self._link: Link | None = None
        self._remote_link: Any = None
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(self._is_worth_logging)

    def window(self) -> int:
        with self._connected():
            return 2 * max(sum(self._client.nthreads().values()), 1)

    def at_work(self) -> AbstractContextManager:
        return nullcontext()

    def submit(self, link: Link, esno_db: float, blocks: int, seed: int) -> Any:
        import cloudpickle

        with self._connected():
            if link is not self._link:
                try:
                    pickled = cloudpickle.dumps(link)
                except Exception as error:
                    raise ValueError(
                        f"link must be picklable to run on Dask, got {link.label!r}: {error}. "
                        "Make Sionna's blocks inside the channel function"
                    ) from error
                # As a task's result the link is sent once, and remade if its worker dies.
                self._link, self._remote_link = link, self._client.submit(bytes, pickled)
            task = self._task, self._remote_link, esno_db, blocks, seed
            return self._client.submit(*task, pure=False)

    def result(self, batch: Any) -> Counts:
        with self._connected():
            while not batch.done():
                with suppress(TimeoutError):
                    return batch.result(timeout=_WAIT_SECONDS)
            return batch.result()

    def abandon(self, batches: list[Any]) -> None:
        for batch in batches:
            batch.release()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(self._is_worth_logging)

    def _is_worth_logging(self, record: logging.LogRecord) -> bool:
        """Dask logs a lost scheduler at length; we raise one error for it instead."""
        error = record.exc_info and record.exc_info[1]
        return not isinstance(error, OSError | CancelledError | asyncio.CancelledError)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise ConnectionError(
                f"scheduler must stay up during the run, got no answer from {self._address!r}"
            ) from error


def _checked_task() -> Any:
    """A closure travels as code, so a worker runs this test whichever release it has."""
    package, module = __name__.partition(".")[0], __name__

    def release() -> str:
        workers = __import__(module, fromlist=["run_batch"])
        return f"{sys.modules[package].__version__} ({getattr(workers, 'SOURCE_DIGEST', 'old')})"

    ours = release()

    def task(pickled_link: bytes, *batch: Any) -> Any:
        if release() != ours:
            raise ValueError(f"workers must have this sionna-pcm, {ours}, got one with {release()}")
        workers = sys.modules[module]
        return workers.run_batch(workers.unpickled(pickled_link), *batch)

    return task


@lru_cache(maxsize=4)
def unpickled(link: bytes) -> Link:
    return pickle.loads(link)
