"""Transposition in memory, by shuffles."""

from .jit import subroutine
from .operations import interleave
from .vector import Rows


@subroutine
def transpose(memory: Rows, count: int) -> int:
    """Rearrange the first `count` rows, a power of two, so that each lane's values lie together.

    As many rows after them serve as spare. Returns the row at which the result starts.
    """
    source = 0
    half = count >> 1
    stages = count >> 1
    while stages:
        target = count - source
        for row in range(half):
            low, high = interleave(memory[source + row], memory[source + half + row])
            memory[target + 2 * row], memory[target + 2 * row + 1] = low, high
        source = target
        stages = stages >> 1
    return source
