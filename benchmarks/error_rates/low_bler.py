"""64-QAM down to BLER 1e-6 by adaptive decoding, and what the ladder costs."""

import warnings
from typing import Any

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, curve_records, esno_columns

SIZE = 1536, 512, "64qam"
GRID = np.arange(10, 13, 0.25)


def link(**design: Any) -> Any:
    label = f"MLC RF-II, target_bler={design.get('target_bler', 0.1):g}"
    return pcm.MLCLink(pcm.construct(*SIZE, **design), adaptive=True, label=label)


def ladder_costs(simulator: Any, study: Study) -> list[Record]:
    """A wrong word that a short list lets through passes the CRC, so it counts as undetected."""
    records = []
    for crc_degree, esno_db in (("CRC16", 10.75), ("CRC16", 11), ("CRC11", 10.5), ("CRC6", 10.25)):
        limits = {
            "target_errors": study.errors(50),
            "max_blocks": 100 if study.quick else 25 * 10**6,
        }
        point = simulator.point(link(crc_degree=crc_degree), esno_db, **limits)
        counts = {"block_errors": point.block_errors, "undetected_errors": point.undetected_errors}
        records.append({"crc_degree": crc_degree, "esno_db": esno_db, "bler": point.bler, **counts})
    return records


def main() -> None:
    study, curves, records = Study(__doc__), [], []
    warnings.filterwarnings("ignore", ".*floor of adaptive")  # the tables show it
    floor = study.bler(1e-6)
    with study.simulator() as simulator:
        for measured in (link(), link(target_bler=1e-5)):
            limits = {"target_errors": study.errors(50), "max_blocks": int(25 / floor)}
            curves.append(curve := simulator.curve(measured, GRID, stop_below=floor, **limits))
            cost = {"curve_blocks": sum(point.blocks for point in curve.points)}
            for target in (1e-2, 1e-4, 1e-5, 1e-6):
                found = esno_columns(curve.required_esno(target))
                records.append({"link": curve.label, "target_bler": target} | found | cost)
            print(curve, flush=True)
        study.table("low_bler_ladder", ladder_costs(simulator, study))
    study.table("low_bler_summary", records)
    study.save("low_bler", curve_records(curves))


if __name__ == "__main__":
    main()
