"""Where batches run: on local threads or on a Dask cluster."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..kernels.threads import thread_count
from ..links.base import Link
from ..links.counts import Counts

_CONNECT_SECONDS = 10


def run_batch(link: Link, esno_db: float, blocks: int, seed: int) -> Counts:
    return link.run(esno_db, blocks, np.random.Generator(np.random.SFC64(seed)))


class LocalWorkers:
    """Threads suffice, because the kernels and NumPy release the GIL."""

    def __init__(self, num_workers: int | None) -> None:
        self._count = thread_count("num_workers", num_workers)
        self._pool = ThreadPoolExecutor(self._count)

    def window(self) -> int:
        """How many batches to keep under way."""
        return self._count + 1

    def submit(self, link: Link, esno_db: float, blocks: int, seed: int) -> Any:
        return self._pool.submit(run_batch, link, esno_db, blocks, seed)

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
        self._link: Link | None = None
        self._remote_link: Any = None

    def window(self) -> int:
        return 2 * max(sum(self._client.nthreads().values()), 1)

    def submit(self, link: Link, esno_db: float, blocks: int, seed: int) -> Any:
        if link is not self._link:
            # As a task's result the link is sent once, and remade if its worker dies.
            self._link, self._remote_link = link, self._client.submit(_same, link, pure=False)
        return self._client.submit(run_batch, self._remote_link, esno_db, blocks, seed, pure=False)

    def close(self) -> None:
        self._client.close()


def _same(link: Link) -> Link:
    return link
