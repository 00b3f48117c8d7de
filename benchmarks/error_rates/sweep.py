"""Random designs: each constructs, has unit energy and nears its limit."""

import warnings
from typing import Any

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.constellations import CONSTELLATIONS
from benchmarks.shared.shared_draws import needed_esno_db
from benchmarks.shared.study import Study
from sionna_pcm.code.crc import crc_length

ENERGY_TOLERANCE = 0.02
# How far above its limit a design may reach BLER 0.1, with one transmission and with several.
WIDEST_GAP_DB = {False: 3.0, True: 4.0}
WIDEST_WARNED_GAP_DB = 7.0  # for MLC under Gray labels with HARQ


def draw_case(seed: int) -> tuple[tuple[int, int, str], dict[str, Any]]:
    rng = np.random.default_rng(seed)

    def pick(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    name, num_symbols = (
        pick(*CONSTELLATIONS, "16qam", "64qam", "256qam"),
        int(rng.integers(100, 700)),
    )
    n = pcm.construct(1, num_symbols, CONSTELLATIONS[name]).n
    scheme = pick("mlc", "bicm")
    options = {
        "scheme": scheme,
        "labeling": "gray" if scheme == "bicm" else pick("sp", "sp", "sp", "gray"),
        "method": pick("rf2", "rf2", "rf1", "ga"),
        "crc_degree": pick("CRC16", "CRC16", "CRC11", "CRC24C", 0x1D5),
        "channel": pick("awgn", "awgn", "rayleigh"),
        "shaping": pick(False, True),
        "interleave": pick(False, True),
        "num_rvs": pick(1, 1, 1, 2, 3, 4),
    }
    if options["num_rvs"] > 1 and not options["shaping"] and (scheme == "bicm" or name == "bpsk"):
        options["harq"] = pick("freezing", "extension")
    return (max(int(rng.uniform(0.04, 0.92) * n) - 16, 40), num_symbols, name), options


def measure(seed: int, blocks: int) -> dict[str, Any]:
    """The worst version's energy, and the distance to the limit after all versions."""
    (k, num_symbols, name), options = draw_case(seed)
    record = {
        "seed": seed,
        "k": k,
        "num_symbols": num_symbols,
        "points": name,
        "harq": "",
    } | options
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".* has no effect under BICM")
        code = pcm.construct(k, num_symbols, CONSTELLATIONS[name], **options)
    rv, channel = tuple(range(code.num_rvs)), options["channel"]
    bits = np.random.default_rng(seed).integers(2, size=(200_000 // num_symbols, k))
    energies = np.mean(np.abs(pcm.Codec(code).encode(bits, rv)) ** 2, axis=(0, 2))
    # The limit of a code over all rounds, on uniform points, with the CRC as payload.
    size = k + crc_length(code.crc_degree), len(rv) * num_symbols, code.points
    whole = pcm.construct(*size, labeling="keep", crc_degree=None)
    limit_db = pcm.normal_approximation_esno_db(whole, 0.1, channel=channel)
    fading = "symbol" if channel == "rayleigh" else None
    (esno_db,) = needed_esno_db(pcm.MLCLink(code), [0.1], blocks, limit_db, rv, fading)
    return record | {
        "shaping": bool(code.shaping),
        "energy": round(float(energies[np.abs(energies - 1).argmax()]), 3),
        "gap_db": round(esno_db - limit_db, 2),
        "remark": str(warned[0].message) if warned else "",
    }


def is_sound(record: dict[str, Any]) -> bool:
    has_unit_energy = abs(record["energy"] - 1) <= ENERGY_TOLERANCE
    is_warned_of = record["remark"].startswith("MLC under Gray labels")
    widest_db = WIDEST_WARNED_GAP_DB if is_warned_of else WIDEST_GAP_DB[record["num_rvs"] > 1]
    return has_unit_energy and record["gap_db"] <= widest_db


def main() -> None:
    study = Study(__doc__)
    records = [measure(seed, 60) for seed in range(6 if study.quick else 240)]
    study.table("sweep", records)
    print(f"Energies within {max(abs(record['energy'] - 1) for record in records):.3f} of 1")
    for has_harq in WIDEST_GAP_DB:
        gaps = [record["gap_db"] for record in records if (record["num_rvs"] > 1) == has_harq]
        print(f"HARQ {has_harq}: {len(gaps)}, median {np.median(gaps):.2f}, widest {max(gaps)} dB")
    if faulty := [record for record in records if not is_sound(record)]:
        raise SystemExit(f"These are not sound: {faulty}")


if __name__ == "__main__":
    main()
