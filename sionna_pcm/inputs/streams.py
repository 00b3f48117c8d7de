"""Standard streams, which may be missing, closed by their reader, or short of characters."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO


@contextmanager
def closed_pipe_as_broken() -> Iterator[None]:
    """Windows reports a pipe without a reader as an invalid argument."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EINVAL and sys.platform == "win32":
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise


def print_line(text: str, stream: TextIO | None) -> bool:
    """False if the reader has left. Under `pythonw` the standard streams are None."""
    if stream is None:
        return True
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        with closed_pipe_as_broken():
            print(
                text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True
            )
    except BrokenPipeError:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # or Python complains on exit
            os.dup2(nowhere.fileno(), stream.fileno())
        return False
    return True


def tell(text: str) -> None:
    """Print a message, if anybody reads standard error."""
    print_line(text, sys.stderr)
