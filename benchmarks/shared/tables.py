"""The form of the published tables: one number a cell, under a name that gives its unit."""

import contextlib
import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import t as student

from sionna_pcm.simulation.reports import point_record
from sionna_pcm.simulation.results import Curve, RequiredEsno

Record = dict[str, Any]

_CURVE_COLUMNS = (
    *("label", "esno_db", "ebno_db", "bler", "bler_low", "bler_high", "ber", "ber_low", "ber_high"),
    *("throughput", "throughput_low", "throughput_high", "is_upper_bound", "blocks"),
    *("block_errors", "undetected_errors", "bits", "bit_errors", "mean_transmissions", "scheme"),
    *("k", "num_symbols", "constellation", "crc_degree", "method", "shaped", "channel"),
    *("design_channel", "list_size", "adaptive", "seed"),
)


def esno_columns(required: RequiredEsno | None) -> Record:
    """The Es/N0, and half the width of its 95% interval; both empty if it was not reached."""
    if required is None:
        return {"esno_db": None, "margin_db": None}
    margin_db = required.interval[1] - required.esno_db
    return {"esno_db": rounded(required.esno_db), "margin_db": rounded(margin_db)}


def margin_of_mean(values: np.ndarray) -> float:
    """Half the width of the 95% interval, by Student's t."""
    return student.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))


def rounded(value: float, digits: int = 2) -> float:
    return round(float(value), digits) + 0.0  # never -0


def curve_records(curves: Iterable[Curve]) -> list[Record]:
    """A row for each point, with the columns that `save_curves` also writes."""
    rows = ({"label": c.label} | c.settings | point_record(p) for c in curves for p in c.points)
    return [{name: row[name] for name in _CURVE_COLUMNS} for row in rows]


def read_table(path: Path) -> list[Record]:
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return [{name: _value(cell) for name, cell in row.items()} for row in rows]


def _value(cell: str) -> Any:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(cell)
    return {"": None, "True": True, "False": False}.get(cell, cell)


def where(records: Iterable[Record], **wanted: Any) -> list[Record]:
    return [row for row in records if all(row[name] == value for name, value in wanted.items())]
