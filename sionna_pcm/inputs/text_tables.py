"""Rows of numbers, from text as any program writes it."""

import codecs
import csv
import re
import statistics
import unicodedata
from typing import Any

import numpy as np

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMMA_BESIDE_SEPARATOR = r'\d,\d+(?:[eE][-+]?\d+)?"?(?: *[;\t|] *| +)"?[-+\d]|"-?\d+,\d+"'
_WORD = r"""["']?(?!(?i:nan|inf|[ij])\b)[^\W\d][^\s,;|"']*["']?"""
_FIRST_NAME = rf"^\s*{_WORD}[\s,;|]+"
_LAST_NAME = rf"[\s,;|]+{_WORD}[\s,;|]*$"
_LABEL = r"(?i)label|bit|ind|sym"
_REAL = r"(i|in\S*|re\w*)"
_IMAGINARY = r"(q|quad\w*|im\w*)"
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}()[]{}", "--      ", "\ufeff\u200b\x1a")


def rows_from(content: bytes, has_names: bool = False) -> list[list[complex]]:
    """Text above the numbers is a header. With `has_names`, columns beside points are left out."""
    lines = _without_names(_plain_lines(content)) if has_names else _plain_lines(content)
    if (order := _aff3ct_order(lines)) is not None:
        return [order]
    numeric = "\n".join(line for line in lines if not re.search(r"[^\W\deEij]", line))
    decimal_comma = "." not in numeric and bool(re.search(_COMMA_BESIDE_SEPARATOR, numeric))
    rows: list[list[complex]] = []
    header: list[str] = []
    for number, line in enumerate(lines, 1):
        cells = _cells(line, decimal_comma)
        try:
            rows += [[complex(re.sub("i$", "j", cell)) for cell in cells]] if cells else []
        except ValueError:
            has_value = any(re.fullmatch(r"[-+]?\d*\.\d+", cell) for cell in cells)
            if rows or (has_value and len(cells) <= 3):
                raise ValueError(f"line {number} is not numbers: {line.strip()[:40]!r}") from None
            header = cells
    if not rows:
        last = f"; its last line is {' '.join(header)[:40]!r}" if header else ""
        raise ValueError(f"no line holds numbers alone{last}")
    is_one_comma_a_line = re.fullmatch(r"(\s*-?\d+,\d+)+\s*", numeric) and not decimal_comma
    if is_one_comma_a_line and any(row[0].real < 0 for row in rows):
        raise ValueError("its commas may be decimal or may part columns; write decimal points")
    if has_names and set(map(len, rows)) == {len(header)}:
        header, rows = _without_other_columns(header, rows)
    names = " ".join(name for name in header if not re.match(_LABEL, name))
    if re.fullmatch(f"(?i){_IMAGINARY} {_REAL}", names):
        first = header.index(names.split()[0]) + len(rows[0]) - len(header)
        for row in rows:
            row[first : first + 2] = row[first : first + 2][::-1]
    return rows


def array_from(rows: Any) -> np.ndarray:
    """A table, or a vector if the rows differ in length."""
    if isinstance(rows, np.ndarray):
        return rows
    is_table = len(set(map(len, rows))) == 1
    array = np.array(rows if is_table else [value for row in rows for value in row])
    return array if array.imag.any() else array.real


def _without_names(lines: list[str]) -> list[str]:
    """If most lines of numbers begin with a word, or end with one."""
    for name, others in (_FIRST_NAME, slice(1, None)), (_LAST_NAME, slice(-1)):
        cells = {i: own for i, line in enumerate(lines) if (own := _cells(line, False))}
        numeric = [i for i in cells if any(re.match(r"[-+.]?\d", cell) for cell in cells[i])]
        width = statistics.mode([len(cells[i]) for i in numeric] or [0])
        named = [i for i in numeric if len(cells[i]) == width and re.search(name, lines[i])]
        if 2 * len(named) > max(len(numeric), 2):
            lines = [re.sub(name, "", x, count=1) if i in named else x for i, x in enumerate(lines)]
            if (header := max((i for i in cells if i < named[0]), default=None)) is not None:
                is_whole = len(cells[header]) == width and header not in numeric
                lines[header] = " ".join(cells[header][others]) if is_whole else lines[header]
    return lines


def _without_other_columns(header: list[str], rows: list[Any]) -> tuple[list[str], list[Any]]:
    """Where the header names I and Q, only they and the labels count."""
    labels = [i for i, name in enumerate(header) if re.match(_LABEL, name)]
    real, imaginary = (
        [i for i, name in enumerate(header) if re.fullmatch(part, name.lower()) and i not in labels]
        for part in (_REAL, _IMAGINARY)
    )
    if len(real) != 1 or len(imaginary) != 1:
        return header, rows
    # Labels may go by any name, but are whole numbers.
    labels = [i for i in range(len(header)) if all(row[i].real % 1 == 0 for row in rows)]
    kept = sorted({*real, *imaginary, *(i for i in labels if len({row[i] for row in rows}) > 1)})
    return [header[i] for i in kept], [[row[i] for i in kept] for row in rows]


def _aff3ct_order(lines: list[str]) -> list[complex] | None:
    """Its files hold N, a channel's name and noise level, and the positions, best first."""
    filled = [cells for line in lines if (cells := _cells(line, False))]
    if len(filled) < 4 or len(filled[0]) != 1 or not filled[0][0].isdecimal():
        return None
    if len(filled[1]) != 1 or not filled[1][0][0].isalpha() or len(filled[2]) > 2:
        return None
    length = int(filled[0][0])
    positions = [cell for cells in filled[3:] for cell in cells]
    if len(positions) != length or not all(map(str.isdecimal, positions)):
        raise ValueError(
            f"it begins as AFF3CT's order of {length} positions, but {len(positions)} values "
            "follow, which must be as many whole numbers"
        )
    return list(map(complex, reversed(positions)))


def _plain_lines(content: bytes) -> list[str]:
    """Without comments, brackets, or a variable's name."""
    text = unicodedata.normalize("NFKC", _decode(content))
    if found := re.search(r"(?<![\w\]])\(\d+\.\d+\)(?=\"?[,;\t]|\"?\s*$)", text, re.MULTILINE):
        raise ValueError(f"{found[0]} may be a negative number; write a minus sign")
    text = text.translate(_TYPOGRAPHY)
    text = re.sub(rf"(?<=[\d.]) *([-+]) +({_NUMBER} ?[ij])\b", r"\1\2", text)  # MATLAB's 1 + 2i
    text = re.sub(r"(?i)\b(?:(true)|false)\b", lambda word: "1" if word[1] else "0", text)
    ignored = r"(?:#(?![A-Z/0]+[!?]|N/A)|%).*|^\s*\w+\s*=(?=\s*[-+\d.]|\s*$)"
    lines = [re.sub(ignored, "", line) for line in text.splitlines()]
    is_mask = all(re.fullmatch(r"[01]{4,}", word) for line in lines for word in line.split())
    return [" ".join(line) for line in lines] if is_mask else lines


def _cells(line: str, decimal_comma: bool) -> list[str]:
    if decimal_comma:
        line = " ".join(next(csv.reader([line]), [])) if '","' in line else line
        line = line.replace(",", ".")
    return [cell for cell in re.split(r"[\s,;|\"']+", line) if cell]


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    try:
        return content.decode()
    except UnicodeDecodeError:  # only a header can hold letters, so any code page will do
        return content.decode("cp1252", "replace")
