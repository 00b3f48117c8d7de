"""Parsers for what people type."""

import argparse
import math
import re
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from ..inputs.files import check_writable
from ..warning_kinds import InputWarning

AddOption = Callable[..., argparse.Action]  # the `add_argument` of a group

_MOST_POINTS = 1000
_WIDEST_USUAL_STEP = 4
_MINUS_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"})


def join_values(arguments: list[str]) -> list[str]:
    """Join an option with negative or several numbers, which argparse would take apart.

    >>> join_values(["--esno-db", "-3", "-2", "--k", "4"])
    ['--esno-db=-3 -2', '--k', '4']
    """
    joined: list[str] = []
    for argument in arguments:
        plain = argument.translate(_MINUS_SIGNS)
        last = joined[-1] if joined else ""
        if re.match(r"--e[sb]no-db=", last) and re.match(r"[-+]?\.?\d", plain):
            joined[-1] += f" {plain}"
        elif (re.fullmatch(r"--e[sb]no-db", last) and not plain.startswith("--")) or (
            re.fullmatch(r"--[\w-]+", last) and re.match(r"-\.?\d", plain)
        ):
            joined[-1] += f"={plain}"
        else:
            joined.append(argument)
    return joined


def snr_values(text: str) -> list[float]:
    """Numbers, or ranges START:STOP:STEP with STOP included, between commas or spaces.

    >>> snr_values("-1:0:0.5 3,4")
    [-1.0, -0.5, 0.0, 3.0, 4.0]
    """
    values: list[float] = []
    for word in text.translate(_MINUS_SIGNS).strip("[]").split() or [""]:
        parts = word.removesuffix(",").split(",")
        if len(parts) > 1 and ":" in word and not all(":" in part for part in parts[1:]):
            parts = [word]  # a decimal comma in a range
        values += [value for part in parts for value in _number_or_range(part)]
        _warn_of_decimal_comma(word)
    return values


def _number_or_range(text: str) -> list[float]:
    try:
        numbers = list(map(float, text.split(":")))
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)) or len(numbers) not in (1, 3):
        raise argparse.ArgumentTypeError(
            f"must be START:STOP:STEP or a list of numbers, with decimal points, got {text!r}"
        )
    if len(numbers) == 1:
        return numbers
    start, stop, step = numbers
    steps, matlab_steps = _steps(start, stop, step), _steps(start, step, stop)
    hint = f"; for MATLAB's order START:STEP:STOP, write {start:g}:{step:g}:{stop:g}"
    if not 0 <= steps < _MOST_POINTS or 0 < steps < 1 or (steps == 0 and matlab_steps >= 1):
        raise argparse.ArgumentTypeError(
            f"must step from START to STOP in 2 to {_MOST_POINTS} points, got {text!r}"
            + (hint if matlab_steps >= 1 else "")
        )
    if steps % 1 and matlab_steps % 1 == 0 and matlab_steps > steps:
        warnings.warn(
            f"{text} goes up to {stop:g} in steps of {step:g}{hint}", InputWarning, stacklevel=2
        )
    return [round(start + i * step, 9) for i in range(int(steps) + 1)]


def _steps(start: float, stop: float, step: float) -> float:
    return round((stop - start) / step, 6) if step else -1


def _warn_of_decimal_comma(word: str) -> None:
    if not re.fullmatch(r"-?\d+,\d+(,-?\d+,\d+)*", word):
        return
    numbers = list(map(int, word.split(",")))
    gaps = {b - a for a, b in pairwise(numbers)}
    is_pair = len(numbers) == 2
    if min(gaps) <= 0 or (is_pair and max(gaps) > _WIDEST_USUAL_STEP and numbers[1] % 10):
        warnings.warn(
            f"{word} is read as {len(numbers)} separate values; for a decimal, write "
            f"{'.'.join(word.split(',')[:2])}",
            InputWarning,
            stacklevel=2,
        )


def whole_number(text: str) -> int:
    """Also as 1e6."""
    try:
        return int(text)
    except ValueError:
        if re.fullmatch(r"\d+(\.0|(\.\d+)?[eE]\+?\d{1,2})", text) and Fraction(text) % 1 == 0:
            return int(Fraction(text))
    raise argparse.ArgumentTypeError(f"must be a whole number, got {text!r}")


def whole_numbers(text: str) -> list[int]:
    return list(map(whole_number, text.split(",")))


def polynomial(text: str) -> int | list[int]:
    """A number in Python's notation, or taps.

    >>> polynomial("0o133"), polynomial("1011"), polynomial("[1, 0, 1]")
    (91, [1, 0, 1, 1], [1, 0, 1])
    """
    if re.fullmatch(r"1[01]+", digits := re.sub(r"[][,\s]", "", text)):
        return list(map(int, digits))
    try:
        return int(text, 0)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a polynomial such as 0o133, or taps such as 1011011, got {text!r}"
        ) from None


def mcs_indices(text: str) -> list[int]:
    """An index, a range FIRST:LAST[:STEP] with LAST included, or a list of these.

    >>> mcs_indices("0:8:4,11,20-22")
    [0, 4, 8, 11, 20, 21, 22]
    """
    if re.fullmatch(r"\s*[-+]?\d+\s*", text):  # the table says what is wrong with it
        return [int(text)]
    indices: list[int] = []
    for part in text.translate(_MINUS_SIGNS).split(","):
        match = re.fullmatch(r"(\d{1,3})(?:[:-](\d{1,3})(?::([1-9]\d?))?)?", part.strip())
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise argparse.ArgumentTypeError(
                f"must be an index, a rising range such as 0:27 or 0:27:3, or a list, got {text!r}"
            )
        indices += range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
    return sorted(set(indices))


def share(text: str) -> Fraction:
    """0.1, 1e-1, 10% or 1/10, exactly."""
    plain = text.translate(_MINUS_SIGNS).strip()
    try:
        if not re.search(r"[eE][-+]?\d{3}", plain):
            return Fraction(plain.removesuffix("%").strip()) / (100 if plain.endswith("%") else 1)
    except (ValueError, ZeroDivisionError):
        pass
    raise argparse.ArgumentTypeError(f"must be a number such as 0.1, 10% or 1/10, got {text!r}")


def probability(text: str) -> float:
    return float(share(text))


def output_path(text: str) -> Path:
    """Checked before the run, so that no result is lost to a typing slip."""
    try:
        check_writable(text)
    except OSError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("path ")) from None
    return Path(text)


def plot_path(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise argparse.ArgumentTypeError(f"must end in .png, .pdf, .svg or .eps, got {text!r}")
    return output_path(text)


def refuse_typed(options: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    for name in names:
        if vars(options).get(name) is not None:
            flag = "harq-method" if name == "harq" else name.replace("_", "-")
            raise ValueError(f"{reason}, so leave out --{flag}")
