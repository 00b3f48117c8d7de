"""A code from a file of masks or positions, as other toolboxes write them."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..code.field_checks import is_mask
from ..code.sequence import disorder
from ..inputs import checks
from ..inputs.arrays import read_rows
from ..inputs.text_tables import array_from
from ..warning_kinds import InputWarning

_OPTION = "--positions"


def read_positions(
    text: str, levels: int, length: int | None, remark: Callable[[str], None]
) -> tuple[list[Any], int]:
    """One set or mask for each level, and the bits of a level: by default, those of a mask."""
    rows = read_rows(_OPTION, text)
    table = array_from(rows)
    if levels == 1:
        # One mask may be wrapped over several lines, but its length is then a power of two.
        is_whole = table.size.bit_count() == 1 and table.size <= checks.MAX_BLOCK_BITS
        if table.squeeze().ndim == 2 and is_mask(table.ravel()) and not is_whole:
            raise ValueError(
                f"{_OPTION} must hold one mask for a code of one level, got {len(table)} rows of "
                f"{table.shape[1]} values: keep the row or column that you want"
            )
        sets = [table.ravel()]
    elif is_mask(table.ravel()) and table.size % levels == 0:
        is_by_column = table.ndim == 2 and table.shape[1] == levels != len(table)
        sets = list(table.T if is_by_column else table.reshape(levels, -1))
        if table.squeeze().ndim == 1 and table.size > levels:
            warnings.warn(
                f"{text} holds one mask of {table.size} values, which is split into {levels} "
                f"levels of {len(sets[0])}. For one polar code over all bits, pass --scheme bicm; "
                "for MLC, give each level a row",
                InputWarning,
                stacklevel=2,
            )
    elif len(rows) == levels:
        sets = [array_from([row]).ravel() for row in map(list, rows)]
    else:
        raise ValueError(f"{_OPTION} must hold a row for each of {levels} levels, got {len(rows)}")
    if length is None:
        if not is_mask(sets[0]):
            raise ValueError(f"--num-symbols is required unless {_OPTION} is a 0/1 mask")
        length = len(sets[0])
    checks.integer("the coded bits of one level", length, 1, checks.MAX_BLOCK_BITS)
    read = [level if is_mask(level) else _unfrozen(level, length) for level in sets]
    if any(map(_names_frozen, sets, read)):
        remark(
            f"{text} is read as marking the frozen bits, since it marks the weakest. If it counts "
            "from the other end, reverse it"
        )
    return read, length


def _names_frozen(given: np.ndarray, read: np.ndarray) -> bool:
    if is_mask(given):
        return bool(given[0] and not given.all())
    return not any(np.array_equal(np.sort(read), np.sort(given) - first) for first in (0, 1))


def _unfrozen(values: np.ndarray, length: int) -> np.ndarray:
    """A list may name the frozen positions or the others, and count from 0 or from 1."""
    given = checks.integers(_OPTION, values)
    if len(given) == length and (np.diff(given) < 0).any():
        raise ValueError(f"{_OPTION} must be a set, got an order of all {length}: use --sequence")
    if length.bit_count() > 1 or len(np.unique(given)) < len(given):
        return given
    masks = [np.isin(np.arange(length) + first, given) for first in (0, 1)]
    masks = [mask for mask in masks if mask.sum() == len(given)]
    readings = [*masks, *(~mask for mask in masks if not mask.all())]
    return np.flatnonzero(min(readings, key=disorder)) if readings else given
