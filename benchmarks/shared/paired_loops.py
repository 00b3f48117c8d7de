"""Closed loops on the same draws, so that their differences have narrow intervals."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, margin_of_mean, rounded

ESNO_DB = 15.0
DELAY = 4  # slots, the age of a report
_CODE_OPTIONS = "crc_degree", "list_size", "adaptive", "ldpc_iterations", "any_constellation"


class Runs(NamedTuple):
    """One point for each seed."""

    loop: Any
    points: list[Any]

    @property
    def throughput(self) -> np.ndarray:
        return np.array([point.throughput for point in self.points])

    @property
    def total(self) -> Any:
        first, *others = self.points
        return replace(first, **vars(sum(others, first)))

    def throughput_record(self) -> Record:
        return {
            "throughput_bits_per_symbol": rounded(self.total.throughput, 3),
            "throughput_margin": rounded(margin_of_mean(self.throughput), 3),
        }

    def record(self) -> Record:
        point = self.total
        return self.throughput_record() | {
            "first_bler": rounded(point.first_bler, 3),
            "lost_percent": rounded(100 * point.share_lost),
            "mean_delay_rounds": rounded(point.mean_delay),
            "delay_p99_rounds": point.delay_p99,
            "backoff_db": point.margin_db,
            "blocks": point.blocks,
        }


def practical_slot(
    resource_blocks: int, speed_kmh: float, model: str = "TDL-C", **options: Any
) -> Any:
    receiver = {"estimation": "lmmse", "pilot_symbols": (2, 11), "normalize": False}
    return pcm.OFDMSlot(model, resource_blocks, speed=speed_kmh / 3.6, **receiver | options)


def best_loop(study: Study, scheme: str, slot: Any, **options: Any) -> Any:
    """Everyone at their best, unless the `options` say otherwise."""
    warnings.filterwarnings("ignore", ".*(floor of adaptive|too old for a code)")
    if not study.quick:
        return pcm.ClosedLoop.best(scheme, slot, **options)
    # A few codes in place of the table's 28.
    length = slot.num_symbols
    source: Any = [pcm.LDPCLink(k, length, "qpsk", crc_degree="CRC16") for k in (60, 180)]
    source = pcm.CodeFamily(length, "qpsk") if scheme in ("rf2", "shaped") else source
    own = {name: x for name, x in options.items() if name not in _CODE_OPTIONS}
    return pcm.ClosedLoop(source, slot, **own)


def tuned(study: Study, loop: Any, blocks: int, esno_db: float = ESNO_DB, seed: int = 0) -> Any:
    with study.simulator(seed=seed, progress=False) as simulator:
        return loop.tuned(simulator, esno_db, blocks=24 if study.quick else blocks)


def runs(study: Study, loops: Sequence[Any], blocks: int, esno_db: float = ESNO_DB) -> Runs:
    """Each of the `loops` under the seed of its place."""
    points = []
    blocks = 48 if study.quick else blocks
    for seed, loop in enumerate(study.cases(loops, 2)):
        with study.simulator(seed=seed, progress=False) as simulator:
            points.append(simulator.point(loop, esno_db, target_errors=blocks, max_blocks=blocks))
    return Runs(loops[0], points)


def slope(study: Study, loop: Any, blocks: int, esno_db: float = ESNO_DB) -> float:
    """Bits a symbol for each dB, from the same draws 1.5 dB to either side."""

    def throughput(esno_db: float) -> float:
        counts = loop.run(esno_db, 48 if study.quick else blocks, np.random.default_rng(0))
        slots = counts.blocks + counts.retransmissions
        return counts.delivered_bits / (slots * loop.num_symbols - counts.spared_symbols)

    return max(throughput(esno_db + 1.5) - throughput(esno_db - 1.5), 1e-3) / 3


def lead(name: str, ours: Runs, theirs: Runs, per_db: float | None = None) -> Record:
    gains = ours.throughput - theirs.throughput
    scales = {"percent": (100 / theirs.throughput.mean(), 1)}
    scales |= {"db": (1 / per_db, 2)} if per_db else {}
    return {
        f"over_{name}{part}_{unit}": rounded(value * scale, digits)
        for unit, (scale, digits) in scales.items()
        for part, value in (("", gains.mean()), ("_margin", margin_of_mean(gains)))
    }
