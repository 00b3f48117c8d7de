"""Reading and writing files, so that a failure loses nothing and says why."""

import json
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .streams import closed_pipe_as_broken

PathLike = str | os.PathLike[str]
LARGEST_FILE_BYTES = 32 << 20
DEEPEST_JSON = 32


def read_bytes(path: PathLike) -> bytes:
    with open(path, "rb") as file:
        content = file.read(LARGEST_FILE_BYTES + 1)
    if len(content) > LARGEST_FILE_BYTES:
        raise ValueError(f"it is larger than the limit of {LARGEST_FILE_BYTES >> 20} MiB")
    return content


def read_json(path: PathLike) -> Any:
    content = read_bytes(path)
    try:
        text = content.decode(json.detect_encoding(content))
        outside_strings = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text)
        marks = np.frombuffer(outside_strings.encode().translate(_NESTING), np.int8)
        if np.cumsum(marks[marks != 0], dtype=np.int32).max(initial=0) <= DEEPEST_JSON:
            return json.loads(text)
    except ValueError as error:
        raise ValueError(f"it is damaged or not JSON ({error})") from None
    raise ValueError(f"it is nested deeper than the limit of {DEEPEST_JSON} levels")


_NESTING = bytes(1 if byte in b"[{" else 255 if byte in b"]}" else 0 for byte in range(256))


def same_file(first: PathLike, second: PathLike) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return Path(first).resolve() == Path(second).resolve()


def is_standard_output(path: PathLike) -> bool:
    with suppress(OSError):
        status = os.stat(path)  # Windows gives all pipes and devices the number 0
        return status.st_ino != 0 and os.path.samestat(status, os.fstat(1))
    return False


def check_writable(path: PathLike) -> None:
    """Fail now if `write_file` would."""
    if not _is_stream(path):
        with _draft_beside(path):
            pass


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step."""
    data = content.encode() if isinstance(content, str) else content
    if _is_stream(path):
        with closed_pipe_as_broken():
            if sys.stdout is not None:
                sys.stdout.flush()
            # Opened anew, a redirected standard output would be overwritten from its start.
            with open(os.dup(1) if is_standard_output(path) else path, "wb") as stream:
                stream.write(data)
        return
    with _draft_beside(path) as (draft, target):
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def _is_stream(path: PathLike) -> bool:
    """A pipe or a device, which must not be replaced."""
    return is_standard_output(path) or (
        os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    )


@contextmanager
def _draft_beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if target.exists():
            target.open("r+b").close()
        draft.touch()
        yield draft, target
    except OSError as error:
        raise type(error)(
            "path must be a writable file in an existing, writable folder, "
            f"got {os.fspath(path)!r}: {error.strerror}"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
