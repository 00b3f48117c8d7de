"""Repairs in later payloads beside 5G's HARQ."""

from typing import Any

from benchmarks.shared import paired_loops as paired
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record

USUAL_DEADLINE = 4
CASES = [(30, USUAL_DEADLINE)]  # the speed in km/h, and the deadline of repairs
SEEDS, BLOCKS_A_SEED, BLOCKS_A_USER, TUNING_BLOCKS = 5, 3072, 24, 2016
OURS, THEIRS, STANDARD = "MLC, repaired", "LDPC, repaired", "5G LDPC with HARQ"
MARGINS = "margin_db", "deadline_margins_db", "repair_margin_db"


def measure(study: Study, speed_kmh: int, deadline: int) -> list[Record]:
    slot = paired.practical_slot(1 if study.quick else 4, speed_kmh)
    common = {"report_delay": paired.DELAY, "feedback": "code", "blocks_per_user": BLOCKS_A_USER}

    def loop(scheme: str, own: Any = None, **options: Any) -> Any:
        make = paired.maker(scheme, slot.num_symbols, study.quick, **options)
        return make(slot, **common | (own or {}))

    def margins_of(quicker: Any) -> dict[str, Any]:
        """All sides tune with a quicker decoder than the one that is measured."""
        settings = paired.tuned(study, quicker, TUNING_BLOCKS).settings()
        return {name: settings[name] for name in MARGINS if name in settings}

    # A block is tried several times, so ours take the longer CRC. LDPC has its parity checks.
    repair = {"harq": "repair", "max_transmissions": deadline}
    ours, resend = repair | {"crc_degree": "CRC24C"}, {"max_transmissions": USUAL_DEADLINE}
    own = margins_of(loop("rf2", **ours, list_size=32))
    theirs = margins_of(loop("ldpc-crc", **repair, ldpc_iterations=50))
    standard = margins_of(loop("ldpc-crc", **resend, ldpc_iterations=12))
    loops = {
        OURS: loop("rf2", own, **ours),
        THEIRS: loop("ldpc-crc", theirs, **repair),
        STANDARD: loop("ldpc-crc", standard, **resend),
    }
    if deadline == USUAL_DEADLINE:
        loops[f"{OURS}, list of 32"] = loop("rf2", own, **ours, list_size=32)
        shorter = own | {"margin_db": own["margin_db"] + 0.2}
        shorter["repair_margin_db"] += 0.2  # about what a list of 8 needs more
        loops[f"{OURS}, list of 8"] = loop("rf2", shorter, **ours, list_size=8)
        bound = loop("rf2", {"report_delay": 0, "feedback": "sinr", "blocks_per_user": None})
        found = paired.tuned(study, bound, TUNING_BLOCKS).margin_db
        loops["MLC with foresight"] = loop(
            "rf2", {"report_delay": 0, "feedback": "sinr", "margin_db": found}
        )
    runs = {name: paired.runs(study, x, SEEDS, BLOCKS_A_SEED) for name, x in loops.items()}
    per_db = paired.slope(study, loop("rf2", own, **ours, list_size=32), TUNING_BLOCKS)
    return [
        {"speed_kmh": speed_kmh, "deadline_rounds": deadline, "link": name}
        | found.record()
        | paired.lead("harq", found, runs[STANDARD], per_db)
        | paired.lead("repaired_ldpc", found, runs[THEIRS], per_db)
        for name, found in runs.items()
    ]


def main() -> None:
    study, records = Study(__doc__), []
    for case in study.cases(CASES):
        records += measure(study, *case)
        study.table("repair_speeds", records)


if __name__ == "__main__":
    main()
