"""The entry point."""

import argparse
import sqlite3
import sys

from .. import __version__
from .design import add_construct_command
from .runs import add_compare_command, add_simulate_command
from .values import attach_negative_values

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
    ):
        add_options(
            commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        )
    options = parser.parse_args(
        attach_negative_values(sys.argv[1:] if arguments is None else arguments)
    )
    try:
        options.run(options)
    except (ValueError, OSError, ImportError, sqlite3.Error) as error:
        print(f"sionna-pcm {options.command}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        kept = getattr(options, "store", None)
        advice = "the same command resumes it" if kept else "use --store to make a run resumable"
        print(f"\nInterrupted; {advice}.", file=sys.stderr)
        return _INTERRUPTED
    return 0
