"""What the slot's channel estimators cost, how true their `no_eff` is, and a conformance point."""

import warnings
from itertools import product
from typing import Any

import numpy as np
from scipy.constants import speed_of_light
from sionna.phy import config
from sionna.phy.channel import gen_single_sector_topology, tr38901

import sionna_pcm as pcm
from benchmarks.shared.study import CONVERGED, LONG_LIST, Study
from benchmarks.shared.tables import Record, esno_columns, rounded

PILOTS, CARRIER = (2, 11), 3.5e9
ESTIMATORS = "known", "lmmse", "linear", "ls"
SPEEDS_KMH = 3, 30, 120
PAYLOAD, DOPPLER, SHARE_OF_PEAK = 1352, 400, 0.7
# The model, resource blocks, receive antennas, streams, and the slot's other settings.
CHECKED: list[tuple[str, int, int, int, dict[str, Any]]] = [
    ("TDL-C", 4, 1, 1, {}),
    ("TDL-C", 1, 1, 1, {"normalize": False, "pilot_symbols": (2,)}),
    ("TDL-D", 4, 4, 1, {}),
    ("TDL-B100", 25, 4, 2, {}),
    ("TDL-A", 1, 12, 12, {}),
    ("TDL-C", 273, 4, 1, {}),
    ("CDL-B", 4, 4, 1, {}),
    ("CDL-D", 2, 8, 4, {"pilot_symbols": (2, 5, 8, 11)}),
    ("UMi", 4, 4, 2, {}),
    ("UMa", 273, 2, 1, {}),
]
DROPS = 32


def costs(study: Study) -> None:
    """Each link with its default decoder: a row compares estimators, not codes."""
    records = []
    with study.simulator(progress=False) as simulator:
        for speed_kmh, name in product(study.cases(SPEEDS_KMH), ("5G LDPC", "BICM")):
            needs = {}
            for estimation in study.cases(ESTIMATORS, 2):
                options = {"estimation": estimation, "speed": speed_kmh / 3.6}
                slot = pcm.OFDMSlot("TDL-C", 4, num_rx_antennas=2, pilot_symbols=PILOTS, **options)
                size = 2 * slot.num_symbols, slot.num_symbols, "16qam"
                link: Any = pcm.LDPCLink(*size, channel=slot)
                if name == "BICM":
                    code = pcm.construct(*size, scheme="bicm", channel="rayleigh")
                    link = pcm.MLCLink(code, adaptive=True, channel=slot)
                found = simulator.required_esno(link, 0.1, target_errors=study.errors(300))
                needs[estimation] = found.esno_db
                records.append(
                    {"speed_kmh": speed_kmh, "link": name, "estimation": estimation}
                    | esno_columns(found)
                    | {"cost_db": rounded(found.esno_db - needs["known"])}
                )
                print(records[-1], flush=True)
    study.table("receiver_costs", records)


def conformance_link(name: str, estimation: str) -> pcm.HARQLink:
    slot = pcm.OFDMSlot(
        "TDL-B100",
        25,
        num_rx_antennas=2,
        estimation=estimation,
        pilot_symbols=PILOTS,
        normalize=False,
        speed=DOPPLER * speed_of_light / CARRIER,
        carrier_frequency=CARRIER,
        subcarrier_spacing=15e3,
    )
    size = PAYLOAD, slot.num_symbols, "qpsk"
    if name == "5G LDPC":
        options = {"crc_degree": "CRC16", "num_rvs": 4, "num_iter": CONVERGED}
        return pcm.HARQLink(pcm.LDPCLink(*size, **options, channel=slot))
    code = pcm.construct(
        *size, scheme="bicm", channel=slot, num_rvs=4, harq="extension", crc_degree="CRC24C"
    )
    decoding = LONG_LIST if name == "BICM, L=1,024" else {"adaptive": True}
    return pcm.HARQLink(pcm.MLCLink(code, channel=slot, **decoding))


