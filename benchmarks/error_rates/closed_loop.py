"""Throughput under link adaptation, with one transmission and reports that are four slots old."""

from typing import NamedTuple

from benchmarks.shared import paired_loops as paired
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record

SEEDS, BLOCKS_A_SEED, TUNING_BLOCKS = 8, 1500, 2000
LDPC, OURS, _ = SCHEMES = "ldpc-crc", "rf2", "bicm"


class Case(NamedTuple):
    speed_kmh: int = 3
    antennas: int = 1
    esno_db: int = 15
    resource_blocks: int = 4
    estimation: str = "lmmse"
    feedback: str = "code"


def measure(study: Study, case: Case, schemes: tuple[str, ...]) -> list[Record]:
    options = {"num_rx_antennas": case.antennas, "estimation": case.estimation}
    width = 1 if study.quick else case.resource_blocks
    slot, runs = paired.practical_slot(width, case.speed_kmh, **options), {}
    fewer = 2 if case.resource_blocks > 4 else 1  # wide slots vary less
    for scheme in study.cases(schemes, 2):
        loop = paired.best_loop(
            study, scheme, slot, report_delay=paired.DELAY, feedback=case.feedback
        )
        loop = paired.tuned(study, loop, TUNING_BLOCKS // fewer, case.esno_db)
        runs[scheme] = paired.runs(study, [loop] * SEEDS, BLOCKS_A_SEED // fewer, case.esno_db)
    per_db = paired.slope(study, runs[LDPC].loop, TUNING_BLOCKS // fewer, case.esno_db)
    return [
        case._asdict()
        | {"scheme": scheme}
        | found.record()
        | paired.lead("ldpc", found, runs[LDPC], per_db)
        for scheme, found in runs.items()
    ]


def table(study: Study, name: str, cases: list[tuple[Case, tuple[str, ...]]]) -> None:
    records: list[Record] = []
    for case in study.cases(cases):
        records += measure(study, *case)
        study.table(name, records)


def main_case(study: Study) -> None:
    cases = [Case(speed, antennas) for antennas in (1, 2) for speed in (0, 3, 10, 30)]
    table(study, "closed_loop", [(case, SCHEMES) for case in cases])


def variants(study: Study) -> None:
    """Each differs from 3 km/h with one antenna in one way."""
    others = [Case(esno_db=5), Case(esno_db=25)]
    others += [Case(estimation="known", feedback="sinr"), Case(estimation="ls")]
    cases = [(case, SCHEMES) for case in (*others, Case(feedback="cqi"))]
    cases += [(Case(resource_blocks=24), (LDPC, OURS)), (Case(), (LDPC, "ldpc"))]
    table(study, "closed_loop_variants", cases)


if __name__ == "__main__":
    Study.run_parts(__doc__, main_case, variants)
