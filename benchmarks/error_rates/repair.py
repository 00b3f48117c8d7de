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
FEWER_BLOCKS = {24: 2, 106: 5}  # by the resource blocks: wide slots vary less
MOST_LOST = 0.01
SAFER_DB = 0.4
# Our repairs are tuned with a list of 32. Other lists need this much more, in dB.
MORE_DB = {links.LIST_OF_8: 0.2, links.LIST_OF_32: 0.0, OURS: -0.15, SHAPED: -0.15}
UNLIMITED = links.WHOLE_SLOTS, links.FORESIGHT  # these may lose any share of their blocks
SPEEDS_KMH = 0, 10, 30, 120
MAIN_LINKS = SIZED, OURS, SHAPED_SIZED, SHAPED


def tuned_margins(study: Study, link: str, case: Case, seed: int) -> Margins:
    blocks = TUNING_BLOCKS // FEWER_BLOCKS.get(case.resource_blocks, 1)
    tuned_link = links.LIST_OF_32 if link == links.LIST_OF_8 else link
    # Margins count from what a link's own decoder needs, so a quicker decoder can find them.
    quicker = {"list_size": 32} if link in (*MORE_DB, links.SIZED_BICM) else {}
    quicker |= {"ldpc_iterations": 20} if link == links.WHOLE_SLOTS else {}
    loop = loop_of(study, tuned_link, case, **quicker)
    margins = Margins.of(paired.tuned(study, loop, blocks, seed=seed))
    if link not in MORE_DB:
        return margins
    return margins.more(backoff_db=MORE_DB[link], request_db=MORE_DB[link])


def run(study: Study, link: str, case: Case) -> paired.Runs:
    """A link that loses too many of the counted blocks is run again with more margin."""
    blocks = BLOCKS_A_SEED // FEWER_BLOCKS.get(case.resource_blocks, 1)
    margins = [tuned_margins(study, link, case, seed) for seed in study.cases(range(SEEDS), 2)]
    while True:
        loops = [loop_of(study, link, case, **of_seed.keywords()) for of_seed in margins]
        runs = paired.runs(study, loops, blocks)
        if link in UNLIMITED or study.quick or runs.total.share_lost <= MOST_LOST:
            return runs
        safer_db = SAFER_DB * max(100 * runs.total.share_lost - 0.5, 1)
        margins = [of_seed.more(backoff_db=safer_db) for of_seed in margins]


def measure(study: Study, case: Case, names: Sequence[str]) -> list[Record]:
    """The first of the links is sized HARQ. A shaped link also has its lead over shaped LDPC."""
    runs = {link: run(study, link, case) for link in study.cases(names, 2)}
    blocks = TUNING_BLOCKS // FEWER_BLOCKS.get(case.resource_blocks, 1)
    per_db = paired.slope(study, runs[SIZED].loop, blocks)
    return [
        case._asdict()
        | {"link": link}
        | runs[link].record()
        | Margins.of(runs[link].loop)._asdict()
        | paired.lead("sized", runs[link], runs[SIZED], per_db)
        | paired.lead("alike", runs[link], runs[SHAPED_SIZED if "shaped" in link else SIZED])
        for link in runs
    ]


def table(study: Study, name: str, cases: Sequence[Case], names: Sequence[str]) -> None:
    records: list[Record] = []
    for case in study.cases(cases):
        records += measure(study, case, names)
        study.save(f"repair_{name}", records)
    study.table(f"repair_{name}", records)


def both_ways(*cases: Case) -> list[Case]:
    return [case._replace(is_predicted=x) for case in cases for x in (True, False)]


def speeds(study: Study) -> None:
    table(study, "speeds", both_ways(*map(Case, SPEEDS_KMH)), MAIN_LINKS)


def protocols(study: Study) -> None:
    others = links.WHOLE_SLOTS, links.REPAIRED_LDPC, links.SIZED_BICM
    names = SIZED, *others, links.LIST_OF_8, links.LIST_OF_32, OURS, links.FORESIGHT
    table(study, "protocols", both_ways(Case()), names)


def mishaps(study: Study) -> None:
    """Feedback that fails, and a predictor that is told a wrong speed."""
    cases = both_ways(Case(feedback_errors_percent=1))
    cases += [Case(is_predicted=True, believed_kmh=speed) for speed in (15, 45)]
    table(study, "mishaps", cases, (SIZED, OURS))


def deadlines(study: Study) -> None:
    table(study, "deadlines", [Case(deadline_rounds=x) for x in (2, 16)], (SIZED, OURS))


def other_slots(study: Study) -> None:
    cases = [*both_ways(Case(resource_blocks=24)), Case(antennas=2), Case(resource_blocks=106)]
    table(study, "other_slots", cases, (SIZED, OURS))


def plot(study: Study) -> None:
    rows = study.read("repair_speeds")
    schemes = {SIZED: "LDPC", OURS: "MLC", SHAPED_SIZED: "shaped LDPC", SHAPED: "shaped MLC"}
    figure, axes = plt.subplots(2, 2, figsize=(9, 6.4), layout="constrained", sharey="row")
    for (top, bottom), is_predicted in zip(axes.T, (False, True), strict=True):
        top.set_title("With prediction" if is_predicted else "From the last report")
        for link, scheme in schemes.items():
            own = where(rows, link=link, is_predicted=is_predicted)
            places = [SPEEDS_KMH.index(row["speed_kmh"]) for row in own]
            throughput, gain, margin = ([row[name] for row in own] for name in _PLOTTED)
            top.plot(places, throughput, **scheme_style(scheme), label=link)
            bottom.errorbar(places, gain, margin, **scheme_style(scheme))
        bottom.set_xlabel("speed (km/h)")
    for ax in axes.flat:
        ax.set_xticks(range(len(SPEEDS_KMH)), SPEEDS_KMH)
        ax.grid(alpha=0.4)
    axes[0, 0].set_ylabel("throughput (bits a symbol)")
    axes[1, 0].set_ylabel("lead over LDPC with sized HARQ (%)")
    place = {"loc": "outside lower center", "frameon": False}
    figure.legend(*axes[0, 0].get_legend_handles_labels(), ncols=len(schemes), **place)
    study.figure("repair", figure)


_PLOTTED = "throughput_bits_per_symbol", "over_sized_percent", "over_sized_margin_percent"

if __name__ == "__main__":
    Study.run_parts(__doc__, speeds, protocols, mishaps, deadlines, other_slots, plot, plot=plot)
