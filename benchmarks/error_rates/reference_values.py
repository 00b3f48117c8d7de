"""Checks every value in benchmarks/reference, and fails if one is out of tolerance."""

import csv
from typing import Any

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import ROOT, Study

TOLERANCE_DB = 0.1


def rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((ROOT / "benchmarks/reference" / name).read_text().splitlines()))


def deviation(found: Any, expected: str) -> float:
    return float(np.abs(found - np.array(expected.split(), float)).max())


def check_levels(row: dict[str, str]) -> dict[str, Any]:
    found = pcm.level_statistics(
        row["constellation"], float(row["esno_db"]), labeling=row["labeling"]
    )
    capacity = deviation(found.capacity, row["capacity_per_level"])
    dispersion = deviation(found.dispersion, row["dispersion_per_level"])
    return {
        "case": f"{row['constellation']} {row['labeling']}",
        "capacity_error_bits": capacity,
        "dispersion_error_square_bits": dispersion,
        "ok": max(capacity, dispersion) <= 1e-3,
    }


def check_link(row: dict[str, str], simulator: Any, errors: int) -> dict[str, Any]:
    code = pcm.construct(
        int(row["k"]), int(row["num_symbols"]), row["constellation"], method=row["method"]
    )
    design = deviation(code.design_esno_db, row["design_esno_db"])
    sizes = deviation(code.level_sizes, row["level_sizes"])
    gaps = {
        f"esno_error_at_{percent}_percent_db": simulator.required_esno(
            pcm.MLCLink(code), float(target), target_errors=errors
        ).esno_db
        - float(row[f"esno_db_at_bler_{target}"])
        for target, percent in (("1e-1", 10), ("1e-2", 1))
    }
    return {
        "case": f"{row['case']} {row['constellation']} {row['method']}",
        "design_error_db": design,
        "size_error_bits": sizes,
        **gaps,
        "ok": design <= 0.02 and sizes <= 1 and max(map(abs, gaps.values())) <= TOLERANCE_DB,
    }


def curve_link(case: str) -> Any:
    if case.startswith("ldpc"):
        order = int(case.removeprefix("ldpc-").removesuffix("qam"))
        return pcm.LDPCLink(256 * (order.bit_length() - 1), 512, f"{order}qam")
    if case == "aff3ct":
        return pcm.MLCLink(pcm.construct(512, 1024, "bpsk", crc_degree=None), list_size=1)
    code = pcm.construct(512, 512, "4pam", method="ga", design_esno_db=4.5, crc_degree=None)
    return pcm.MLCLink(code, list_size=1)


def check_curve_point(row: dict[str, str], simulator: Any, errors: int) -> dict[str, Any]:
    """The reference must lie between our curve's values one tolerance to either side."""
    expected = float(row["bler"] or int(row["errors"]) / int(row["blocks"]))
    link, esno_db = curve_link(row["case"]), float(row["esno_db"])
    worse, point, better = (
        simulator.point(link, esno_db + shift, target_errors=count, max_blocks=10**6)
        for shift, count in ((-TOLERANCE_DB, errors // 5), (0, errors), (TOLERANCE_DB, errors // 5))
    )
    return {
        "case": row["case"],
        "esno_db": esno_db,
        "reference_bler": expected,
        "bler": point.bler,
        "bler_low": point.bler_interval[0],
        "bler_high": point.bler_interval[1],
        "ok": better.bler < expected < worse.bler,
    }


def check_ldpc_on_shared_noise(blocks: int) -> dict[str, Any]:
    """The compiled decoder beside Sionna's, block by block."""
    links = [pcm.LDPCLink(1024, 512, "16qam", decoder=name) for name in ("compiled", "sionna")]
    rng, no = np.random.default_rng(0), np.full((blocks, 1), 10**-0.625, np.float32)
    bits = rng.integers(2, size=(blocks, 1024), dtype=np.uint8)
    noise = rng.standard_normal((blocks, 1024), np.float32).view(np.complex64)
    y = links[0].encode(bits) + noise * np.sqrt(no / 2)
    pieces = np.array_split(np.arange(blocks), -(-blocks // 64))
    ours, theirs = (
        np.concatenate([(link.decode(y[i], no[i])[0] != bits[i]).any(axis=1) for i in pieces])
        for link in links
    )
    differing = int((ours != theirs).sum())
    return {
        "case": "16qam at 6.25 dB",
        "blocks": blocks,
        "compiled_errors": int(ours.sum()),
        "sionna_errors": int(theirs.sum()),
        "differing_blocks": differing,
        "ok": differing <= 1 + 0.05 * theirs.sum(),
    }


def main() -> None:
    study = Study(__doc__)
    with study.simulator() as simulator:
        run = simulator, study.errors(300)
        tables = {
            "reference_levels": [check_levels(row) for row in rows("levels.csv")],
            "reference_links": [check_link(row, *run) for row in study.cases(rows("links.csv"))],
            "reference_curves": [
                check_curve_point(row, *run) for row in study.cases(rows("curves.csv"))
            ],
            "reference_ldpc": [check_ldpc_on_shared_noise(4 if study.quick else 2048)],
        }
    for name, records in tables.items():
        study.table(name, records)
    faulty = [record for records in tables.values() for record in records if not record["ok"]]
    if faulty and not study.quick:  # so few errors say nothing
        raise SystemExit(f"These are out of tolerance: {faulty}")


if __name__ == "__main__":
    main()
