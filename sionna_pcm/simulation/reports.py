"""Curves as CSV and JSON."""

import csv
import io
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..code import checks
from ..code.code_file import PathLike, write_text
from .results import Curve, Point, RequiredEsno

FORMAT, VERSION = "sionna-pcm curves", 1


def point_record(point: Point) -> dict[str, Any]:
    record: dict[str, Any] = {
        "esno_db": point.esno_db,
        "ebno_db": point.ebno_db if math.isfinite(point.ebno_db) else None,
    }
    for name in ("bler", "ber", "throughput"):
        low, high = getattr(point, f"{name}_interval")
        record |= {name: getattr(point, name), f"{name}_low": low, f"{name}_high": high}
    counts = ("is_upper_bound", "blocks", "block_errors", "undetected_errors", "bits", "bit_errors")
    return record | {name: getattr(point, name) for name in counts}


def required_record(required: RequiredEsno) -> dict[str, Any]:
    low, high = required.interval
    return {
        "target_bler": required.target_bler,
        "esno_db": required.esno_db,
        "esno_db_low": low,
        "esno_db_high": high,
        "fewest_errors": min(required.below.block_errors, required.above.block_errors),
    }


def curves_document(curves: Iterable[Curve]) -> dict[str, Any]:
    entries = [
        {
            "label": c.label,
            "settings": c.link.settings(),
            "points": list(map(point_record, c.points)),
        }
        for c in curves
    ]
    return {"format": FORMAT, "version": VERSION, "curves": entries}


def csv_text(records: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
    writer.writeheader()
    for record in records:
        writer.writerow({k: f"{v:.7g}" if isinstance(v, float) else v for k, v in record.items()})
    return text.getvalue()


def curves_csv(curves: Iterable[Curve]) -> str:
    return csv_text([{"label": c.label, **point_record(p)} for c in curves for p in c.points])


def check_curves(curves: Curve | Iterable[Curve]) -> list[Curve]:
    listed = list(curves) if isinstance(curves, Iterable) else [curves]
    if not listed or not all(isinstance(curve, Curve) for curve in listed):
        raise TypeError(f"curves must be one or more results of curve(), got {checks.show(curves)}")
    return listed


def save_curves(curves: Curve | Iterable[Curve], path: PathLike) -> None:
    """Write curves to a .csv file, one row a point, or to a .json file with the links' settings."""
    listed, suffix = check_curves(curves), Path(path).suffix.lower()
    if suffix not in (".csv", ".json"):
        raise ValueError(f"path must end in .csv or .json, got {str(path)!r}")
    as_json = suffix == ".json"
    write_text(
        path, json.dumps(curves_document(listed), indent=1) if as_json else curves_csv(listed)
    )
