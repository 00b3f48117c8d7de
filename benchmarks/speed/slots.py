"""`OFDMSlot` under the simulator: speed, memory, and agreement with Sionna's blocks."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sionna.phy import config
from sionna.phy.channel import gen_single_sector_topology
from sionna.phy.channel.tr38901 import CDL, AntennaArray, UMi

import sionna_pcm as pcm
from benchmarks.shared.sionna_line import LINE
from benchmarks.shared.study import Study, with_margin
from benchmarks.shared.timing import Job, Rows, microseconds_per_block, seconds, simulation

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


def tdl(rounds: int) -> Rows:
    for options, esno_db in TIMED:
        slots = [pcm.OFDMSlot("TDL-C", 4, backend=backend, **options) for backend in BACKENDS]
        ours, theirs = (link_on(slot, designed_for=slots[0]) for slot in slots)
        jobs = {
            "kernel": simulation(ours, esno_db, 8192, num_workers=None),
            "sionna": simulation(theirs, esno_db, 1024, num_workers=None),
            "one thread": simulation(ours, esno_db, 2048),
            "channel": drawing(slots[0], 420).repeated(4),
        }
        us = microseconds_per_block(jobs, rounds)
        yield (
            f"{ours.channel}, adaptive BICM at {esno_db:g} dB, all cores",
            f"{us['kernel']:.0f} µs a block, {us['sionna'] / us['kernel']:.1f}x the rate of "
            f'`backend="sionna"`; the channel is {us["channel"] / us["one thread"]:.0%} of it',
        )


def other_models(rounds: int) -> Rows:
    config.seed = 1
    user, base = (AntennaArray(1, n, "single", "V", "omni", 3.5e9) for n in (1, 4))
    umi = UMi(3.5e9, "low", user, base, "uplink")
    umi.set_topology(*gen_single_sector_topology(DROPS, 1, "umi"))
    for model in (CDL("B", 300e-9, 3.5e9, user, base, "uplink", min_speed=1.0), umi):
        link = link_on(pcm.OFDMSlot(model, 4))
        jobs = {
            "model": Job(partial(model, DROPS, 14, 30e3), DROPS).repeated(2),
            "simulator": simulation(link, 12.0, 10 * DROPS, num_workers=None),
        }
        us = microseconds_per_block(jobs, min(rounds, 2))
        yield (
            f"{link.channel}, all cores",
            f"{us['simulator']:,.0f} µs a block, {us['simulator'] / us['model']:.2f}x the model's "
            "own call",
        )


def scaling(rounds: int) -> Rows:
    widths = 4, 24, 106, 273
    slots = [pcm.OFDMSlot("TDL-C", width, num_rx_antennas=4) for width in widths]
    jobs = {slot.name: drawing(slot, 1680 // n) for slot, n in zip(slots, widths, strict=True)}
    us = microseconds_per_block(jobs, 3 * rounds).values()
    yield (
        f"the channel alone, 1x4, {', '.join(map(str, widths))} resource blocks",
        f"{', '.join(f'{t / n:.1f}' for t, n in zip(us, widths, strict=True))} µs a resource block",
    )
    peaks = []
    for blocks in (1000, 10_000):
        job = drawing(slots[0], blocks)
        tracemalloc.start()
        output = job.run()
        peaks.append((tracemalloc.get_traced_memory()[1] - sum(a.nbytes for a in output)) / 1e6)
        tracemalloc.stop()
    yield "its working memory at batch 1,000 and 10,000", "{:.1f} and {:.1f} MB".format(*peaks)


def choosing(_rounds: int) -> Rows:
    small = pcm.OFDMSlot("TDL-C", 1)  # loads the kernels
    pcm.construct(*size_of(small), scheme="mlc", shaping=True)
    for options, _ in TIMED[:2]:
        slot = pcm.OFDMSlot("TDL-C", 4, **options)
        choose = partial(pcm.construct, *size_of(slot), scheme="auto", channel=slot)
        yield (
            f'`scheme="auto"` on {slot.name}, without and with shaping',
            f"{seconds(choose):.1f} and {seconds(partial(choose, shaping=True)):.1f} s",
        )


def low_bler(study: Study) -> list[dict[str, Any]]:
    slot, records = pcm.OFDMSlot("TDL-C", 4, num_rx_antennas=4), []
    makers: list[Callable[[], Any]] = [
        lambda: link_on(slot, designed_for=slot),
        lambda: pcm.LDPCLink(*size_of(slot), channel=slot),
    ]
    floor, errors = 1e-2 if study.quick else 1e-4, study.errors(100)
    for make in makers:
        started = time.perf_counter()
        with pcm.Simulator() as simulator:  # no store, so that every block is timed
            limits = {"target_errors": errors, "max_blocks": int(errors / floor)}
            curve = simulator.curve(make(), np.arange(8, 14, 0.25), stop_below=floor, **limits)
        records.append(
            {
                "link": curve.label,
                "BLER": floor,
                "Es/N0": with_margin(found) if (found := curve.required_esno(floor)) else None,
                "blocks": sum(point.blocks for point in curve.points),
                "seconds": round(time.perf_counter() - started),
            }
        )
    return records


def agreement(study: Study) -> list[dict[str, Any]]:
    """LDPC, so that both back ends carry the very same code."""
    records = []
    with study.simulator(progress=False) as simulator:
        for model, resource_blocks, m, options in COMPARED[: 1 if study.quick else None]:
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
            records.append(
                {
                    "slot": ours.channel,
                    "QAM": 2**m,
                    "kernel": with_margin(found),
                    "Sionna's blocks": with_margin(oracle),
                }
            )
            print(records[-1], flush=True)
    return records


def main() -> None:
    study = Study(
        __doc__,
        ("--low-bler", "only time our code and LDPC down to BLER 1e-4, which takes minutes"),
        ("--agreement", "only the Es/N0 for BLER 0.1 on both back ends, which takes minutes"),
    )
    if study.options.low_bler:
        study.table("slots_low_bler", low_bler(study))
    elif study.options.agreement:
        study.table("slots_agreement", agreement(study))
    else:
        measures = tdl, other_models, scaling, choosing
        rows = [row for measure in measures for row in measure(1 if study.quick else 3)]
        records = [dict(zip(("what", "measured"), row, strict=True)) for row in rows]
        study.table(f"speed_slots_{LINE}", records)


if __name__ == "__main__":
    main()
