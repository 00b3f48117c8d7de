"""A Dask cluster of this machine's own processes."""

import json
import subprocess
import sys
import time


class Cluster:
    def __init__(self, folder, cleanup):
        self._cleanup, file = cleanup, folder / "scheduler.json"
        self._shared = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", file]
        self._shared += ["--dashboard-address", "127.0.0.1:0"]
        self.scheduler = self._start_dask("scheduler", "--port", "0")
        while not file.exists() or not file.read_text("utf-8").endswith("}"):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text("utf-8"))["address"]

    def add_worker(self, *options):
        return self._start_dask("worker", "--no-nanny", "--nthreads", "1", *options)

    def start(self, *command, **options):
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **options)
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        return process

    def _start_dask(self, role, *options):
        module = f"distributed.cli.dask_{role}"
        return self.start(sys.executable, "-m", module, *options, *self._shared)
