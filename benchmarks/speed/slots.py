"""`OFDMSlot` under the simulator: speed, memory, and agreement with Sionna's blocks."""

import tracemalloc
from functools import partial
from typing import Any

import numpy as np
from sionna.phy import config
from sionna.phy.channel import gen_single_sector_topology
from sionna.phy.channel.tr38901 import CDL, AntennaArray, UMi

import sionna_pcm as pcm
from benchmarks.shared.sionna_line import LINE
from benchmarks.shared.study import Study
from benchmarks.shared.tables import esno_columns
from benchmarks.shared.timing import (
    Effort,
    Figure,
    Job,
    Rows,
    microseconds_per_block,
    seconds,
    simulation,
    timed,
)

KNOWN = {"estimation": "known"}
# TDL-C's other settings, and an Es/N0 at which 64-QAM at rate 1/2 has a BLER of about 0.01.
TIMED = [
    ({}, 17.0),
    ({"num_rx_antennas": 4}, 9.0),
    ({"num_rx_antennas": 4, "num_streams": 2, **KNOWN}, 9.0),
]
# The model, resource blocks, bits a symbol, and the slot's other settings.
COMPARED = [
    *(("TDL-C", 4, 6, options) for options, _ in TIMED),
    ("TDL-C", 12, 6, {}),
    ("TDL-C", 4, 6, KNOWN),
    ("TDL-C", 4, 6, {"num_rx_antennas": 2, **KNOWN}),
    ("TDL-C", 4, 6, {"normalize": False, **KNOWN}),
    ("TDL-A", 2, 4, {"num_rx_antennas": 2, "delay_spread": 100e-9}),
    ("TDL-B", 2, 8, {"num_rx_antennas": 2, **KNOWN}),
    ("TDL-D", 2, 4, {"num_rx_antennas": 2, "speed": 10.0}),
]
BACKENDS, DROPS = ("auto", "sionna"), 105


def size_of(slot: pcm.OFDMSlot, m: int = 6) -> tuple[int, int, str]:
    return m * slot.num_symbols // 2, slot.num_symbols, f"{2**m}qam"


def link_on(slot: pcm.OFDMSlot, designed_for: Any = "rayleigh") -> pcm.MLCLink:
    code = pcm.construct(*size_of(slot), scheme="bicm", channel=designed_for)
    return pcm.MLCLink(code, adaptive=True, channel=slot)


def drawing(slot: pcm.OFDMSlot, blocks: int) -> Job:
    return Job(
        partial(slot.draw, np.ones((blocks, slot.num_symbols), np.complex64), 0.1, 0), blocks
    )


def tdl(effort: Effort) -> Rows:
    for options, esno_db in TIMED[: 1 if effort.quick else None]:
        slots = [pcm.OFDMSlot("TDL-C", 4, backend=backend, **options) for backend in BACKENDS]
        ours, theirs = (link_on(slot, designed_for=slots[0]) for slot in slots)
        jobs = {
            "kernel": simulation(ours, esno_db, effort.blocks(8192), num_workers=None),
            "sionna": simulation(theirs, esno_db, effort.blocks(1024), num_workers=None),
            "one thread": simulation(ours, esno_db, effort.blocks(2048)),
            "channel": drawing(slots[0], effort.blocks(420)).repeated(4),
        }
        us = microseconds_per_block(jobs, effort.rounds)
        case, speed_up = f"{ours.channel}, at {esno_db:g} dB", us["sionna"] / us["kernel"]
        yield Figure("the simulator", case, us["kernel"], "µs")
        yield Figure("the simulator", case, speed_up, "times the rate on Sionna's blocks")
        yield Figure("the channel's share", case, 100 * us["channel"] / us["one thread"], "%")


