"""Draws the README's plot anew from few blocks. Only the margins are the published ones."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from benchmarks.shared import paired_loops as paired
from benchmarks.shared.repair_links import HARQ, LDPC, OURS, USUAL_DEADLINE, Margins, loop_of
from benchmarks.shared.repair_plots import headline
from benchmarks.shared.study import ROOT, Study
from benchmarks.shared.tables import read_table, where

PUBLISHED = ROOT / "docs" / "results" / "data" / "repair_speeds.csv"
SPEEDS_KMH, SEEDS, USERS, BLOCKS_A_USER = (0, 3, 10, 30, 120), 4, 32, 8


def measure(study: Study, links: tuple[str, ...]) -> dict[tuple[str, int], paired.Runs]:
    found = {}
    for speed in study.cases(SPEEDS_KMH):
        slot = paired.practical_slot(1 if study.quick else 4, speed)
        for link in links:
            (row,) = where(read_table(PUBLISHED), link=link, speed_kmh=speed)
            margins = Margins(*(row[name] for name in Margins._fields))
            loop = loop_of(link, slot, USUAL_DEADLINE, margins, study.quick, BLOCKS_A_USER)
            points = paired.runs(study, loop, SEEDS, USERS * BLOCKS_A_USER).points
            found[link, speed] = paired.Runs(None, points)
            print(f"{link} at {speed} km/h is done", flush=True)
    return found


def main() -> None:
    study, rows = Study(__doc__, folder="out/coarse"), []
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        ours, theirs = pool.map(partial(measure, study), [(OURS,), (HARQ, LDPC)])
    runs = theirs | ours
    for (link, speed), own in sorted(runs.items(), key=lambda item: item[0][1]):
        lead = paired.lead("harq", own, runs[HARQ, speed])
        rows.append({"speed_kmh": speed, "link": link} | own.throughput_record() | lead)
    study.table("headline", rows)
    study.figure("headline", headline(rows))
    print(f"\nThe plot is {study.plots / 'headline.png'}")


if __name__ == "__main__":
    main()
