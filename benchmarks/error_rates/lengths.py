"""Any length and channel: rate matching, the order beyond 1024, wide slots, and fading."""

from functools import partial
from typing import Any

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import CONVERGED, Study
from benchmarks.shared.tables import Record, esno_columns, rounded
from sionna_pcm.baselines.schemes import scheme_link

TARGET = 0.01


def gaps_to_the_limit(study: Study, simulator: Any) -> list[Record]:
    lengths = study.cases((128, 156, 256, 300, 512, 600, 624, 1024, 1872, 2048), 2)
    records, target = [], study.bler(TARGET)
    for constellation, m in study.cases([("qpsk", 2), ("16qam", 4), ("64qam", 6), ("256qam", 8)]):
        for length in lengths:
            link = pcm.MLCLink(pcm.construct(m * length // 2, length, constellation))
            required = simulator.required_esno(link, target, target_errors=study.errors(150))
            gap_db = rounded(required.esno_db - link.limit_esno_db(target))
            records.append(
                {"constellation": constellation, "num_symbols": length, "gap_db": gap_db}
            )
    return records


def by_polarization_weight(code: pcm.MLCPolarCode) -> pcm.MLCPolarCode:
    digits = np.arange(code.num_symbols)[:, None] >> np.arange(14) & 1
    order = np.argsort(digits @ 2 ** (np.arange(14) / 4))
    return pcm.MLCPolarCode(
        [order[len(order) - size :] for size in code.level_sizes], code.num_symbols, code.points
    )


def long_orders(study: Study, simulator: Any) -> list[Record]:
    records = []
    for length in study.cases((2048, 16_384)):
        ours = pcm.construct(2 * length, length, "16qam")
        codes = {
            "threshold order": ours,
            "polarization weight": by_polarization_weight(ours),
            "GA": pcm.construct(2 * length, length, "16qam", method="ga"),
        }
        for name, code in codes.items():
            link = pcm.MLCLink(code, list_size=8)
            found = simulator.required_esno(
                link, study.bler(TARGET), target_errors=study.errors(100)
            )
            records.append({"num_symbols": length, "order": name} | esno_columns(found))
    return records


def fading_designs(study: Study, simulator: Any) -> list[Record]:
    size, channel = (96, 32, "64qam") if study.quick else (1536, 512, "64qam"), "rayleigh"
    design = {"channel": channel, "ldpc_iterations": CONVERGED}
    names = "rf2", "bicm", "ldpc-crc", "shaped", "bicm-shaped", "ldpc-shaped"
    links = {"rf2 designed for AWGN": pcm.MLCLink(pcm.construct(*size), channel=channel)}
    links |= {name: scheme_link(name, *size, **design) for name in study.cases(names, 3)}
    target, errors = study.bler(TARGET), study.errors(100)
    return [
        {"link": name} | esno_columns(simulator.required_esno(link, target, target_errors=errors))
        for name, link in links.items()
    ]


def wide_slots(study: Study, simulator: Any) -> list[Record]:
    """273 resource blocks, beside LDPC segmented as in NR."""
    records, length = [], (1 if study.quick else 273) * 156
    for m in study.cases((4, 6)):
        size = m * length // 2, length, f"{2**m}qam"
        design = partial(pcm.construct, *size, crc_degree="CRC24C")
        links = {
            "5G LDPC": pcm.LDPCLink.best(*size, crc_degree="CRC24A"),
            "MLC": pcm.MLCLink(design()),
            "BICM": pcm.MLCLink(design(scheme="bicm")),
            "MLC, shaped": pcm.MLCLink(design(shaping=True)),
        }
        for name, link in links.items():
            found = simulator.required_esno(link, 0.1, target_errors=study.errors(30))
            records.append({"constellation": size[2], "link": name} | esno_columns(found))
    return records


def main() -> None:
    measures = {x.__name__: x for x in (gaps_to_the_limit, long_orders, wide_slots, fading_designs)}
    study = Study(__doc__, ("--only", "these tables", {"nargs": "+", "choices": measures}))
    with study.simulator() as simulator:
        for name in study.options.only or measures:
            study.table(name, measures[name](study, simulator))


if __name__ == "__main__":
    main()
