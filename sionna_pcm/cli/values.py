"""Parsers for what people type."""

import argparse
import math
import os
import re
from pathlib import Path

_MOST_POINTS = 1000
_MINUS_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"})


def attach_negative_values(arguments: list[str]) -> list[str]:
    """Join `--esno-db -3:0:1` into one word, or argparse would take the range for an option."""
    joined: list[str] = []
    for argument in arguments:
        plain = argument.translate(_MINUS_SIGNS)
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", plain):
            joined[-1] += f"={plain}"
        else:
            joined.append(argument)
    return joined


def esno_values(text: str) -> list[float]:
    """START:STOP:STEP with STOP included, one value, or a comma-separated list.

    >>> esno_values("-1:0:0.5")
    [-1.0, -0.5, 0.0]
    """
    rule = "must be START:STOP:STEP, a number, or numbers separated by commas"
    try:
        numbers = [
            float(part) for part in text.translate(_MINUS_SIGNS).split(":" if ":" in text else ",")
        ]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)) or (":" in text and len(numbers) != 3):
        raise argparse.ArgumentTypeError(f"{rule}, got {text!r}")
    if ":" not in text:
        return numbers
    start, stop, step = numbers
    if step == 0 or not 0 <= (stop - start) / step < _MOST_POINTS:
        raise argparse.ArgumentTypeError(
            f"must step from START to STOP in at most {_MOST_POINTS} points, got {text!r}"
        )
    return [round(start + i * step, 9) for i in range(int((stop - start) / step + 1e-9) + 1)]


def output_path(text: str) -> Path:
    """Checked before the run, so that no result is lost to a typing slip."""
    path = Path(text)
    if (
        path.is_dir()
        or not path.parent.is_dir()
        or not os.access(path if path.exists() else path.parent, os.W_OK)
    ):
        raise argparse.ArgumentTypeError(
            f"must be a file in an existing, writable folder, got {text!r}"
        )
    return path


def plot_path(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise argparse.ArgumentTypeError(f"must end in .png, .pdf, .svg or .eps, got {text!r}")
    return output_path(text)