def other_models(effort: Effort) -> Rows:
    config.seed, drops = 1, effort.blocks(DROPS)
    user, base = (AntennaArray(1, n, "single", "V", "omni", 3.5e9) for n in (1, 4))
    umi = UMi(3.5e9, "low", user, base, "uplink")
    umi.set_topology(*gen_single_sector_topology(drops, 1, "umi"))
    for model in (CDL("B", 300e-9, 3.5e9, user, base, "uplink", min_speed=1.0), umi):
        link = link_on(pcm.OFDMSlot(model, 4))
        jobs = {
            "model": Job(partial(model, drops, 14, 30e3), drops).repeated(2),
            "simulator": simulation(link, 12.0, 10 * drops, num_workers=None),
        }
        us = microseconds_per_block(jobs, min(effort.rounds, 2))
        ratio = us["simulator"] / us["model"]
        yield Figure("the simulator", link.channel, us["simulator"], "µs")
        yield Figure("the simulator", link.channel, ratio, "times the model's own time")


def scaling(effort: Effort) -> Rows:
    widths = 4, 24, 106, 273
    slots = [pcm.OFDMSlot("TDL-C", width, num_rx_antennas=4) for width in widths]
    jobs = {
        slot.name: drawing(slot, effort.blocks(1680 // n))
        for slot, n in zip(slots, widths, strict=True)
    }
    us = microseconds_per_block(jobs, 3 * effort.rounds).values()
    for time_us, n in zip(us, widths, strict=True):
        yield Figure("the channel alone", f"1x4, {n} RB", time_us / n, "µs a resource block")
    for blocks in map(effort.blocks, (1000, 10_000)):
        job = drawing(slots[0], blocks)
        tracemalloc.start()
        output = job.run()
        peak = (tracemalloc.get_traced_memory()[1] - sum(a.nbytes for a in output)) / 1e6
        tracemalloc.stop()
        yield Figure("the channel's working memory", f"1x4, 4 RB, batch {blocks}", peak, "MB")


def choosing(effort: Effort) -> Rows:
    small = pcm.OFDMSlot("TDL-C", 1)  # loads the kernels
    pcm.construct(*size_of(small), scheme="mlc", shaping=True)
    for options, _ in TIMED[: 1 if effort.quick else 2]:
        slot = small if effort.quick else pcm.OFDMSlot("TDL-C", 4, **options)
        choose = partial(pcm.construct, *size_of(slot), scheme="auto", channel=slot)
        yield Figure("choosing a scheme", slot.name, seconds(choose), "s")
        yield Figure(
            "choosing with shaping", slot.name, seconds(partial(choose, shaping=True)), "s"
        )


def agreement(study: Study) -> None:
    """LDPC, so that both back ends carry the very same code."""
    records = []
    with study.simulator(progress=False) as simulator:
        for model, resource_blocks, m, options in study.cases(COMPARED):
            slots = [
                pcm.OFDMSlot(model, resource_blocks, backend=backend, **options)
                for backend in BACKENDS
            ]
            ours, theirs = (pcm.LDPCLink(*size_of(slot, m), channel=slot) for slot in slots)
            found = simulator.required_esno(ours, 0.1, target_errors=study.errors(200))
            around = [point.esno_db for point in (found.below, found.above)]
            curve = simulator.curve(theirs, around, target_errors=study.errors(200))
            step = around[1] - around[0]
            while not (oracle := curve.required_esno(0.1)):
                is_low = curve.bler[-1] > 0.1
                around.append(max(around) + step if is_low else min(around) - step)
                curve = simulator.curve(theirs, around, target_errors=study.errors(200))
            case = {"slot": ours.channel, "constellation": f"{2**m}qam"}
            for backend, required in (("kernel", found), ("sionna", oracle)):
                records.append(case | {"backend": backend} | esno_columns(required))
                print(records[-1], flush=True)
    study.table("slots_agreement", records)


def speed(study: Study) -> None:
    measures = tdl, other_models, scaling, choosing
    study.table(f"speed_slots_{LINE}", timed(measures, Effort.of(study, 3)))


if __name__ == "__main__":
    Study.run_parts(__doc__, speed, agreement)
