"""A multi-user UMi link after Sionna's PUSCH tutorial, with Sionna's LDPC and with our codes."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import binomtest
from sionna.phy import config
from sionna.phy.channel import ApplyOFDMChannel, GenerateOFDMChannel, gen_single_sector_topology
from sionna.phy.channel.tr38901 import AntennaArray, UMi
from sionna.phy.nr import PUSCHConfig, PUSCHReceiver, PUSCHTransmitter, TBDecoder
from sionna.phy.utils import ebnodb2no

import sionna_pcm as pcm
from benchmarks.shared.drawing import draw_points
from benchmarks.shared.sionna_line import compiled
from benchmarks.shared.study import LONG_LIST, Study
from benchmarks.shared.tables import Record, where
from sionna_pcm.simulation.plots.styles import styles_for

CARRIER, USERS, BATCH_SIZE = 3.5e9, 4, 4
EBNO_DB, MOST_SLOTS = np.arange(0.0, 6.1, 2.0), 160
SCHEMES = "LDPC", "LDPC", "BICM", "shaped BICM", "MLC"  # of the links that `ends` gives


def pusch_configs(resource_blocks: int) -> list[Any]:
    pusch = PUSCHConfig()
    pusch.carrier.subcarrier_spacing, pusch.carrier.n_size_grid = 30, resource_blocks
    pusch.num_antenna_ports, pusch.num_layers = 4, 2
    pusch.precoding, pusch.tpmi = "codebook", 1
    pusch.dmrs.dmrs_port_set, pusch.dmrs.config_type, pusch.dmrs.length = [0, 1], 2, 2
    pusch.dmrs.additional_position, pusch.dmrs.num_cdm_groups_without_data = 1, 3
    pusch.tb.mcs_index, pusch.tb.mcs_table = 14, 1
    configs = [pusch.clone() for _ in range(USERS)]
    for user, own in enumerate(configs):
        own.dmrs.dmrs_port_set = [2 * user, 2 * user + 1]
    return configs


def new_drops(grid: Any) -> Any:
    user = AntennaArray(1, 2, "dual", "cross", "omni", CARRIER)
    base = AntennaArray(1, 8, "dual", "cross", "38.901", CARRIER)
    model = UMi(
        CARRIER, "low", user, base, "uplink", enable_pathloss=False, enable_shadow_fading=False
    )
    generate = GenerateOFDMChannel(model, grid, normalize_channel=True)
    speed = {"min_ut_velocity": 3.0, "max_ut_velocity": 3.0}

    def draw() -> Any:
        model.set_topology(*gen_single_sector_topology(BATCH_SIZE, USERS, "umi", **speed))
        return generate(BATCH_SIZE)

    return compiled(draw)


def ends(resource_blocks: int) -> dict[str, tuple[Any, Any]]:
    theirs = PUSCHTransmitter(pusch_configs(resource_blocks))
    longer = compiled(TBDecoder(theirs._tb_encoder, num_bp_iter=200), jit_compile=True)
    links = {
        "Sionna's LDPC, 20 iterations": (theirs, PUSCHReceiver(theirs)),
        "Sionna's LDPC, 200 iterations": (theirs, PUSCHReceiver(theirs, tb_decoder=longer)),
    }
    for label, options in (
        ("BICM", {}),
        ("BICM, shaped", {"shaping": True}),
        ("MLC", {"scheme": "mlc"}),
    ):
        ours = pcm.PolarPUSCHTransmitter(
            pusch_configs(resource_blocks), crc_degree="CRC24C", **options
        )
        links[f"{label}, L=1,024"] = ours, pcm.PolarPUSCHReceiver(ours, **LONG_LIST)
    return links


def main() -> None:
    study = Study(__doc__, plot=plot)
    resource_blocks = 1 if study.quick else 16
    links, pusch = ends(resource_blocks), pusch_configs(resource_blocks)[0]
    grid = next(iter(links.values()))[0].resource_grid
    fades, apply = new_drops(grid), ApplyOFDMChannel()

    def runner(transmitter: Any, receiver: Any) -> Any:
        def run(h: Any, no: Any) -> Any:
            x, b = transmitter(BATCH_SIZE)
            return b, receiver(apply(x, h, no), no)

        return compiled(run)

    runners, records = {label: runner(*both) for label, both in links.items()}, []
    config.seed, m, rate = 1, int(pusch.tb.num_bits_per_symbol), float(pusch.tb.target_coderate)
    for ebno_db in study.cases(EBNO_DB):
        no = ebnodb2no(ebno_db, m, rate, grid)
        errors, slots = dict.fromkeys(links, 0), 0
        while slots < (BATCH_SIZE if study.quick else MOST_SLOTS) and min(errors.values()) < 100:
            h, slots = fades(), slots + BATCH_SIZE  # every scheme meets the same fades
            for label, run in runners.items():
                b, b_hat = map(np.asarray, run(h, no))
                errors[label] += int((b != b_hat).any(axis=-1).sum())
        for label, count in errors.items():
            counts = {"blocks": USERS * slots, "block_errors": count}
            records.append({"ebno_db": ebno_db, "link": label} | counts)
            print(records[-1], flush=True)
    study.table("pusch", records)
    plot(study)


def with_interval(row: Record, shift_db: float) -> Record:
    errors, blocks = row["block_errors"], row["blocks"]
    low, high = binomtest(errors, blocks).proportion_ci()
    point = {"ebno_db": row["ebno_db"] + shift_db, "is_upper_bound": not errors}
    return point | {"bler": errors / blocks, "bler_low": low, "bler_high": high}


def plot(study: Study) -> None:
    records = study.read("pusch")
    labels = dict.fromkeys(record["link"] for record in records)
    figure, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    styles = list(styles_for(SCHEMES))
    styles[:2] = styles[1::-1]  # converged LDPC has the solid line, as in every other plot
    for index, (label, style) in enumerate(zip(labels, styles, strict=True)):
        shift_db = 0.03 * (index - len(labels) // 2)  # or the intervals would hide each other
        points = [with_interval(row, shift_db) for row in where(records, link=label)]
        draw_points(ax, points, x="ebno_db", **style, label=label)
    ax.set(
        xlabel="$E_b/N_0$ (dB)",
        yscale="log",
        ylabel="transport-block error rate",
        title="PUSCH, MCS 14, 16 RB, 4 users of 2 layers",
    )
    ax.grid(which="both", alpha=0.3)
    ax.legend(fontsize="small", title="UMi, 16 antennas, LS, LMMSE", title_fontsize="small")
    study.figure("pusch", figure)


if __name__ == "__main__":
    main()
