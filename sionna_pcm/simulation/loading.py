"""Curves from a result store or a JSON file."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from ..code.crc import crc_named
from ..compat.curves import RecordedEsno
from ..constellations.points import usual_name
from ..construction.settings import method_for
from ..inputs import checks
from ..inputs.files import PathLike, read_json
from ..inputs.json_values import JsonDict
from ..inputs.stored_kinds import is_database
from ..links.description import COLUMNS, RecordedLink, facts_of
from .reports import FORMAT, VERSION, point_from_record
from .results import Curve, Point, RequiredEsno
from .store import Store

_SPELLINGS: dict[str, Callable[..., object]] = {
    "constellation": lambda name: name if name == "custom" else usual_name(name),
    "crc_degree": lambda crc: crc_named(crc) or "none",
    "method": method_for,
}


def load_curves(path: PathLike, **filters: object) -> list[Curve]:
    """The curves in a result store, even one that a run is writing, or in a `.json` file.

    A point holds every block that the store has for it. The curves can be printed, plotted and
    saved; their links cannot be run.

    A search leaves its rough first points too. If links differ only in their positions, points or
    channel function, lists and legends show the start of a digest, such as `code 3fa81c07`.

    Parameters
    ----------
    path : a store of `Simulator`, or a file of `save_curves`
    filters
        `label=` and `channel=` keep the curves whose text contains theirs, in any letter case.
        Any other key of `Curve.settings`, such as `scheme=` or `k=`, must be equal.
    """
    wanted = {name: _SPELLINGS.get(name, lambda x: x)(value) for name, value in filters.items()}
    is_store = os.path.isfile(path) and is_database(path)  # a pipe can be read only once
    curves = _from_store(path) if is_store else _from_json(path)
    known = {"label", *COLUMNS}.union(*(curve.all_settings for curve in curves))
    checks.no_keywords("load_curves", filters.keys() - known)
    return [c for c in curves if all(_matches(c, *condition) for condition in wanted.items())]


def _matches(curve: Curve, name: str, value: object) -> bool:
    actual = str(curve.label if name == "label" else curve.all_settings.get(name)).lower()
    wanted = str(value).lower()
    return wanted in actual if name in ("label", "channel") else wanted == actual


def _from_store(path: PathLike) -> list[Curve]:
    series: dict[str | int, tuple[RecordedLink, dict[float, Point], list[float] | None]] = {}
    with closing(Store(path, read_only=True)) as store:
        for index, (settings, totals) in enumerate(store.totals()):
            if settings.get("tuning"):  # a loop's search for its margin is no result
                continue
            about = settings.pop("about", {})
            name = about.pop("series", index)
            search = about.pop("search", None)
            link = RecordedLink(settings, about)
            _, points, earlier_search = series.get(name, (link, {}, None))
            for snr, counts in totals.items():
                point = Point.of_link(link, snr / 1e6, counts)
                points[point.esno_db] = point
            series[name] = link, points, search or earlier_search
    return [
        _curve(link, [points[snr] for snr in sorted(points)], search)
        for link, points, search in series.values()
        if points
    ]


def _recorded(link: RecordedLink, points: list[Point]) -> Curve:
    return Curve(link.label, tuple(points), link, seed=facts_of(link)["seed"])


def _curve(link: RecordedLink, points: list[Point], search: list[float] | None) -> Curve:
    curve = _recorded(link, points)
    by_snr = {point.esno_db: point for point in points}
    if not search:
        return curve
    target, *around_db = search
    if by_snr.keys() >= set(around_db):
        required = RequiredEsno(target, *(by_snr[snr] for snr in around_db))
        if required.below.bler > target >= required.above.bler:  # later runs may have moved them
            return replace(curve, required=required)
    return replace(curve, required=curve.required_esno(target))


def _from_json(path: PathLike) -> list[Curve]:
    try:
        document = read_json(path)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise ValueError(f"it lacks the mark 'format': {FORMAT!r}")
        if document["version"] > VERSION:
            raise ValueError(f"it has format version {document['version']}; upgrade sionna-pcm")
        return list(map(_from_entry, document["curves"]))
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        reason = error if isinstance(error, ValueError) else f"it is damaged ({error!r})"
        raise ValueError(
            f"path must be a result store or curves as JSON, got {str(path)!r}: {reason}"
        ) from None


def _from_entry(entry: JsonDict) -> Curve:
    link = RecordedLink(entry["settings"], entry.get("about", {}) | {"label": entry["label"]})
    points = [point_from_record(record, link) for record in entry["points"]]
    curve = _recorded(link, points)
    required = entry.get("required")
    if not required:
        return curve
    if "points" not in required:
        return replace(curve, required=RecordedEsno.of(required, points))
    around = (point_from_record(record, link) for record in required["points"])
    return replace(curve, required=RequiredEsno(required["target_bler"], *around))
