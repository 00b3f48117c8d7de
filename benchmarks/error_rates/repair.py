"""Repairs in later payloads beside 5G's HARQ."""

from typing import Any, NamedTuple

import matplotlib.pyplot as plt

from benchmarks.shared import paired_loops as paired
from benchmarks.shared.repair_links import (
    FORESIGHT,
    HARQ,
    LDPC,
    LISTS,
    OURS,
    USUAL_DEADLINE,
    Margins,
    loop_of,
)
from benchmarks.shared.repair_plots import draw, headline, with_legend
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, where

SEEDS, BLOCKS_A_SEED, TUNING_BLOCKS = 5, 2400, 2016
MOST_LOST, SAFER_DB = 0.01, 0.4
# What each list needs beyond that of 32, which is tuned.
MORE_DB = dict(zip((*LISTS, OURS), (0.2, 0, -0.15), strict=True))


class Case(NamedTuple):
    speed_kmh: int = 30
    deadline_rounds: int = USUAL_DEADLINE
    model: str = "TDL-C"
    resource_blocks: int = 4
    streams: int = 1
    antennas: int = 1


def measure(study: Study, case: Case) -> list[Record]:
    antennas = {"num_rx_antennas": case.antennas, "num_streams": case.streams}
    width = 1 if study.quick else case.resource_blocks
    slot = paired.practical_slot(width, case.speed_kmh, case.model, **antennas)
    fewer = 4 if case.resource_blocks > 4 else 1  # wide slots vary less

    def loop(link: str, margins: Margins | None = None, **quicker: Any) -> Any:
        return loop_of(link, slot, case.deadline_rounds, margins, study.quick, **quicker)

    def tuned(link: str, **quicker: Any) -> Margins:
        return Margins.of(paired.tuned(study, loop(link, **quicker), TUNING_BLOCKS // fewer))

    def run(link: str, margins: Margins) -> paired.Runs:
        """Repairs that lose too many of the counted blocks are run again with more margin."""
        while True:
            found = paired.runs(study, loop(link, margins), SEEDS, BLOCKS_A_SEED // fewer)
            if link in (HARQ, FORESIGHT) or study.quick or found.total.share_lost <= MOST_LOST:
                return found
            margins = margins.more(SAFER_DB * max(100 * found.total.share_lost - 0.5, 1), 0)

    ours, runs = tuned(LISTS[1]), {}
    # LDPC's margins count from what its own decoder needs, so a quicker one can find them.
    runs[HARQ] = run(HARQ, tuned(HARQ, ldpc_iterations=20))
    runs[LDPC] = run(LDPC, tuned(LDPC))
    for link in LISTS[::-1]:
        runs[link] = run(link, ours.more(MORE_DB[link], MORE_DB[link]))
        ours = Margins.of(runs[LISTS[1]].loop)
    runs[OURS] = run(OURS, ours.more(MORE_DB[OURS], MORE_DB[OURS]))
    runs[FORESIGHT] = run(FORESIGHT, tuned(FORESIGHT))
    per_db = paired.slope(study, runs[LDPC].loop, TUNING_BLOCKS // fewer)
    return [
        case._asdict()
        | {"link": link}
        | runs[link].record()
        | Margins.of(runs[link].loop)._asdict()
        | paired.lead("harq", runs[link], runs[HARQ], per_db)
        | paired.lead("repaired_ldpc", runs[link], runs[LDPC], per_db)
        for link in (HARQ, LDPC, *LISTS, OURS, FORESIGHT)
    ]


def table(study: Study, name: str, cases: list[Case]) -> None:
    records: list[Record] = []
    for case in study.cases(cases):
        records += measure(study, case)
        study.table(f"repair_{name}", records)


def speeds(study: Study) -> None:
    table(study, "speeds", [Case(speed) for speed in (0, 3, 10, 30, 60, 120)])


def two_antennas(study: Study) -> None:
    table(study, "two_antennas", [Case(speed, antennas=2) for speed in (0, 10, 30, 120)])


def deadlines(study: Study) -> None:
    table(study, "deadlines", [Case(deadline_rounds=rounds) for rounds in (2, 8, 16)])


def other_slots(study: Study) -> None:
    cases = [Case(resource_blocks=24), Case(model="CDL-B", streams=2, antennas=4)]
    table(study, "other_slots", cases)


def plot(study: Study) -> None:
    one, two = study.read("repair_speeds"), study.read("repair_two_antennas")
    by_deadline = study.read("repair_deadlines") + where(one, speed_kmh=Case().speed_kmh)
    figure, axes = plt.subplots(2, 3, figsize=(12.5, 7), layout="constrained")
    draw(axes[:, 0], one)
    draw(axes[:, 1], two)
    draw(axes[:, 2], by_deadline, "deadline_rounds")
    titles = "One antenna, 4 rounds", "Two antennas, 4 rounds", "One antenna, 30 km/h"
    for ax, title in zip(axes[0], titles, strict=True):
        ax.set_title(title)
    study.figure("repair", with_legend(figure))
    study.figure("headline", headline(one))


if __name__ == "__main__":
    Study.run_parts(__doc__, speeds, two_antennas, deadlines, other_slots, plot, plot=plot)
