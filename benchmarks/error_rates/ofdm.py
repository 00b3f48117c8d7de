"""The adaptive list of 1,024 beside converged LDPC on OFDM slots, unshaped and shaped."""

import re
import warnings
from typing import Any

import numpy as np
from sionna.phy import config
from sionna.phy.channel import ChannelModel, gen_single_sector_topology
from sionna.phy.channel.tr38901 import AntennaArray, UMi

import sionna_pcm as pcm
from benchmarks.shared.fixed_grid import crossing
from benchmarks.shared.study import LONG_LIST, Study
from benchmarks.shared.tables import Record, rounded, where

LMMSE = {"estimation": "lmmse", "pilot_symbols": (2, 11)}
TWO_STREAMS = {"num_rx_antennas": 4, "num_streams": 2}
# The model, resource blocks, bits a symbol, and the slot's other settings.
TUNED_ON = [
    ("TDL-C", 4, 6, {}),
    ("TDL-C", 12, 6, {}),
    ("TDL-C", 4, 6, {"num_rx_antennas": 2}),
    ("TDL-C", 4, 6, {"num_rx_antennas": 4}),
    ("TDL-C", 4, 6, TWO_STREAMS),
    ("TDL-C", 4, 6, {"normalize": False}),
]
HELD_OUT = [
    ("TDL-A", 2, 4, {"num_rx_antennas": 2, "delay_spread": 100e-9}),
    ("TDL-B", 2, 8, {"num_rx_antennas": 2}),
    ("CDL-B", 2, 6, TWO_STREAMS),
    ("UMi", 2, 4, {"name": "UMi, 2 RB, 2x4, LMMSE"}),
]
OTHER_RECEIVERS = [("TDL-C", 4, 6, {"estimation": name}) for name in ("known", "ls")]
BLOCKS = {0.1: 1500, 0.01: 8000}
RIVALS = "ldpc_no_crc", "bicm", "shaped_ldpc", "auto"
QUICK = [("TDL-C", 1, 4, {})]
POOLED_SLOTS = 8400


class PooledUMi(ChannelModel):
    """Picks from slots that were drawn once, since Sionna's UMi takes milliseconds for each."""

    def __init__(self, slots: int) -> None:
        super().__init__()
        config.seed, batch = 1, 210
        user, base = (AntennaArray(1, n, "single", "V", "omni", 3.5e9) for n in (1, 4))
        model = UMi(3.5e9, "low", user, base, "uplink", always_generate_lsp=True)
        model.set_topology(*gen_single_sector_topology(batch, 2, "umi"))
        draws = [model(batch, 1, 30e3) for _ in range(0, slots, batch)]
        self.gains, self.delays = (np.concatenate(column) for column in zip(*draws, strict=True))

    def __call__(self, batch_size: int, num_time_steps: int, _: float) -> tuple[Any, Any]:
        rows = np.random.randint(len(self.gains), size=batch_size)
        return self.gains[rows].repeat(num_time_steps, axis=-1), self.delays[rows]


def measure(study: Study, case: tuple[str, int, int, dict[str, Any]]) -> list[Record]:
    model, resource_blocks, m, options = case
    options = LMMSE | options
    slot = pcm.OFDMSlot(
        PooledUMi(POOLED_SLOTS) if model == "UMi" else model, resource_blocks, **options
    )
    size, records = (m * slot.num_symbols // 2, slot.num_symbols, f"{2**m}qam"), []
    # This column is BICM on every slot, also where `best` would hold a trial.
    bicm = pcm.MLCLink(pcm.construct(*size, scheme="bicm", channel=slot), channel=slot, **LONG_LIST)
    plain = {"ldpc": pcm.LDPCLink.best(*size, channel=slot), "bicm": bicm}
    plain["ldpc_no_crc"] = pcm.LDPCLink.best(*size, channel=slot, crc_degree=None)
    needs: dict[str, float] = {}
    with study.simulator(progress=False) as simulator:
        for target, blocks in study.cases(BLOCKS.items()):
            shaped = {"channel": slot, "shaping": True, "target_bler": target}
            auto = pcm.MLCLink.best(*size, **shaped)
            guess = float(re.findall(r"([-\d.]+) / [-\d.]+", auto.code.reason)[1])
            links = plain | {"auto": auto, "shaped_ldpc": pcm.LDPCLink.best(*size, **shaped)}
            for name, link in links.items():
                count = 100 if study.quick else blocks
                guess = needs[name] = crossing(simulator, link, target, count, guess)
            records.append(
                {"slot": slot.name, "estimation": options["estimation"], "constellation": size[2]}
                | {"target_bler": target, "blocks": count, "ldpc_esno_db": rounded(needs["ldpc"])}
                | {f"{name}_lead_db": rounded(needs["ldpc"] - needs[name]) for name in RIVALS}
                | {"ldpc_chose_shaping": links["shaped_ldpc"].about()["shaped"]}
                | {"auto_choice": auto.code.reason.split(":")[0]}
            )
            print(records[-1], flush=True)
    return records


def summary(records: list[Record]) -> list[Record]:
    """Our lead over LDPC in dB, over the slots with LMMSE estimates."""
    rows = []
    for target in dict.fromkeys(record["target_bler"] for record in records):
        own = where(records, target_bler=target, estimation="lmmse")
        no_crc, bicm, shaped, auto = (np.array([r[f"{x}_lead_db"] for r in own]) for x in RIVALS)
        both = [r["ldpc_chose_shaping"] and r["auto_choice"].startswith("shaped") for r in own]
        comparisons = {
            "BICM over LDPC": bicm,
            "BICM over LDPC without a CRC": bicm - no_crc,
            "auto over LDPC": auto,
            "auto over the better LDPC": auto - np.maximum(shaped, 0),
            "auto over shaped LDPC, where both chose shaping": (auto - shaped)[both],
        }
        rows += [
            {"target_bler": target, "comparison": name, "slots": len(x)}
            | {
                "mean_db": rounded(x.mean()),
                "least_db": rounded(x.min()),
                "most_db": rounded(x.max()),
            }
            for name, x in comparisons.items()
            if len(x)
        ]
    return rows


def main() -> None:
    study = Study(__doc__)
    warnings.filterwarnings("ignore", ".*floor of adaptive")  # the trade-off study measures it
    cases = QUICK if study.quick else TUNED_ON + HELD_OUT + OTHER_RECEIVERS
    records = [record for case in cases for record in measure(study, case)]
    study.table("ofdm", records)
    study.table("ofdm_summary", summary(records))


if __name__ == "__main__":
    main()
