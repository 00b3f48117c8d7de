"""Numbers from the files that users have: .npy, .mat, and text as any program writes it."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path

import numpy as np

from .files import read_bytes

_LARGEST_ARRAY = 1 << 22
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMMA_BESIDE_SEPARATOR = r'\d,\d+(?:[eE][-+]?\d+)?"?(?: *[;\t|] *| +)"?[-+\d]|"-?\d+,\d+"'
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}()[]{}", "--      ", "\ufeff\u200b\x1a")


def file_of(text: str) -> Path:
    """The path in FILE or FILE.mat:VARIABLE."""
    return Path(re.sub(r"(?i)(?<=\.mat):\w+$", "", text))


def read_array(option: str, text: str) -> np.ndarray:
    path = file_of(text)
    try:
        if path.suffix.lower() == ".npy":
            return _from_numpy(path)
        content = read_bytes(path)
        if path.suffix.lower() == ".mat" and not content.startswith(b"#"):  # or Octave's text
            return _from_matlab(content, text.rpartition(":")[2] if path != Path(text) else None)
        return _from_text(content)
    except (ValueError, OSError, EOFError) as error:
        raise ValueError(
            f"{option} must be a .npy, .mat or text file of numbers, got {text!r}: {error}"
        ) from None


def _from_numpy(path: Path) -> np.ndarray:
    array = np.lib.format.open_memmap(path, "r")
    _check_size(array.size)
    return np.array(array)


def _from_matlab(content: bytes, variable: str | None) -> np.ndarray:
    from scipy.io import loadmat, whosmat

    try:
        shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(content))}
    except Exception:
        raise ValueError("it is damaged, or saved with -v7.3; save it with -v7") from None
    arrays = [name for name, shape in shapes.items() if np.prod(shape) > 1]
    if variable not in shapes:
        if variable or len(arrays) != 1:
            raise ValueError(f"it holds {arrays}; choose one as FILE.mat:NAME")
        (variable,) = arrays
    _check_size(int(np.prod(shapes[variable])))
    return loadmat(io.BytesIO(content), variable_names=[variable])[variable]


def _check_size(size: int) -> None:
    if size > _LARGEST_ARRAY:
        raise ValueError(f"it holds {size} numbers, more than the limit of {_LARGEST_ARRAY}")


def _from_text(content: bytes) -> np.ndarray:
    """A table, or a vector if the rows differ in length. Text above the numbers is a header."""
    lines = _plain_lines(content)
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
        raise ValueError("it holds no numbers")
    is_one_comma_a_line = re.fullmatch(r"(\s*-?\d+,\d+)+\s*", numeric) and not decimal_comma
    if is_one_comma_a_line and any(row[0].real < 0 for row in rows):
        raise ValueError("its commas may be decimal or may part columns; write decimal points")
    is_table = len(set(map(len, rows))) == 1
    array = np.array(rows if is_table else [value for row in rows for value in row])
    if array.shape[1:] == (2,) and re.fullmatch(
        r"(?i)(q|quad\w*|im\w*) (i|in\S*|re\w*)", " ".join(header)
    ):
        array = array[:, ::-1]
    return array if array.imag.any() else array.real


def _plain_lines(content: bytes) -> list[str]:
    """Without comments, brackets, or a variable's name."""
    text = unicodedata.normalize("NFKC", _decode(content))
    if found := re.search(r"(?<![\w\]])\(\d+\.\d+\)(?=\"?[,;\t]|\"?\s*$)", text, re.MULTILINE):
        raise ValueError(f"{found[0]} may be a negative number; write a minus sign")
    text = text.translate(_TYPOGRAPHY)
    text = re.sub(rf"(?<=[\d.]) *([-+]) +({_NUMBER} ?[ij])\b", r"\1\2", text)  # MATLAB's 1 + 2i
    ignored = r"(?:#(?![A-Z/0]+[!?]|N/A)|%).*|^\s*\w+\s*=(?=\s*[-+\d.]|\s*$)"
    return [re.sub(ignored, "", line) for line in text.splitlines()]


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


def without_index_column(table: np.ndarray) -> np.ndarray:
    """A sequence printed beside its ranks, as TS 38.212 and Sionna's table have it."""
    if table.ndim == 2 and table.shape[1] == 2 and (np.diff(table[:, 0]) == 1).all():
        return table[:, 1] if len(table) > 1 else table
    return table.ravel()
