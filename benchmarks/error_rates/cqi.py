"""Whether a CQI keeps its promise. With --refit, it first measures the table that loops use."""

import warnings
from importlib import resources
from pathlib import Path

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import rounded
from sionna_pcm.loop import cqi
from sionna_pcm.loop.needs import need_of
from sionna_pcm.simulation.reports import csv_text

TABLE_LENGTHS = 36, 72, 144, 288, 576, 1152, 2304, 4608, 9216, 36864
# Below the promised 0.1, to cover the trial's noise and the lengths between.
FITTED_BLER = 0.05
CHECKED_LENGTHS = 576, 132, 156, 624, 1500, 3456


def link_of(number: int, length: int) -> pcm.LDPCLink:
    m, rate = cqi.ENTRIES[number - 1]
    # The shortest slots cannot hold the highest rates beside a CRC.
    k = min(int(rate * m * length), int(0.95 * m * length) - 16)
    return pcm.LDPCLink(k, length, f"{1 << m}qam", crc_degree="CRC16")


def refit() -> None:
    records = []
    for length in TABLE_LENGTHS:
        blocks = min(max((1 << 20) // length, 120), 3000)
        for number in range(1, 1 + len(cqi.ENTRIES)):
            need = need_of(link_of(number, length), FITTED_BLER, blocks)
            records.append({"num_symbols": length, "cqi": number} | need._asdict())
        print(f"{length} symbols are done", flush=True)
    Path(str(resources.files("sionna_pcm.loop") / cqi.NEEDS_FILE)).write_text(csv_text(records))


def main() -> None:
    study = Study(__doc__, ("--refit", "write the package's table anew"))
    warnings.simplefilter("ignore", pcm.DesignWarning)
    if study.options.refit:
        refit()
    records = []
    blocks = 20 if study.quick else 2000
    with study.simulator(progress=False) as simulator:
        for length in study.cases(CHECKED_LENGTHS):
            for number, need in study.cases(enumerate(cqi.needs_at(length), 1)):
                limits = {"target_errors": blocks, "max_blocks": blocks}
                point = simulator.point(link_of(number, length), need.flat_db, **limits)
                figures = {"sinr_db": rounded(need.flat_db), "bler": rounded(point.bler, 3)}
                records.append({"num_symbols": length, "cqi": number} | figures)
    study.table("cqi", records)


if __name__ == "__main__":
    main()
