"""Short packets: the 5G control code beside our codes, and which CRC to choose."""

from itertools import product
from typing import Any

import matplotlib.pyplot as plt

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import esno_columns, rounded, where
from sionna_pcm.baselines.control_code import ControlCodeLink
from sionna_pcm.simulation.plots.styles import LIMIT_STYLE, scheme_style

TARGET, LIST_SIZE = 0.01, 8
PAYLOADS = 32, 64, 128, 256, 512
# Payload bits a symbol. At half the label's bits, 512 bits still fit the 5G code's 1,088.
RATES = {"qpsk": 1, "16qam": 2, "64qam": 3}
CRCS = None, "CRC6", "CRC11", "CRC16", "CRC24C"


def links_for(k: int, num_symbols: int, constellation: str) -> dict[str, Any]:
    designs = {"BICM": {"scheme": "bicm"}, "MLC": {}}
    designs |= {} if constellation == "qpsk" else {"shaped MLC": {"shaping": True}}
    return {"5G": ControlCodeLink(k, num_symbols, constellation, LIST_SIZE)} | {
        name: pcm.MLCLink(
            pcm.construct(k, num_symbols, constellation, crc_degree="CRC11", **design),
            list_size=LIST_SIZE,
        )
        for name, design in designs.items()
    }


def schemes(study: Study, simulator: Any) -> None:
    records = []
    for (constellation, rate), k in product(RATES.items(), study.cases(PAYLOADS)):
        size = {"k": k, "num_symbols": round(k / rate), "constellation": constellation}
        links = links_for(**size)
        for name, link in links.items():
            required = simulator.required_esno(
                link, study.bler(TARGET), target_errors=study.errors(300)
            )
            records.append(size | {"link": name} | esno_columns(required))
        limit = rounded(links["MLC"].limit_esno_db(TARGET))
        records.append(size | {"link": "normal approximation", "esno_db": limit, "margin_db": None})
    study.table("short_packets", records)
    plot(study)


def plot(study: Study) -> None:
    records, payloads = study.read("short_packets"), study.cases(PAYLOADS)
    styles = {name: scheme_style(name) for name in ("BICM", "MLC", "shaped MLC")}
    styles = {"normal approximation": LIMIT_STYLE, "5G": scheme_style("5G polar")} | styles
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
    for ax, constellation in zip(axes, RATES, strict=True):
        for name, style in styles.items():
            if own := where(records, constellation=constellation, link=name):
                ax.plot(payloads, [row["esno_db"] for row in own], **style, label=name)
        title = constellation.upper().replace("QAM", "-QAM")
        ax.set(xscale="log", xlabel="Payload bits", title=f"{title}, rate 1/2")
        ax.set_xticks(payloads, map(str, payloads))
        ax.minorticks_off()
        ax.grid(alpha=0.45)
    axes[0].set_ylabel(f"$E_s/N_0$ for BLER {TARGET} (dB)")
    axes[-1].legend(fontsize="small")
    study.figure("short_packets", figure)


def crcs(study: Study, simulator: Any) -> None:
    """Each CRC's Es/N0 for two BLERs, and its errors where CRC11 reaches the first."""
    cases = [(32, 32, "qpsk", 8), (64, 64, "qpsk", 8), (64, 64, "qpsk", 32)]
    cases += [(128, 64, "16qam", 8), (512, 256, "16qam", 8)]
    needs, errors_at_one_snr = [], []
    for *size, list_size in study.cases(cases):
        links = {
            crc: pcm.MLCLink(pcm.construct(*size, crc_degree=crc), list_size=list_size)
            for crc in CRCS
        }
        required = {
            (crc, bler): simulator.required_esno(
                link, study.bler(bler), target_errors=study.errors(errors)
            )
            for crc, link in links.items()
            for bler, errors in ((TARGET, 300), (TARGET / 10, 100))
        }
        esno_db = round(required["CRC11", TARGET].esno_db, 2)
        for crc, link in links.items():
            blocks = 200 if study.quick else 200_000
            point = simulator.point(link, esno_db, target_errors=blocks, max_blocks=blocks)
            case = dict(zip(("k", "num_symbols", "constellation"), size, strict=True))
            case |= {"list_size": list_size, "crc_degree": crc or "none"}
            for bler in (TARGET, TARGET / 10):
                needs.append(case | {"target_bler": bler} | esno_columns(required[crc, bler]))
            counts = {
                "block_errors": point.block_errors,
                "undetected_errors": point.undetected_errors,
            }
            errors_at_one_snr.append(case | {"esno_db": esno_db, "blocks": point.blocks} | counts)
    study.table("short_packets_crc", needs)
    study.table("short_packets_undetected", errors_at_one_snr)


def main() -> None:
    study = Study(__doc__, plot=plot)
    with study.simulator() as simulator:
        schemes(study, simulator)
        crcs(study, simulator)


if __name__ == "__main__":
    main()
