"""The one memory of trials: in this process, and for our own codes on disk as well.

The disk only saves time: whatever is wrong with it counts as a miss.
"""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from ...identity.user_code import Key, Keyed
from ...inputs.digests import digest, package_digest
from ...inputs.files import read_json, write_file

VARIABLE = "SIONNA_PCM_CACHE_DIR"
# No home folder is a RuntimeError, and JSON of another shape a LookupError or a TypeError.
_FAULTS = OSError, RuntimeError, ValueError, LookupError, TypeError

Finding = TypeVar("Finding")


def remembered(key: Key, measure: Callable[[], Finding]) -> Finding:
    """What `measure` gave for this key before, or gives now. Tuples may come back as lists."""
    trial = Keyed(key, [measure])
    try:
        return _in_memory(trial)
    finally:
        trial.subject.clear()  # the memory keeps its arguments, and `measure` may hold much


@lru_cache(maxsize=4096)
def _in_memory(trial: Keyed[list[Callable[[], Finding]]]) -> Finding:
    (measure,) = trial.subject
    # A key may miss what a user's code does, so only our own trials outlive the process.
    return measure() if trial.key.is_users else _on_disk(trial.key.digest, measure)


def _on_disk(fingerprint: str, measure: Callable[[], Finding]) -> Finding:
    with suppress(*_FAULTS):
        if (path := _path(fingerprint)) and path.is_file():
            saved = read_json(path)
            if saved["sha256"] == digest([path.name, saved["trials"]]):
                return saved["trials"]
    trials = measure()
    with suppress(*_FAULTS):
        if path := _path(fingerprint):
            path.parent.mkdir(parents=True, exist_ok=True)
            # The file is replaced in one step, so processes that share it need no lock.
            write_file(path, json.dumps({"sha256": digest([path.name, trials]), "trials": trials}))
    return trials


def _path(fingerprint: str) -> Path | None:
    given = os.environ.get(VARIABLE)
    if given == "":
        return None
    folder = Path(given).expanduser() if given else _user_cache() / "sionna-pcm"
    return folder / f"trials-{digest([fingerprint, _source_digest()])[:32]}.json"


def _user_cache() -> Path:
    named = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", "")
    if os.path.isabs(named):
        return Path(named)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def _source_digest() -> str:
    """The cache's version. Trials depend on most of the package, so any change makes new ones."""
    if not (version := package_digest()):
        raise FileNotFoundError("the package has no source files to tell its version by")
    return version
