"""Numbers from the files that users have: .npy, .mat, and text as any program writes it."""

import io
import re
import statistics
from pathlib import Path
from typing import Any

import numpy as np

from .files import read_bytes
from .text_tables import array_from, rows_from

_LARGEST_ARRAY = 1 << 22


def file_of(text: str) -> Path:
    """The path in FILE or FILE.mat:VARIABLE."""
    return Path(re.sub(r"(?i)(?<=\.mat):\w+$", "", text))


def read_rows(option: str, text: str, has_names: bool = False) -> Any:
    """An array, or from a text file a list of rows, which may differ in length."""
    path = file_of(text)
    try:
        if path.suffix.lower() == ".npy":
            return _from_numpy(path)
        content = read_bytes(path)
        if path.suffix.lower() == ".mat" and not content.startswith(b"#"):  # or Octave's text
            return _from_matlab(content, text.rpartition(":")[2] if path != Path(text) else None)
        return rows_from(content, has_names)
    except (ValueError, OSError, EOFError) as error:
        raise ValueError(
            f"{option} must be a .npy, .mat or text file of numbers, got {text!r}: {error}"
        ) from None


def read_points(option: str, text: str) -> tuple[np.ndarray, bool]:
    """The points, and whether a column of labels has put them in order."""
    rows = read_rows(option, text, has_names=True)
    if isinstance(rows, list):
        _check_rows_of_points(option, text, rows)
    table = array_from(rows)
    count = len(table) if table.ndim == 2 else 0
    m = count.bit_length() - 1
    if count < 2 or count != 1 << m or table.dtype.kind not in "iufc":
        return table, False
    decimal = np.arange(count)
    binary = np.array([int(f"{label:b}") for label in decimal])
    for width in {1, m}:  # one column, or one for each bit
        # Two real columns are I and Q, unless there are enough rows to rule out chance.
        if not 1 <= table.shape[1] - width <= 2 or (
            count == 2 and table.dtype.kind != "c" and table.shape[1] != 3
        ):
            continue
        for columns in (slice(None, width), slice(-width, None)):
            labels = table[:, columns] @ (1 << np.arange(width)[::-1])
            if any(np.array_equal(np.sort(labels), own) for own in (decimal, decimal + 1, binary)):
                return np.delete(table, columns, axis=1)[np.argsort(labels)], True
    return table, False


def read_sequence(option: str, text: str) -> np.ndarray:
    """Also beside its ranks, as TS 38.212 and Sionna's table have it."""
    table = array_from(read_rows(option, text))
    if table.ndim == 2 and table.shape[1] == 2 and (np.diff(table[:, 0]) == 1).all():
        return table[:, 1] if len(table) > 1 else table
    return table.ravel()


def _check_rows_of_points(option: str, text: str, rows: list[list[complex]]) -> None:
    """Names the blank cell or lost row, which the array's shape would hide."""
    lengths = [len(row) for row in rows]
    if sum(lengths).bit_count() == 1:
        return
    usual = statistics.mode(lengths)
    rule = f"{option} must hold 2^m points, got {text!r}"
    for number, length in enumerate(lengths, 1):
        if length != usual:
            raise ValueError(f"{rule}: row {number} has {length} numbers, and others {usual}")
    if len(rows).bit_count() != 1:
        raise ValueError(
            f"{rule}: it has {len(rows)} rows of numbers; lines with text above them are a header"
        )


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
