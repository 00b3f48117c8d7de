"""Repairs in later payloads beside HARQ on part of a slot, with and without prediction."""

from collections.abc import Sequence

import matplotlib.pyplot as plt

from benchmarks.shared import paired_loops as paired
from benchmarks.shared import repair_links as links
from benchmarks.shared.repair_links import OURS, SHAPED, SHAPED_SIZED, SIZED, Case, Margins, loop_of
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, where
from sionna_pcm.simulation.plots.styles import scheme_style

SEEDS = 4  # each has its own tuning, and its own counted draws
BLOCKS_A_SEED = 2016
TUNING_BLOCKS = 720  # for each set of margins
FEWER_BLOCKS = {24: 2, 106: 6}  # by the resource blocks: a wide slot is slow, and varies less
MOST_LOST = 0.01
SAFER_DB = 0.4
# Our repairs are tuned with a list of 32. Other lists need this much more, in dB.
MORE_DB = {links.LIST_OF_32: 0.0, OURS: -0.15, SHAPED: -0.15}
UNLIMITED = (links.WHOLE_SLOTS,)  # it may lose any share of its blocks
MAIN_LINKS = SIZED, OURS, SHAPED_SIZED, SHAPED
SPEEDS = tuple(
    Case(kmh, is_predicted) for is_predicted in (True, False) for kmh in (0, 10, 30, 120)
)
SHAPED_CASES = Case(0, is_predicted=True), Case(30, is_predicted=True), Case(30)


def blocks_in(case: Case, blocks: int) -> int:
    return blocks // FEWER_BLOCKS.get(case.resource_blocks, 1)


def tuned_margins(study: Study, link: str, case: Case, seed: int) -> Margins:
    # Margins count from what a link's own decoder needs, so a quicker decoder can find them.
    quicker = {"list_size": 32} if link in MORE_DB else {}
    quicker |= {"ldpc_iterations": 20} if link == links.WHOLE_SLOTS else {}
    loop = loop_of(study, link, case, **quicker)
    margins = Margins.of(paired.tuned(study, loop, blocks_in(case, TUNING_BLOCKS), seed=seed))
    if link not in MORE_DB:
        return margins
    return margins.more(backoff_db=MORE_DB[link], request_db=MORE_DB[link])


def run(study: Study, link: str, case: Case) -> paired.Runs:
    """A link that loses too many of the counted blocks is run again with more margin."""
    margins = [tuned_margins(study, link, case, seed) for seed in study.cases(range(SEEDS), 2)]
    while True:
        loops = [loop_of(study, link, case, **of_seed.keywords()) for of_seed in margins]
        runs = paired.runs(study, loops, blocks_in(case, BLOCKS_A_SEED))
        if link in UNLIMITED or study.quick or runs.total.share_lost <= MOST_LOST:
            return runs
        safer_db = SAFER_DB * max(100 * runs.total.share_lost - 0.5, 1)
        margins = [of_seed.more(backoff_db=safer_db) for of_seed in margins]


def measure(study: Study, case: Case, names: Sequence[str]) -> list[Record]:
    """The first of the links is sized HARQ. A shaped link also has its lead over shaped LDPC."""
    runs = {link: run(study, link, case) for link in study.cases(names, 2)}
    per_db = paired.slope(study, runs[SIZED].loop, blocks_in(case, TUNING_BLOCKS))
    return [
        case._asdict()
        | {"link": link}
        | runs[link].record()
        | Margins.of(runs[link].loop)._asdict()
        | paired.lead("sized", runs[link], runs[SIZED], per_db)
        | paired.lead("alike", runs[link], runs[SHAPED_SIZED if "shaped" in link else SIZED])
        for link in runs
    ]


def table(study: Study, name: str, cases: Sequence[tuple[Case, Sequence[str]]]) -> None:
    records: list[Record] = []
    for case, names in study.cases(cases):
        records += measure(study, case, names)
        study.save(f"repair_{name}", records)
    study.table(f"repair_{name}", records)


def speeds(study: Study) -> None:
    table(study, "speeds", [(x, MAIN_LINKS[: 4 if x in SHAPED_CASES else 2]) for x in SPEEDS])


def protocols(study: Study) -> None:
    names = SIZED, links.WHOLE_SLOTS, links.REPAIRED_LDPC, links.LIST_OF_32
    table(study, "protocols", [(Case(), names)])


def variants(study: Study) -> None:
    """Each differs from a case at 30 km/h in one way."""
    cases = (
        Case(is_predicted=True, feedback_errors_percent=1),
        Case(is_predicted=True, believed_kmh=15),
        Case(is_predicted=True, antennas=2),
        Case(is_predicted=True, resource_blocks=24),
        Case(is_predicted=True, resource_blocks=106),
        Case(resource_blocks=24),
        Case(deadline_rounds=2),
        Case(deadline_rounds=16),
    )
    table(study, "variants", [(case, (SIZED, OURS)) for case in cases])


def plot(study: Study) -> None:
    rows = study.read("repair_speeds")
    schemes = {SIZED: "LDPC", OURS: "MLC", SHAPED_SIZED: "shaped LDPC", SHAPED: "shaped MLC"}
    figure, (top, bottom) = plt.subplots(2, figsize=(7.2, 6), layout="constrained", sharex=True)
    for index, (link, scheme) in enumerate(schemes.items()):
        of_link = where(rows, link=link)
        cases = (Case(row["speed_kmh"], row["is_predicted"]) for row in of_link)
        places = [SPEEDS.index(case) + 0.12 * (index - 1.5) for case in cases]
        throughput, gain, margin = ([row[name] for row in of_link] for name in _PLOTTED)
        style = scheme_style(scheme) | {"ls": "none", "ms": 6}
        top.plot(places, throughput, **style, label=link)
        bottom.errorbar(places, gain, margin, **style)
    names = (
        f"{x.speed_kmh} km/h,\n{'predicted' if x.is_predicted else 'last report'}" for x in SPEEDS
    )
    bottom.set_xticks(range(len(SPEEDS)), names)
    top.set_ylabel("throughput (bits a symbol)")
    bottom.set_ylabel("lead over unshaped sized HARQ (%)")
    for ax in top, bottom:
        ax.grid(axis="y", alpha=0.4)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    study.figure("repair", figure)


_PLOTTED = "throughput_bits_per_symbol", "over_sized_percent", "over_sized_margin_percent"

if __name__ == "__main__":
    Study.run_parts(__doc__, speeds, protocols, variants, plot, plot=plot)
