"""Tunes and measures a loop's points side by side, in processes.

Whole points keep more cores busy than the simulator's helpers can with the batches of one. The
processes do nothing but fill the store. The command then runs as ever and finds its counts there,
so whatever a process leaves undone, warnings and errors included, falls to the command itself.
"""

import io
import os
import pickle
import warnings
from argparse import Namespace
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor
from contextlib import redirect_stdout, suppress
from functools import partial

from ..inputs.files import PathLike
from ..loop.closed_loop import ClosedLoop
from ..loop.tuning import TUNING_BLOCKS
from ..progress import Progress, silenced
from ..simulation.helpers import serve, unheard
from ..threads import thread_count
from ..warning_kinds import PCMWarning

_Measure = Callable[[Namespace, ClosedLoop], None]


def process_count(options: Namespace, loop: ClosedLoop) -> int:
    """1 where more would not be worth their start."""
    if options.scheduler or options.max_blocks < TUNING_BLOCKS or not loop._is_mostly_python:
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
    if os.getpid() != command:  # joblib may run the task in the command itself
        serve(command)
    with unheard(), redirect_stdout(io.StringIO()), suppress(Exception):
        measure(options, pickle.loads(loop))
