"""The entry point."""

import argparse
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from .. import __version__
from ..inputs.streams import tell
from ..progress import silenced
from .common_options import show_common_options_first
from .design import add_construct_command
from .output import refuse_overwriting
from .results import add_results_command
from .runs import add_compare_command, add_simulate_command
from .throughput import add_throughput_command
from .values import join_values

_INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="sionna-pcm", description="Multilevel polar-coded modulation."
    )
    parser.add_argument("--version", action="version", version=f"sionna-pcm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary, add_options in (
        ("construct", "design a code and show its levels", add_construct_command),
        ("simulate", "measure a code's error rates", add_simulate_command),
        ("compare", "measure designs and baselines side by side", add_compare_command),
        ("throughput", "measure link adaptation on a slot", add_throughput_command),
        ("results", "list, plot or export the curves in a store", add_results_command),
    ):
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_options(command)
        show_common_options_first(command, name)
    with warnings.catch_warnings(), _termination_as_interrupt():
        warnings.showwarning = partial(_show_warning, set())
        options = parser.parse_args(join_values(sys.argv[1:] if arguments is None else arguments))
        try:
            refuse_overwriting(options)
            with silenced(vars(options).get("quiet", False)):
                options.run(options)
        except BrokenPipeError:
            pass
        except (ValueError, TypeError, OSError, ImportError) as error:
            _report(f"sionna-pcm {options.command}: error: {error}", error)
            return 2
        except KeyboardInterrupt as interrupt:
            _report("\nInterrupted.", interrupt)
            return _INTERRUPTED
    return 0


def _report(message: str, error: BaseException) -> None:
    tell("\n".join([message, *getattr(error, "__notes__", ())]))


def _show_warning(shown: set[str], message: Any, *_: Any, **__: Any) -> None:
    if str(message) not in shown:  # a range of MCS would repeat it
        shown.add(str(message))
        tell(f"sionna-pcm: warning: {message}")


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A batch queue ends a job with SIGTERM; its finished points are worth as much."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
