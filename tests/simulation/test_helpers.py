"""Jobs that would take turns on threads go to other processes, or else stay here."""

import os
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from threading import Event

import pytest

from sionna_pcm.simulation.helpers import Helpers
from sionna_pcm.threads import abandoned, stop_if_abandoned

pytestmark = pytest.mark.slow


@pytest.fixture
def busy_helpers():
    """Their own process has a job under way."""
    has_begun, may_end = Event(), Event()
    with closing(Helpers()) as helpers, ThreadPoolExecutor(1) as pool:
        pool.submit(helpers.run, lambda: has_begun.set() or may_end.wait(), None, Event())
        has_begun.wait()
        yield helpers
        may_end.set()


def test_a_lone_job_starts_no_process():
    with closing(Helpers()) as helpers:
        assert helpers.run(os.getpid, lambda: os.getpid, Event()) == os.getpid()


def test_one_process_serves_job_after_job_and_outlives_a_stop(busy_helpers):
    def endless():
        while True:
            stop_if_abandoned()
            time.sleep(0.01)

    helper = busy_helpers.run(os.getpid, lambda: os.getpid, Event())
    assert helper != os.getpid()
    stop = Event()
    stop.set()
    token = abandoned.set(stop)
    with pytest.raises(CancelledError):
        busy_helpers.run(os.getpid, lambda: endless, stop)
    abandoned.reset(token)
    assert busy_helpers.run(os.getpid, lambda: 1 / 0, Event()) == os.getpid()  # cannot be packed
    assert busy_helpers.run(os.getpid, lambda: os.getpid, Event()) == helper
    busy_helpers.close()
    if os.name == "posix":
        with pytest.raises(ProcessLookupError):
            os.kill(helper, 0)


@pytest.mark.parametrize("job", [lambda: os._exit(1), lambda: 1 / 0], ids=["dies", "raises"])
def test_after_a_failure_all_jobs_run_here(busy_helpers, job):
    assert busy_helpers.run(os.getpid, lambda: job, Event()) == os.getpid()
    assert busy_helpers.run(os.getpid, lambda: os.getpid, Event()) == os.getpid()
