"""The time of the slot's estimators and of CDL, in CPU time on one thread."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sionna.phy import config
from sionna.phy.channel import gen_single_sector_topology
from sionna.phy.channel.tr38901 import CDL, AntennaArray, UMa

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.timing import Effort, Figure, Job, Rows, simulation, timed

LMMSE: dict[str, Any] = {"estimation": "lmmse", "pilot_symbols": (2, 11)}
WIDTHS, LONG_EPISODE = (4, 24, 106, 273), 500


def cpu_seconds(function: Callable[[], Any]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def least_microseconds(jobs: dict[Any, Job], rounds: int) -> dict[Any, float]:
    """A block's. The jobs take turns, and their first calls count for nothing."""
    times = [
        [cpu_seconds(job.run) / job.blocks for job in jobs.values()] for _ in range(rounds + 1)
    ]
    return dict(zip(jobs, 1e6 * np.min(times[1:], axis=0), strict=True))


def slot_on(model: Any, width: int = 4, **options: Any) -> pcm.OFDMSlot:
    return pcm.OFDMSlot(model, width, num_rx_antennas=4, **options)


def drawing(slot: pcm.OFDMSlot, blocks: int) -> Job:
    x = np.ones((blocks, slot.num_symbols), np.complex64)
    return Job(partial(slot.draw, x, 0.1, 0), blocks)


def arrays() -> list[Any]:
    return [AntennaArray(1, count, "single", "V", "omni", 3.5e9) for count in (1, 4)]


def slots(effort: Effort) -> Rows:
    cases = {
        "TDL-C, LS": slot_on("TDL-C"),
        "TDL-C, LMMSE": slot_on("TDL-C", **LMMSE),
        "TDL-C, linear": slot_on("TDL-C", **LMMSE | {"estimation": "linear"}),
        "CDL-B, LS": slot_on("CDL-B"),
        "CDL-D, LS": slot_on("CDL-D"),
        "Sionna's CDL-B object, LS": slot_on(
            CDL("B", 300e-9, 3.5e9, *arrays(), "uplink", min_speed=1.0, max_speed=1.0)
        ),
    }
    jobs = {
        name: drawing(slot, effort.blocks(105 if "object" in name else 420))
        for name, slot in cases.items()
    }
    us = least_microseconds(jobs, effort.rounds)
    yield Figure("the channel alone", "TDL-C, LS", base := us.pop("TDL-C, LS"), "µs")
    for name, own in us.items():
        yield Figure("the channel alone", name, own / base, "times the time of TDL-C with LS")

    code = pcm.construct(1872, 624, "64qam", scheme="bicm", channel="rayleigh")
    links = {
        x: pcm.MLCLink(code, adaptive=True, channel=cases[f"{x}, LS"]) for x in ("TDL-C", "CDL-B")
    }
    jobs = {name: simulation(link, 14.0, effort.blocks(1024)) for name, link in links.items()}
    tdl, cdl = least_microseconds(jobs, effort.rounds).values()
    yield Figure(
        "the simulator, at 14 dB", "CDL-B, LS", cdl / tdl, "times the time of TDL-C with LS"
    )

    x = np.ones((effort.blocks(100), 624), np.complex64)

    def episode(slot: pcm.OFDMSlot) -> None:
        send = slot.episode(len(x), LONG_EPISODE, 0.1, 0)
        for slot_number in range(0, LONG_EPISODE, 50):
            send(x, slot_number)

    jobs = {name: Job(partial(episode, cases[f"{name}, LS"]), len(x)) for name in links}
    tdl, cdl = least_microseconds(jobs, effort.rounds).values()
    what = f"every 50th of {LONG_EPISODE} slots in time"
    yield Figure(what, "CDL-B, LS", cdl / tdl, "times the time of TDL-C with LS")


def widths(effort: Effort) -> Rows:
    chosen = WIDTHS[: 2 if effort.quick else None]
    jobs = {n: drawing(slot_on("TDL-C", n, **LMMSE), effort.blocks(1680 // n)) for n in chosen}
    us = {n: own / n for n, own in least_microseconds(jobs, effort.rounds).items()}
    for n in chosen[1:]:
        yield Figure(
            "a resource block", f"TDL-C, LMMSE, {n} RB", us[n] / us[4], "times that of 4 RB"
        )


def filters(effort: Effort) -> Rows:
    """A slot's first call learns the filter, and each new Es/N0 scales its `no_eff`."""
    config.seed, cell = 1, UMa(3.5e9, "low", *arrays(), "uplink")
    cell.set_topology(*gen_single_sector_topology(16, 1, "uma"))
    cases = ("TDL-C", 4), ("TDL-C", 273), ("CDL-B", 273), (cell, 4), (cell, 273)
    for model, width in cases[: 1 if effort.quick else None]:
        slot = slot_on(model, width, **LMMSE)
        x = np.ones((1, slot.num_symbols), np.complex64)
        for what, no in (("the first call", 0.1), ("a new Es/N0", 0.01)):
            yield Figure(what, slot.name, cpu_seconds(partial(slot.draw, x, no, 0)), "s")


if __name__ == "__main__":
    study = Study(__doc__)
    study.table("speed_receiver", timed((slots, widths, filters), Effort.of(study, 5)))
