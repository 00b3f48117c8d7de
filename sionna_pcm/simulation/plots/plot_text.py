"""A user's text in the form in which Matplotlib shows it as it was typed."""

import re
import warnings

from matplotlib import rcParams
from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser

from ...inputs.user_text import one_line
from ...warning_kinds import InputWarning

# A legend leaves out a label that starts with an underscore, unless this stands before it.
UNDERSCORE_GUARD = "\N{ZERO WIDTH SPACE}"
_TEX_NAMES = {"\\": "textbackslash", "^": "textasciicircum", "~": "textasciitilde"}
_TEX_NAMES |= {"<": "textless", ">": "textgreater", "|": "textbar"}


def plot_text(text: object, math: bool = False) -> str:
    """With `math`, what stands between dollar signs is set as mathematics, if it is valid."""
    lines = [one_line(line) for line in str(text).split("\n")]
    if not (math and all(map(_is_valid, lines))):
        lines = list(map(_literal, lines))
    return UNDERSCORE_GUARD * lines[0].startswith("_") + "\n".join(lines)


def _literal(line: str) -> str:
    if rcParams["text.usetex"]:
        return re.sub(r"[\\^~<>|$&%#_{}]", lambda mark: _tex_form(mark[0]), line)
    return line.replace("$", r"\$") if rcParams["text.parse_math"] else line


def _tex_form(mark: str) -> str:
    return f"\\{_TEX_NAMES[mark]}{{}}" if mark in _TEX_NAMES else f"\\{mark}"


def _is_valid(line: str) -> bool:
    if rcParams["text.usetex"] or not is_math_text(line):  # only TeX knows its own commands
        return True
    try:
        MathTextParser("path").parse(line)
    except ValueError:
        warnings.warn(
            f"{line!r} is not mathematics that Matplotlib can set, so it is shown as typed. "
            "Correct it, or write \\$ for a dollar sign",
            InputWarning,
            stacklevel=2,
        )
        return False
    return True