def crossing(simulator: Any, link: pcm.HARQLink, blocks: int, start_db: float) -> Record:
    """Between the two whole decibels around the wanted throughput."""
    wanted = SHARE_OF_PEAK * PAYLOAD / link.num_symbols

    def measure(esno_db: float, blocks: int = blocks) -> Any:
        return simulator.point(link, esno_db, target_errors=blocks, max_blocks=blocks)

    low_db = start_db
    for count in (max(blocks // 20, 8), blocks):  # a few blocks lead the way
        while measure(low_db, count).throughput > wanted:
            low_db -= 1
        while measure(low_db + 1, count).throughput <= wanted:
            low_db += 1
    points = measure(low_db), measure(low_db + 1)
    slope = points[1].throughput - points[0].throughput
    share = (wanted - points[0].throughput) / slope
    margins = [np.ptp(point.throughput_interval) / 2 for point in points]
    margin_db = np.interp(share, (0, 1), margins) / slope
    return {"esno_db": rounded(low_db + share), "margin_db": rounded(margin_db)}


def conformance(study: Study) -> None:
    cases = [
        *product(("5G LDPC", "BICM, L=32", "BICM, L=1,024"), ["lmmse"]),
        *product(("5G LDPC", "BICM, L=32"), ("known", "ls")),
    ]
    records, blocks = [], 8 if study.quick else 2000
    with study.simulator(progress=False) as simulator:
        for name, estimation in study.cases(cases, 2):
            start_db = {"known": -6, "lmmse": -6, "ls": -1}[estimation]
            found = crossing(simulator, conformance_link(name, estimation), blocks, start_db)
            records.append({"link": name, "estimation": estimation, "blocks": blocks} | found)
            print(records[-1], flush=True)
    study.table("receiver_conformance", records)


def slot_of(case: tuple[Any, ...], estimation: str, speed: float) -> pcm.OFDMSlot:
    model, resource_blocks, antennas, streams, options = case
    options = {"estimation": estimation, "pilot_symbols": PILOTS} | options
    if "DL" in model:
        options |= {"num_rx_antennas": antennas, "num_streams": streams, "speed": speed}
        return pcm.OFDMSlot(model, resource_blocks, **options)
    config.seed = 1
    arrays = (tr38901.AntennaArray(1, n, "single", "V", "omni", CARRIER) for n in (1, antennas))
    cell = getattr(tr38901, model)(CARRIER, "low", *arrays, "uplink")
    speeds = {"min_ut_velocity": speed, "max_ut_velocity": speed}
    cell.set_topology(*gen_single_sector_topology(DROPS, streams, model.lower(), **speeds))
    return pcm.OFDMSlot(cell, resource_blocks, **options)


def excess_db(slot: pcm.OFDMSlot, width: int, esno_db: float, calls: int) -> np.ndarray:
    """Each OFDM symbol's squared errors over `no_eff`, on other draws than the receiver learned."""
    blocks = slot.blocks_together * DROPS * max(32 // width // slot.blocks_together, 1)
    levels = np.float32([-3, -1, 1, 3]) / np.float32(10**0.5)
    x = np.random.default_rng(0).choice(levels, (blocks, 2 * slot.num_symbols)).view(np.complex64)
    draws = (slot.draw(x, 10 ** (-esno_db / 10), seed) for seed in range(calls))
    ratios = (np.abs(y - x) ** 2 / no_eff for y, no_eff in draws)
    means = [own.reshape(blocks, -1, 12 * width).mean((0, 2), dtype=float) for own in ratios]
    return 10 * np.log10(np.mean(means, axis=0))


def truth(study: Study) -> None:
    records, calls = [], 1 if study.quick else 8
    for case, estimation, speed_kmh in product(study.cases(CHECKED), ESTIMATORS[1:3], (0, 120)):
        slot = slot_of(case, estimation, speed_kmh / 3.6)
        for esno_db in (0, 18, 35):
            excess = excess_db(slot, case[1], esno_db, calls)
            records.append(
                {"slot": slot.name, "speed_kmh": speed_kmh, "esno_db": esno_db}
                | {"least_excess_db": rounded(excess.min())}
                | {"most_excess_db": rounded(excess.max())}
            )
            print(*records[-1].values(), flush=True)
    study.table("receiver_truth", records)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*(floor of adaptive|no_eff)")  # LS is known to understate
    Study.run_parts(__doc__, costs, conformance, truth)
