"""Curves as CSV and JSON."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ..compat.curves import with_lost_sums
from ..inputs import checks
from ..inputs.files import PathLike, write_file
from ..inputs.json_values import JsonDict
from ..inputs.user_text import one_line
from ..links.base import Link
from ..links.counts import SUMS, TEXTS, Counts
from ..links.description import COLUMNS, TUNED, is_loop, is_minor
from .results import Curve, Point, RequiredEsno

FORMAT = "sionna-pcm curves"
VERSION = 1
_OF_LOOPS = "first_bler", "share_lost", "mean_delay", "delay_p99"
# What a reader of a loop's CSV needs first.
_FIRST_OF_LOOPS = (
    *("label", "esno_db", "throughput", "throughput_low", "throughput_high", "margin_db"),
    *_OF_LOOPS,
    *("bler", "blocks", "channel", "harq_method", "max_transmissions", "feedback", "report_delay"),
    "predictor",
)


def point_record(point: Point) -> JsonDict:
    record: JsonDict = {
        "esno_db": point.esno_db,
        "ebno_db": point.ebno_db if math.isfinite(point.ebno_db) else None,
    }
    for name in ("bler", "ber", "throughput"):
        low, high = getattr(point, f"{name}_interval")
        record |= {name: getattr(point, name), f"{name}_low": low, f"{name}_high": high}
    counts = ("is_upper_bound", "blocks", "block_errors", "undetected_errors", "bits", "bit_errors")
    record |= {name: getattr(point, name) for name in (*counts, "mean_transmissions")}
    record["spent_ebno_db"] = None if record["ebno_db"] is None else point.spent_ebno_db
    record |= {} if point.margin_db is None else {"margin_db": point.margin_db}
    record |= {name: getattr(point, name) for name in _OF_LOOPS if point.by_user}
    return {name: None if value != value else value for name, value in record.items()}


def point_from_record(record: JsonDict, link: Link) -> Point:
    counts: JsonDict = {name: int(record[name]) for name in SUMS if name in record}
    counts |= {name: kind.from_text(record[name]) for name, kind in TEXTS.items() if name in record}
    point = Point.of_link(link, float(record["esno_db"]), Counts(**counts))
    point = replace(point, margin_db=record.get("margin_db"))
    return point if "delivered_bits" in record else with_lost_sums(point, record)


def required_record(required: RequiredEsno) -> JsonDict:
    low, high = required.interval
    return {
        "target_bler": required.target_bler,
        "esno_db": required.esno_db,
        "esno_db_low": low,
        "esno_db_high": high,
        "fewest_errors": min(required.below.block_errors, required.above.block_errors),
    }


def curves_json(curves: Iterable[Curve]) -> str:
    return json.dumps(
        {"format": FORMAT, "version": VERSION, "curves": list(map(_entry, curves))}, indent=1
    )


def _entry(curve: Curve) -> JsonDict:
    def whole(point: Point) -> JsonDict:
        texts = {name: part.as_text() for name in TEXTS if (part := getattr(point, name))}
        return point_record(point) | {name: getattr(point, name) for name in SUMS} | texts

    required = required_record(curve.required) if curve.required else None
    if required and type(curve.required) is RequiredEsno:
        around = curve.required.below, curve.required.above, curve.required.anchor
        required["points"] = list(map(whole, around))
    return {
        "label": curve.label,
        "settings": curve.link.settings(),
        "about": {name: value for name, value in curve.all_settings.items() if value is not None},
        "points": list(map(whole, curve.points)),
        "required": required,
    }


def csv_text(records: list[JsonDict]) -> str:
    text = io.StringIO()
    names = dict.fromkeys(name for record in records for name in record)
    writer = csv.DictWriter(text, list(names), lineterminator="\n")
    writer.writerow({name: _cell(name) for name in names})
    for record in records:
        writer.writerow({name: _cell(value) for name, value in record.items()})
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.7g}"
    if not isinstance(value, str):
        return value
    text = one_line(value)
    # A spreadsheet would run such text as a formula; a figure with its margin is none.
    is_formula = re.match(r"\s*[=+@-]", text) and not re.fullmatch(r"[+-][\d.]+( ± [\d.]+)?", text)
    return f"'{text}" if is_formula else text


def curves_csv(curves: Iterable[Curve]) -> str:
    curves = list(curves)
    records = [record for curve in curves for record in _csv_records(curve)]
    if curves and all(is_loop(curve.link) for curve in curves):
        return csv_text(_for_readers_of_loops(records))
    return csv_text(records)


def _csv_records(curve: Curve) -> Iterator[JsonDict]:
    required = required_record(curve.required) if curve.required else {}
    facts = curve.all_settings
    for name in TUNED:  # each point has its own
        facts.pop(name, None)
    shared = {name: facts.pop(name) for name in COLUMNS}
    shared["target_bler"] = required.get("target_bler")
    for name in ("esno_db", "esno_db_low", "esno_db_high"):
        shared[f"required_{name}"] = required.get(name)
    for record in map(point_record, curve.points):
        added_later = ("spent_ebno_db", "margin_db", *_OF_LOOPS)  # columns keep their places
        last = {name: record.pop(name) for name in added_later if name in record}
        row = {"label": curve.label} | record | shared | last
        yield row | {f"link_{name}" if name in row else name: x for name, x in facts.items()}


def _for_readers_of_loops(records: list[JsonDict]) -> list[JsonDict]:
    """The same columns, with the figures first and the digests last."""
    values = {name: x for record in records for name, x in record.items()}
    first = [name for name in _FIRST_OF_LOOPS if name in values]
    others = sorted((x for x in values if x not in first), key=lambda x: is_minor(x, values[x]))
    return [{name: record.get(name) for name in (*first, *others)} for record in records]


def with_required(curves: Iterable[Curve], target_bler: float | None) -> list[Curve]:
    if target_bler is None:
        return list(curves)
    return [replace(curve, required=curve.required_esno(target_bler)) for curve in curves]


def check_curves(curves: Curve | Iterable[Curve]) -> list[Curve]:
    listed = list(curves) if isinstance(curves, Iterable) else [curves]
    if not listed or not all(isinstance(curve, Curve) for curve in listed):
        raise TypeError(f"curves must be one or more results of curve(), got {checks.show(curves)}")
    return listed


def save_curves(
    curves: Curve | Iterable[Curve], path: PathLike, *, target_bler: float | None = None
) -> None:
    """Write `curves` with their settings to `path`, as .csv with one row a point, or as .json.

    With `target_bler`, each curve also gives the Es/N0 at which it crosses that BLER.
    """
    listed = with_required(check_curves(curves), target_bler)
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".json"):
        raise ValueError(f"path must end in .csv or .json, got {str(path)!r}")
    write_file(path, curves_json(listed) if suffix == ".json" else curves_csv(listed))
