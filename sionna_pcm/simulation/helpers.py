"""Processes for the batches that spend much of their time in Python, where threads take turns."""

import os
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from functools import cache
from threading import Event, Lock, RLock, Thread
from typing import TypeVar

from tqdm import tqdm

from ..progress import silenced
from ..threads import abandoned, stop_if_abandoned

_MOST_HELPERS = 8  # as many as a step of a tuning can keep busy beside its own process
_WAIT_SECONDS = 0.1
_WATCH_SECONDS = 0.5

Result = TypeVar("Result")
Job = Callable[[], Result]


class Helpers:
    """One job at a time runs in this process. Each further one gets a process, started on demand.

    The processes only save time. If one fails for any reason, its job and all later ones run here,
    where an error reaches the caller as ever.
    """

    def __init__(self) -> None:
        self._own_turn = Lock()
        self._books = Lock()
        self._started: list[_Helper] = []
        self._idle: list[_Helper] = []
        self._has_failed = False

    def run(self, here: Job[Result], pack: Callable[[], Job[Result]], stop: Event) -> Result:
        """`pack()` gives the same job in a form for another process."""
        if self._own_turn.acquire(blocking=False):
            try:
                return here()
            finally:
                self._own_turn.release()
        with suppress(Exception):  # pickling may also meet a cache that the job here is filling
            return self._run_elsewhere(pack(), stop)
        stop_if_abandoned()
        return here()

    def close(self) -> None:
        for helper in self._started:
            helper.end()

    def _run_elsewhere(self, job: Job[Result], stop: Event) -> Result:
        helper = self._free_helper()
        try:
            return helper.run(job, stop)
        except Exception:
            self._has_failed |= not stop.is_set()
            raise
        finally:
            self._idle.append(helper)

    def _free_helper(self) -> "_Helper":
        with self._books:
            if self._has_failed or (not self._idle and len(self._started) == _MOST_HELPERS):
                raise LookupError("no helper is to be had")
            if self._idle:
                return self._idle.pop()
            self._started.append(_Helper())
            return self._started[-1]


class _Helper:
    def __init__(self) -> None:
        # Unlike `multiprocessing`, loky does not run the user's script again. It is slow to import.
        from joblib.externals.loky import ProcessPoolExecutor
        from joblib.externals.loky.backend import get_context

        context = get_context("loky")
        self._stop = context.Event()
        self._executor = ProcessPoolExecutor(
            1, context=context, initializer=_settle_in, initargs=(os.getpid(), self._stop)
        )

    def run(self, job: Job[Result], stop: Event) -> Result:
        self._stop.clear()
        future = self._executor.submit(_quietly, job)
        while not wait([future], _WAIT_SECONDS).done:
            if stop.is_set():
                self._stop.set()
        return future.result()

    def end(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _settle_in(parent: int, stop: Event) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends the job
    abandoned.set(stop)
    serve(parent)


def _quietly(job: Job[Result]) -> Result:
    from threadpoolctl import threadpool_limits

    with unheard(), threadpool_limits(1, "blas"):
        return job()


@contextmanager
def unheard() -> Iterator[None]:
    """Whatever there is to say, the parent says."""
    with warnings.catch_warnings(action="ignore"), silenced(True):
        yield


@cache
def serve(parent: int) -> None:
    """Readies a process that works for another."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    os.environ["CUDA_VISIBLE_DEVICES"] = ""  # TensorFlow would claim a GPU's memory for nothing
    tqdm.set_lock(RLock())  # its own is a semaphore, which a killed process would leak
    # A parent that is killed cannot end its processes. Windows keeps a dead parent's number.
    if os.name == "posix":
        Thread(target=watch, daemon=True).start()
