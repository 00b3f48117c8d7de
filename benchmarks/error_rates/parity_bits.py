"""What parity bits and PAC codes gain on short packets, and what they leave undetected."""

from typing import Any

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, esno_columns, rounded

TARGET, LIST_SIZE = 0.001, 32
SIZES = [
    *((32, 32, "qpsk"), (64, 64, "qpsk"), (256, 256, "qpsk")),
    *((128, 64, "16qam"), (32, 11, "64qam"), (256, 85, "64qam")),
]
DESIGNS = [("CRC11", 0), ("CRC11", "auto"), ("CRC6", 0), (None, 0), (None, "auto")]


def measured(study: Study, link: pcm.MLCLink) -> Record:
    """The Es/N0 for the target, and the errors of the two points around it."""
    with study.simulator() as simulator:
        required = simulator.required_esno(link, study.bler(TARGET), target_errors=study.errors(80))
    points = required.below, required.above
    return esno_columns(required) | {
        "ebno_db": rounded(required.ebno_db),
        "limit_esno_db": rounded(link.limit_esno_db(TARGET)),
        "block_errors": sum(point.block_errors for point in points),
        "undetected_errors": sum(point.undetected_errors for point in points),
    }


def binary(study: Study) -> None:
    """(128, 64) on BPSK without a CRC. The PAC code has Reed-Muller positions."""
    heavy_rows = [i for i in range(128) if i.bit_count() >= 4]
    pac = pcm.MLCPolarCode([heavy_rows], 128, "bpsk", crc_degree=None, precoder=0o133)
    designed = pcm.construct(64, 128, "bpsk", crc_degree=None, parity_bits="auto")
    cases = [("PAC", pac, 32), ("auto", designed, 32), ("PAC", pac, 256), ("auto", designed, 1024)]
    records = [
        {"code": name, "list_size": size} | measured(study, pcm.MLCLink(code, list_size=size))
        for name, code, size in study.cases(cases, 2)
    ]
    study.table("parity_bits_binary", records)


def gains(study: Study) -> None:
    records = []
    for k, num_symbols, constellation in study.cases(SIZES):
        for crc, parity_bits in DESIGNS:
            size: dict[str, Any] = {
                "k": k,
                "num_symbols": num_symbols,
                "constellation": constellation,
            }
            code = pcm.construct(**size, crc_degree=crc, parity_bits=parity_bits)
            design = {"crc_degree": crc or "none", "parities": sum(code.parity_sizes)}
            records.append(size | design | measured(study, pcm.MLCLink(code, list_size=LIST_SIZE)))
    study.table("parity_bits_gains", records)


if __name__ == "__main__":
    Study.run_parts(__doc__, binary, gains)
