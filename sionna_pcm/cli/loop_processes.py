"""Tunes and measures a loop's points side by side, in processes.

On short slots, repairs spend most of their time in Python, where threads only take turns. The
processes do nothing but fill the store. The command then runs as ever and finds its counts there,
so whatever a process leaves undone, warnings and errors included, falls to the command itself.
"""

import io
import os
import pickle
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor
from contextlib import redirect_stdout, suppress
from functools import cache, partial
from threading import RLock, Thread

from tqdm import tqdm

from ..inputs.files import PathLike
from ..loop.closed_loop import ClosedLoop
from ..loop.tuning import TUNING_BLOCKS
from ..progress import Progress, silenced
from ..threads import thread_count
from ..warning_kinds import PCMWarning

# Longer slots keep threads busy, and take much memory in each process.
_MOST_SYMBOLS = 2048
_WATCH_SECONDS = 0.5

_Measure = Callable[[Namespace, ClosedLoop], None]


def process_count(options: Namespace, loop: ClosedLoop) -> int:
    """1 where more would not be worth their start."""
    is_long = options.max_blocks >= TUNING_BLOCKS and "harq_method" in loop.settings()
    if options.scheduler or not is_long or loop.num_symbols > _MOST_SYMBOLS:
        return 1
    return min(thread_count("--workers", options.workers), len(set(options.esno_db)))


def prepared_points(
    options: Namespace, loop: ClosedLoop, store: PathLike | None, measure: _Measure
) -> Generator[float, None, None]:
    """Each Es/N0 in ascending order, once a process has run `measure` on it, if one is to.

    Closing the generator ends the processes.
    """
    points = sorted(set(options.esno_db))
    if (count := process_count(options, loop)) == 1:
        yield from points
        return
    from joblib import Parallel, delayed  # slow to import

    shared = vars(options) | {"store": store, "workers": 1}
    task = partial(delayed(_quietly), measure, pickle.dumps(loop), os.getpid())
    done = Parallel(count, return_as="generator", batch_size=1)(
        task(Namespace(**shared | {"esno_db": [esno_db]})) for esno_db in points
    )
    try:
        for index, esno_db in enumerate(points):
            with Progress(f"{loop.label}, {esno_db:g} dB") as progress:
                progress.update(index / len(points), f"tuning {count} points at a time")
                next(done)
            with silenced(True):  # reading the counts takes no time
                yield esno_db
    except BrokenExecutor:
        warnings.warn(
            "a process died, so the remaining points run in one", PCMWarning, stacklevel=1
        )
        yield from points[index:]
    finally:
        with warnings.catch_warnings(action="ignore"):  # that results are left unused
            done.close()


def _quietly(measure: _Measure, loop: bytes, command: int, options: Namespace) -> None:
    _end_with(command)
    if os.getpid() != command:  # TensorFlow would claim a GPU's memory, and no loop uses one
        os.environ["CUDA_VISIBLE_DEVICES"] = ""
    tqdm.set_lock(RLock())  # its own is a semaphore, which a killed process would leak
    unheard = warnings.catch_warnings(action="ignore")
    with unheard, silenced(True), redirect_stdout(io.StringIO()), suppress(Exception):
        measure(options, pickle.loads(loop))


@cache
def _end_with(command: int) -> None:
    """A command that is killed cannot end its processes, so each watches for a new parent."""

    def watch() -> None:
        while os.getppid() == command:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    # Windows keeps a dead parent's number, and joblib may run the task in the command itself.
    if os.name == "posix" and os.getpid() != command:
        Thread(target=watch, daemon=True).start()
