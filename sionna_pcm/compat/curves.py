"""Curves as JSON of release 0.1, which kept results without the counts behind them."""

import math
from dataclasses import dataclass, replace

from ..inputs.json_values import JsonDict
from ..simulation.results import Point, RequiredEsno


def with_lost_sums(point: Point, record: JsonDict) -> Point:
    """Solve for the sums behind the rates and intervals."""
    from scipy.optimize import brentq

    blocks, errors = point.blocks, point.bit_errors
    if point.block_errors:
        sent = round(point.block_errors / record["bler"])
    else:  # the bound is 1 - 0.025^(1 / sent)
        sent = round(math.log(0.025) / math.log1p(-record["bler"])) if record["bler"] < 1 else 0
    if math.isnan(point.num_symbols):
        delivered = point.bits * (1 - point.block_errors / blocks)
        deviation = 0.0
    else:
        delivered = record["throughput"] * point.num_symbols * blocks
        deviation = (
            (record["throughput_high"] - record["throughput"]) * point.num_symbols / 1.959964
        )

    def excess(burst: float) -> float:
        guess = replace(point, bit_errors_squared=burst * errors)  # type: ignore[arg-type]
        return guess.ber_interval[1] - record["ber_high"]

    can_solve = errors and excess(0.5) < 0 < excess(2 * errors)
    return replace(
        point,
        idle_blocks=blocks - sent,
        bit_errors_squared=round(errors * brentq(excess, 0.5, 2 * errors)) if can_solve else errors,
        delivered_bits=round(delivered),
        delivered_bits_squared=round((deviation * blocks) ** 2 + delivered**2 / blocks),
    )


@dataclass(frozen=True)
class RecordedEsno(RequiredEsno):
    """A required Es/N0 whose points were not saved."""

    record: JsonDict

    @classmethod
    def of(cls, record: JsonDict, points: list[Point]) -> "RecordedEsno":
        return cls(record["target_bler"], points[0], points[-1], points[0], record)

    @property
    def esno_db(self) -> float:
        return self.record["esno_db"]

    @property
    def interval(self) -> tuple[float, float]:
        return self.record["esno_db_low"], self.record["esno_db_high"]
