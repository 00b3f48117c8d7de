"""Tunes a loop, by the search that suits the margins of its parts."""

import math
from collections.abc import Callable
from typing import Protocol

from .backoff import USUAL_MARGIN
from .margin_search import Outcome, best_margin_db, least_margin_db

TUNING_BLOCKS = 2000
# A low target gets enough blocks for so many errors, up to a limit.
_TUNING_ERRORS = 60
_MOST_TUNING_BLOCKS = 1_000_000
# A margin first gets a tenth of the blocks, or at least so many. If it then has less than this
# share of the leader's throughput, it gets no more.
_FEW_BLOCKS = 100
_FAR_BEHIND = 0.85


class Measurement(Protocol):
    """A `Point`."""

    @property
    def blocks(self) -> int: ...
    @property
    def bits(self) -> int: ...
    @property
    def num_symbols(self) -> int: ...
    @property
    def throughput(self) -> float: ...
    @property
    def bler(self) -> float: ...
    @property
    def share_lost(self) -> float: ...


# For a margin in dB and a number of blocks.
Measure = Callable[[float, int], Measurement]


def margin_of_most_throughput(
    measure: Measure, blocks: int, error_db: float, most_offered: float
) -> float:
    """`most_offered` is the largest payload, in bits a symbol."""
    few_blocks = min(max(blocks // 10, _FEW_BLOCKS), blocks)
    leader = 0.0, 0.0  # the best throughput so far, and that of its first few blocks

    def outcome(margin_db: float) -> Outcome:
        """Failing blocks take the most time, so a margin far behind gets only a few."""
        nonlocal leader
        point = few = measure(margin_db, few_blocks)
        scale = leader[0] / leader[1] if leader[1] else 1.0
        if few.throughput >= _FAR_BEHIND * leader[1]:
            point = measure(margin_db, blocks)
            scale = 1.0
            leader = max(leader, (point.throughput, few.throughput))
        offered = point.bits / point.blocks / point.num_symbols
        return Outcome(scale * point.throughput, scale * offered)

    start_db, step_db = _start_and_step(error_db)
    return best_margin_db(outcome, most_offered, start_db, 2 * step_db)


def margin_for_bler(measure: Measure, blocks: int, error_db: float, target_bler: float) -> float:
    blocks = max(blocks, min(math.ceil(_TUNING_ERRORS / target_bler), _MOST_TUNING_BLOCKS))
    return least_margin_db(
        lambda margin_db: measure(margin_db, blocks).bler, target_bler, *_start_and_step(error_db)
    )


def _start_and_step(error_db: float) -> tuple[float, float]:
    """The less a report says, the larger the best margin, and the flatter its peak."""
    return round(USUAL_MARGIN * error_db, 1), round(0.2 + 0.35 * error_db, 1)
