"""Where batches run: on local threads and their helpers, or on a Dask cluster."""

import asyncio
import logging
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache, lru_cache, partial
from threading import Event
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..inputs.digests import package_digest
from ..links.base import Link
from ..links.counts import Counts
from ..threads import abandoned, thread_count
from .helpers import Helpers

_CONNECT_SECONDS = 10
# On Windows, Ctrl-C gets through only between two waits.
_WAIT_SECONDS = 0.1
_FEWEST_HELPED_BLOCKS = 1000  # they take about as long as a process needs to start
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


class Batch(Protocol):
    def result(self) -> Counts:
        """Waits for it."""

    def cancel(self) -> None: ...

    def wait(self) -> None:
        """Until it holds nothing of the user's any more, such as a random stream."""


class Workers(Protocol):
    def window(self) -> int:
        """How many batches to keep under way."""

    def at_work(self) -> AbstractContextManager[object]:
        """Encloses one point."""

    def submit(self, link: Link, esno_db: float, blocks: int, seed: int) -> Batch: ...

    def close(self) -> None: ...

    def abandon(self, batches: Sequence[Batch]) -> None:
        for batch in batches:
            batch.cancel()
        for batch in batches:
            batch.wait()


class _LocalBatch(NamedTuple):
    future: Future[Counts]
    stop: Event

    def result(self) -> Counts:
        self.wait()
        return self.future.result()

    def cancel(self) -> None:
        self.future.cancel()
        self.stop.set()

    def wait(self) -> None:
        while not self.future.done():
            wait([self.future], _WAIT_SECONDS)


class LocalWorkers(Workers):
    """Threads suffice for most links, because the kernels and NumPy release the GIL."""

    def __init__(self, num_workers: int | None) -> None:
        self._count = thread_count("num_workers", num_workers)
        self._pool = ThreadPoolExecutor(self._count)
        self._helpers = Helpers()

    def window(self) -> int:
        return self._count + 1

    def at_work(self) -> AbstractContextManager[object]:
        """Between small products, BLAS's own threads would spin on the workers' cores."""
        if self._count == 1:
            return nullcontext()
        return _thread_pools().limit(limits=1, user_api="blas")

    def submit(self, link: Link, esno_db: float, blocks: int, seed: int) -> Batch:
        stop = Event()

        batch = esno_db, blocks, seed

        def run() -> Counts:
            abandoned.set(stop)
            here = partial(run_batch, link, *batch)
            if link._wants_processes and blocks >= _FEWEST_HELPED_BLOCKS:
                return self._helpers.run(here, partial(_packed, link, *batch), stop)
            return here()

        return _LocalBatch(self._pool.submit(run), stop)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._helpers.close()


def _packed(link: Link, *batch: float) -> Callable[[], Counts]:
    return partial(_checked_task(), pickle.dumps((link, link.medium._looked_up())), *batch)


class _DaskBatch(NamedTuple):
    future: Any  # Dask's
    connected: Callable[[], AbstractContextManager[None]]

    def result(self) -> Counts:
        with self.connected():
            while not self.future.done():
                with suppress(TimeoutError):
                    return self.future.result(timeout=_WAIT_SECONDS)
            return self.future.result()

    def cancel(self) -> None:
        self.future.release()

    def wait(self) -> None:
        return


class DaskWorkers(Workers):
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
        self._address = scheduler
        self._task = _checked_task()
        self._link: Link | None = None
        self._remote_link: object = None
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(self._is_worth_logging)

    def window(self) -> int:
        with self._connected():
            return 2 * max(sum(self._client.nthreads().values()), 1)

    def at_work(self) -> AbstractContextManager[object]:
        self._link = None  # a value that its functions read may have changed since the last point
        return nullcontext()

    def submit(self, link: Link, esno_db: float, blocks: int, seed: int) -> Batch:
        import cloudpickle

        with self._connected():
            if link is not self._link:
                try:
                    pickled = cloudpickle.dumps((link, {}))
                except Exception as error:
                    raise ValueError(
                        f"link must be picklable to run on Dask, got {link.label!r}: {error}. "
                        "Make Sionna's blocks inside the channel function"
                    ) from error
                # As a task's result the link is sent once, and remade if its worker dies.
                self._remote_link = self._client.submit(bytes, pickled)
                self._link = link
            task = self._task, self._remote_link, esno_db, blocks, seed
            return _DaskBatch(self._client.submit(*task, pure=False), self._connected)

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


def _checked_task() -> Callable[..., Counts]:
    """A closure travels as code, so a worker runs this test whichever release it has."""
    module = __name__
    package = module.partition(".")[0]

    def release() -> str:
        workers = __import__(module, fromlist=["run_batch"])
        return f"{sys.modules[package].__version__} ({getattr(workers, 'SOURCE_DIGEST', 'old')})"

    ours = release()

    def task(pickled_link: bytes, *batch: object) -> Counts:
        if release() != ours:
            raise ValueError(f"workers must have this sionna-pcm, {ours}, got one with {release()}")
        workers = sys.modules[module]
        return workers.run_batch(workers.unpickled(pickled_link), *batch)

    return task


@lru_cache(maxsize=4)
def unpickled(pickled: bytes) -> Link:
    link, looked_up = pickle.loads(pickled)
    vars(link.medium).update(looked_up)
    return link
