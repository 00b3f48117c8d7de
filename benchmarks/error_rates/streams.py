"""Streams as levels, beside 5G's one codeword behind Sionna's detectors. Es/N0 is the total."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.shared import stream_links as links
from benchmarks.shared.flat_mimo import FlatRayleigh, IteratedLink
from benchmarks.shared.slot_thresholds import Need, failing, lead, need
from benchmarks.shared.stream_links import CANCELLED, CAPACITY, EP, KBEST, LMMSE, OURS, SHAPED
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record
from sionna_pcm.construction.streams.constellations import suitable_bits
from sionna_pcm.construction.theory.statistics import shannon_limit_db
from sionna_pcm.links.streams import VectorLink

SLOTS = {0.1: 400, 0.01: 1600}  # by the BLER
FEWER_FOR_KBEST = 2  # it takes some hundred times as long as the others
FEWER_WHEN_WIDE = 3
VECTORS = 256  # of a block on i.i.d. fading
NEAR_ML = EP, KBEST, links.ITERATED


class Case(NamedTuple):
    model: str
    resource_blocks: int
    streams: int
    antennas: int
    loads: tuple[int, ...]  # in bits a vector
    is_precoded: bool = False
    speed_kmh: float = 3.6
    designed_for: str | None = None
    scheme: str = "auto"  # of our codes
    blers: tuple[float, ...] = tuple(SLOTS)

    def slot(self, streams: int, model: str | None = None, **more: Any) -> Any:
        if self.is_precoded:
            more |= {"num_tx_antennas": self.streams, "precoding": "wideband"}
        size = self.resource_blocks, streams, self.antennas
        return links.practical_slot(model or self.model, *size, speed=self.speed_kmh / 3.6, **more)


CASES = {
    "4x4 TDL-C": Case("TDL-C", 4, 4, 4, (12, 18)),
    "2x2 TDL-C": Case("TDL-C", 4, 2, 2, (4, 8)),
    "2x4 CDL-B": Case("CDL-B", 4, 2, 4, (6, 10)),
    "2x4 CDL-B, precoded": Case("CDL-B", 4, 2, 4, (6, 10), is_precoded=True),
    "4x4 CDL-C": Case("CDL-C", 24, 4, 4, (8, 14)),
    "4x4 CDL-C, precoded": Case("CDL-C", 24, 4, 4, (8, 14), is_precoded=True),
    "4x4 CDL-C, BICM": Case("CDL-C", 24, 4, 4, (8, 14), scheme="bicm", blers=(0.01,)),
    "4x4 TDL-C, 120 km/h": Case("TDL-C", 4, 4, 4, (12,), speed_kmh=120, blers=(0.1,)),
    "4x4 TDL-C, designed for CDL-C": Case(
        "TDL-C", 4, 4, 4, (12,), designed_for="CDL-C", blers=(0.1,)
    ),
}
MAIN_CASE = next(iter(CASES))


class Measured(NamedTuple):
    need: Need
    streams: int  # of the slot
    about: Record


def names_for(title: str, bler: float) -> list[str]:
    if CASES[title].designed_for:
        return [OURS, SHAPED]
    if CASES[title].scheme != "auto":
        return [CANCELLED, OURS, SHAPED]
    names = [CAPACITY, CANCELLED, OURS, SHAPED, LMMSE, EP, KBEST]
    if bler == 0.1 and title == MAIN_CASE:
        names += [links.LIST_OF_8, links.LIST_OF_32, links.SHAPED_CANCELLED]
    return names


def with_best_streams(case: Case, make: Callable[[Any], VectorLink]) -> VectorLink:
    """Behind a precoder, fewer streams have all the power and the pilots. Else the link chooses."""
    best = make(case.slot(case.streams))
    for streams in range(case.streams - 1, 0, -1) if case.is_precoded else ():
        try:
            fewer = make(case.slot(streams))
        except ValueError:  # so few cannot carry the payload
            break
        if expected_db(fewer) >= expected_db(best):
            break
        best = fewer
    return best


def expected_db(link: VectorLink) -> float:
    return link.about()["design_esno_db"] + power_db(link.num_streams)


def power_db(streams: int) -> float:
    return float(10 * np.log10(streams))


def on_slots(study: Study, title: str, load: int, bler: float) -> dict[str, Measured]:
    case = CASES[title]._replace(resource_blocks=1) if study.quick else CASES[title]
    k = load * case.slot(case.streams).num_symbols
    slots = 10 if study.quick else SLOTS[bler]
    slots //= FEWER_WHEN_WIDE if case.resource_blocks >= 24 else 1
    start_db = shannon_limit_db(load / case.streams)
    found: dict[str, Measured] = {}
    streams = case.streams
    for name in study.cases(names_for(title, bler), 3):
        if name == CAPACITY:
            found[name] = capacity(case, k, slots, study.bler(bler), start_db)
            continue
        if name in links.RECEIVERS:
            link = with_best_streams(case, partial(rival, case, name, k, study.bler(bler)))
            streams = link.num_streams if name == CANCELLED else streams
            start_db = link.about()["design_esno_db"] + 1
        else:  # on as many streams as cancelled LDPC
            design = case.designed_for and case.slot(streams, case.designed_for)
            link = links.link_of(
                name, k, case.slot(streams), study.bler(bler), design, scheme=case.scheme
            )
            if CANCELLED in found:
                start_db = found[CANCELLED].need.foot_db - power_db(streams) + 0.5
        own_slots = slots // (FEWER_FOR_KBEST if name == KBEST else 1)
        found[name] = measured(link, own_slots, study.bler(bler), start_db)
        print(title, load, bler, name, found[name].need.record(), flush=True)
    return found


def rival(case: Case, name: str, k: int, bler: float, slot: Any) -> VectorLink:
    uses_all = case.is_precoded and name in (LMMSE, EP, KBEST)
    layers = slot._vector_dimensions().num_streams if uses_all else None
    return links.link_of(name, k, slot, bler, num_layers=layers)


def capacity(case: Case, k: int, slots: int, bler: float, start_db: float) -> Measured:
    bounds = []
    for streams in range(1 if case.is_precoded else case.streams, case.streams + 1):
        fails = links.in_outage(case.slot(streams, estimation="known"), k)
        bound = need(fails, slots, bler, start_db, 0.25).shifted(power_db(streams))
        bounds.append(Measured(bound, streams, {}))
    return min(bounds, key=lambda bound: bound.need.overall_db)


def measured(
    link: VectorLink, slots: int, bler: float, start_db: float, step_db: float = 0.25
) -> Measured:
    own = need(failing(link), slots, bler, start_db, step_db)
    about = link.settings() | link.about()
    return Measured(own.shifted(power_db(link.num_streams)), link.num_streams, about)


def on_rayleigh(study: Study, load: int, bler: float) -> dict[str, Measured]:
    channel = FlatRayleigh(32 if study.quick else VECTORS, 4, 4)
    k = load * channel.num_symbols
    slots = 10 if study.quick else SLOTS[bler] * 3 // 4
    search = slots, study.bler(bler)
    start_db = shannon_limit_db(load / 4)
    bound = need(links.in_outage(channel, k), *search, start_db, 0.125)
    found = {CAPACITY: Measured(bound.shifted(power_db(4)), 4, {})}
    for name in study.cases((CANCELLED, OURS, SHAPED, LMMSE, EP, KBEST), 2):
        link = links.link_of(name, k, channel, study.bler(bler))
        start_db = link.about().get("design_esno_db", start_db - 1) + 1
        own_slots = slots // (FEWER_FOR_KBEST if name == KBEST else 1)
        found[name] = measured(link, own_slots, study.bler(bler), start_db, 0.125)
        print("Rayleigh", load, bler, name, found[name].need.record(), flush=True)
    pilots = [
        (measured(link, 5 if study.quick else 30, 0.3, start_db), link)
        for link in (IteratedLink(k, channel, m) for m in suitable_bits(load / 4, 0.6, 2))
    ]
    pilot, link = min(pilots, key=lambda pair: pair[0].need.overall_db)
    start_db = pilot.need.overall_db - power_db(4)
    return found | {links.ITERATED: measured(link, *search, start_db, 0.125)}


def records(found: dict[str, Measured], setting: Record) -> list[Record]:
    def best_of(names: Sequence[str]) -> Need | None:
        needs = [found[name].need for name in names if name in found]
        return min(needs, key=lambda own: own.overall_db, default=None)

    rivals = {
        "over_lmmse": best_of([LMMSE]),
        "over_near_ml": best_of(NEAR_ML),
        "over_cancelled": best_of([CANCELLED]),
        "over_capacity": best_of([CAPACITY]),
    }
    rows = []
    for name, own in found.items():
        constellations = own.about.get("constellation")
        layers = own.about.get("layers") or list(filter(None, own.about.get("payloads", ())))
        row = setting | {"link": name, "streams": len(layers) or own.streams}
        row |= {"constellations": constellations} | own.need.record()
        for column, theirs in rivals.items():
            unknown = {f"{column}_db": None, f"{column}_margin_db": None}
            row |= lead(column, own.need, theirs) if theirs else unknown
        rows.append(row)
    return rows


def add(
    study: Study, table: str, setting: Record, measure: Callable[[], dict[str, Measured]]
) -> None:
    """With --resume, a setting that the table has is not measured again."""
    rows = study.read(table) if (study.data / f"{table}.csv").exists() else []
    others = [row for row in rows if any(row[name] != x for name, x in setting.items())]
    if len(others) == len(rows) or not study.options.resume:
        study.save(table, others + records(measure(), setting))


def main() -> None:
    parts = ["i.i.d. Rayleigh", *CASES]
    study = Study(
        __doc__,
        ("--only", "these cases", {"nargs": "+", "choices": parts, "metavar": "CASE"}),
        ("--bler", "only this one", {"type": float, "choices": list(SLOTS)}),
        ("--resume", "keep the rows that the tables have"),
    )
    for bler in study.cases([study.options.bler] if study.options.bler else SLOTS):
        for title in study.options.only or study.cases(parts, 2):
            case = CASES.get(title)
            for load in study.cases(case.loads if case else (8, 12, 16)):
                setting = {"case": title, "bits_a_vector": load, "bler": bler}
                if case is None:
                    add(study, "streams_rayleigh", setting, partial(on_rayleigh, study, load, bler))
                elif bler in case.blers:
                    add(
                        study, "streams_slots", setting, partial(on_slots, study, title, load, bler)
                    )


if __name__ == "__main__":
    main()
