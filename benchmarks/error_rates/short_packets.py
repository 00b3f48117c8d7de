"""Short packets: the 5G control code beside our codes, and which CRC to choose."""

from typing import Any

import matplotlib.pyplot as plt

import sionna_pcm as pcm
from benchmarks.shared.study import Study, with_margin
from sionna_pcm.baselines.control_code import ControlCodeLink
from sionna_pcm.simulation.plots import COLOURS, MARKERS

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
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
    payloads, records = PAYLOADS[:2] if study.quick else PAYLOADS, []
    for ax, (constellation, rate) in zip(axes, RATES.items(), strict=True):
        curves: dict[str, list[float]] = {}
        for k in payloads:
            size = {"k": k, "num_symbols": round(k / rate), "constellation": constellation}
            links, record = links_for(**size), size | {"5G": "", "BICM": "", "MLC": ""}
            for name, link in links.items():
                required = simulator.required_esno(link, TARGET, target_errors=study.errors(300))
                curves.setdefault(name, []).append(required.esno_db)
                record[name] = with_margin(required)
            limit = links["MLC"].limit_esno_db(TARGET)
            curves.setdefault("limit", []).append(limit)
            records.append(record | {"shaped MLC": record.get("shaped MLC", "")})
            records[-1]["normal approximation"] = f"{limit:.2f}"
        ax.plot(payloads, curves.pop("limit"), "--", color="0.35", label="normal approximation")
        for (name, values), colour, marker in zip(curves.items(), COLOURS, MARKERS, strict=False):
            ax.plot(payloads, values, color=colour, marker=marker, ms=4, label=name)
        title = constellation.upper().replace("QAM", "-QAM")
        ax.set(xscale="log", xlabel="Payload bits", title=f"{title}, rate 1/2")
        ax.set_xticks(payloads, map(str, payloads))
        ax.minorticks_off()
        ax.grid(alpha=0.45)
    axes[0].set_ylabel(f"$E_s/N_0$ for BLER {TARGET} (dB)")
    axes[-1].legend(fontsize="small")
    study.table("short_packets", records)
    study.figure("short_packets", figure)


def crcs(study: Study, simulator: Any) -> None:
    """Each CRC's Es/N0 for two BLERs, and its errors where CRC11 reaches the first."""
    cases = [(32, 32, "qpsk", 8), (64, 64, "qpsk", 8), (64, 64, "qpsk", 32)]
    cases += [(128, 64, "16qam", 8), (512, 256, "16qam", 8)]
    records = []
    for *size, list_size in cases[:1] if study.quick else cases:
        links = {
            crc: pcm.MLCLink(pcm.construct(*size, crc_degree=crc), list_size=list_size)
            for crc in CRCS
        }
        required = {
            (crc, bler): simulator.required_esno(link, bler, target_errors=study.errors(errors))
            for crc, link in links.items()
            for bler, errors in ((TARGET, 300), (TARGET / 10, 100))
        }
        esno_db = round(required["CRC11", TARGET].esno_db, 2)
        for crc, link in links.items():
            blocks = study.errors(1000) * 200
            point = simulator.point(link, esno_db, target_errors=blocks, max_blocks=blocks)
            records.append(
                dict(zip(("k", "num_symbols", "constellation"), size, strict=True))
                | {"list_size": list_size, "crc": crc or "none"}
                | {f"esno_db for {p}": with_margin(required[crc, p]) for p in (TARGET, TARGET / 10)}
                | {"esno_db": esno_db, "blocks": point.blocks, "errors": point.block_errors}
                | {"undetected": point.undetected_errors}
            )
    study.table("short_packets_crc", records)


def main() -> None:
    study = Study(__doc__)
    with study.simulator() as simulator:
        schemes(study, simulator)
        crcs(study, simulator)


if __name__ == "__main__":
    main()
