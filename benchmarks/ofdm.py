"""BICM and `scheme="auto"` beside 5G LDPC on OFDM slots made of Sionna's blocks."""

import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from study import Study

import sionna_pcm as pcm

KNOWN = {"estimation": "known"}
# The model, resource blocks, bits a symbol, and the slot's other settings.
TUNED_ON = [
    ("TDL-C", 4, 6, {}),
    ("TDL-C", 12, 6, {}),
    ("TDL-C", 4, 6, KNOWN),
    ("TDL-C", 4, 6, {"num_rx_antennas": 2, **KNOWN}),
    ("TDL-C", 4, 6, {"num_rx_antennas": 4}),
    ("TDL-C", 4, 6, {"num_rx_antennas": 4, "num_streams": 2, **KNOWN}),
    ("TDL-C", 4, 6, {"normalize": False, **KNOWN}),
]
HELD_OUT = [
    ("TDL-A", 2, 4, {"num_rx_antennas": 2, "delay_spread": 100e-9}),
    ("TDL-B", 2, 8, {"num_rx_antennas": 2, **KNOWN}),
    ("CDL-B", 2, 6, {"num_rx_antennas": 4, "num_streams": 2, **KNOWN}),
    ("UMi", 2, 4, KNOWN),
]
STEP_DB = 0.5
BLOCKS = {0.1: 3000, 0.01: 10_000}


def two_user_umi() -> Any:
    from sionna.phy import config
    from sionna.phy.channel import gen_single_sector_topology
    from sionna.phy.channel.tr38901 import AntennaArray, UMi

    config.seed = 1
    user, base = (AntennaArray(1, n, "single", "V", "omni", 3.5e9) for n in (1, 4))
    model = UMi(3.5e9, "low", user, base, "uplink", always_generate_lsp=True)
    model.set_topology(*gen_single_sector_topology(210, 2, "umi"))
    return model


def crossing(simulator: Any, link: Any, target: float, blocks: int, start_db: float) -> float:
    """With a fixed number of blocks on a fixed grid, every scheme meets the very same slots."""

    def bler(esno_db: float) -> float:
        return simulator.point(link, esno_db, target_errors=blocks, max_blocks=blocks).bler

    low = STEP_DB * np.floor(start_db / STEP_DB)
    while bler(low) < target:
        low -= STEP_DB
    while bler(low + STEP_DB) >= target:
        low += STEP_DB
    return low + STEP_DB * np.log(bler(low) / target) / np.log(bler(low) / bler(low + STEP_DB))


def measure(study: Study, case: tuple[str, int, int, dict[str, Any]]) -> list[dict[str, Any]]:
    model, resource_blocks, m, options = case
    slot = pcm.OFDMSlot(two_user_umi() if model == "UMi" else model, resource_blocks, **options)
    size, records = (m * slot.num_symbols // 2, slot.num_symbols, f"{2**m}qam"), []
    ldpc, bicm = (
        pcm.LDPCLink(*size, channel=slot),
        pcm.construct(*size, scheme="bicm", channel=slot),
    )
    with study.simulator(num_workers=1, progress=False) as simulator:
        for target, blocks in list(BLOCKS.items())[: 1 if study.quick else None]:
            started = time.perf_counter()
            auto = pcm.construct(
                *size, scheme="auto", shaping=True, channel=slot, target_bler=target
            )
            seconds = round(time.perf_counter() - started)
            needed = partial(
                crossing, simulator, target=target, blocks=blocks // (10 if study.quick else 1)
            )
            guess = float(re.findall(r"([-\d.]+) /", auto.reason)[1]) + 0.2
            theirs = needed(ldpc, start_db=guess)
            unshaped, chosen = (
                needed(pcm.MLCLink(code, adaptive=True, channel=slot), start_db=theirs + offset)
                for code, offset in ((bicm, 0.1), (auto, -0.3))
            )
            records.append(
                {
                    "slot": slot.name,
                    "QAM": 2**m,
                    "BLER": target,
                    "5G LDPC": f"{theirs:.2f}",
                    "BICM, unshaped": f"{unshaped - theirs:+.2f}",
                    "auto, shaping allowed": f"{chosen - theirs:+.2f}",
                    "its choice": auto.reason.split(":")[0],
                    "seconds to choose": seconds,
                }
            )
            print(records[-1], flush=True)
    return records


def main() -> None:
    study = Study(__doc__)
    cases = TUNED_ON[:1] if study.quick else TUNED_ON + HELD_OUT
    with ProcessPoolExecutor(2) as pool:  # one process runs one channel call at a time
        results = list(pool.map(partial(measure, study), cases))
    study.table("ofdm", [record for records in results for record in records])


if __name__ == "__main__":
    main()
