"""The scale at which a level's LLRs enter narrow lanes.

Min-sum decides alike at any scale, so each block and level takes one that suits 16 bits. For
ordinary LLRs that is `_STEPS_A_NAT`. Others are recognised by their information: at the right
scale, a block that can be decoded carries about its rate. Gains lie as a tile's symbols do.
"""

import numpy as np

from ...simd.jit import subroutine
from ...simd.operations import (
    any_lane,
    as_llrs,
    blocks_per_vector,
    floats,
    group_size,
    infinity,
    lane_numbers,
    llrs_as_floats,
    maximum,
    minimum,
    multiply_add,
    select,
)
from ...simd.reduce import strided_sum
from ...simd.tracing import per_block, rows
from ...simd.vector import Lanes, Vector
from .tables import Paths, Tiles
from .tiles import SAMPLED

# So metrics reach 128 nats, and those of a list of 32 count as tied within an eighth of one.
_STEPS_A_NAT = 256.0
# The mean of min(LLR / this, 1)² is about the capacity.
_FULL_BIT = 2.4 * _STEPS_A_NAT
_FACTOR = 2**0.5
_LOWEST_GAIN = 1e-30
_HIGHEST_GAIN = 1e30
# A block's first level may carry its rate at this much less gain, before the gain is lowered.
_EXCESS = 2.0
# Later levels are sampled with wrong lower bits, and then look up to this much weaker.
_SLACK = 4.0
# Hard decisions with wrong lower bits give ties, which no gain lifts. So an unusually high gain
# also stops this far above where it finds this share of the rate.
_TIES_RANGE = 8.0
_UNTIED_SHARE = 0.4
GAIN, _BLOCK_GAIN, _CHANGE = range(3)  # rows of `Tiles.gains`


def needed_rates(sizes: np.ndarray, num_symbols: int) -> np.ndarray:
    """What the LLRs must carry. The weakest few never count, and no rate is taken as tiny."""
    return np.maximum(sizes / (num_symbols + 8), 0.004).astype(np.float32)


@subroutine
def _information(lanes: Lanes, tiles: Tiles, num_symbols: int, gain: Vector) -> Vector:
    sampled = rows(lanes, tiles.planes[SAMPLED])
    total = floats(lanes, 0.0)
    scale = gain / _FULL_BIT
    whole, rest = divmod(np.uint64(num_symbols), np.uint64(group_size(lanes)))
    for tile in range(whole + np.uint64(rest > 0)):
        share = maximum(minimum(abs(sampled[tile]) * scale, 1.0), 1e-9)  # clear of denormals
        if tile == whole:
            is_symbol = lane_numbers(lanes) < np.int64(rest) * blocks_per_vector(lanes)
            share = select(is_symbol, share, 0.0)
        total = multiply_add(share, share, total)
    return strided_sum(total) / float(num_symbols)


@subroutine
def set_gains(
    lanes: Lanes,
    tiles: Tiles,
    num_symbols: int,
    rates: np.ndarray,
    is_first: bool,
    paths: Paths,
    vectors: int,
) -> None:
    """From the level's sampled LLRs and the blocks' `rates`. The metrics follow the new gains."""
    gains = rows(lanes, tiles.gains)
    needed = rows(lanes, rates)[0]
    gain = floats(lanes, _STEPS_A_NAT) if is_first else gains[_BLOCK_GAIN]
    while is_first:
        is_loud = _information(lanes, tiles, num_symbols, gain / _EXCESS) > needed
        is_loud = is_loud & (gain > _LOWEST_GAIN)
        if not any_lane(is_loud):
            break
        gain = select(is_loud, gain / _FACTOR, gain)
    gains[_BLOCK_GAIN], slack = gain, 1.0 if is_first else _SLACK
    while True:
        is_faint = _information(lanes, tiles, num_symbols, gain * slack) < needed
        if any_lane(is_faint):
            quieter = _information(lanes, tiles, num_symbols, gain * slack / _TIES_RANGE)
            may_rise = (gain < _STEPS_A_NAT) | (quieter < needed * _UNTIED_SHARE)
            is_faint = is_faint & may_rise & (gain < _HIGHEST_GAIN)
        if not any_lane(is_faint):
            break
        gain = select(is_faint, gain * _FACTOR, gain)
    gains[_CHANGE], gains[GAIN] = minimum(gain / gains[GAIN], 1e6), gain
    change = per_block(gains, _CHANGE, 0)
    metrics = rows(lanes, paths.metrics)
    for vector in range(0 if is_first else vectors):
        scaled = as_llrs(llrs_as_floats(metrics[vector]) * change)
        scaled = maximum(scaled, minimum(metrics[vector], 1.0))  # the best path stays alone
        metrics[vector] = select(metrics[vector] < infinity(lanes), scaled, infinity(lanes))
