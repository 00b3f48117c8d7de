"""The walk over the levels' decoding trees, flattened into steps."""

import numpy as np

from ...simd.jit import kernel, subroutine

# A step is (operation, node size, first position, argument).
LEFT = 0  # the left child's LLRs
RIGHT = 1  # the right child's LLRs; the argument is the node's depth
MERGE = 2  # join the children's bits and permutations; the argument is the node's depth
SKIP_LEFT = 3  # the left child is frozen: charge for it and go right
MIRROR = 4  # join the children of such a node
FROZEN = 5  # charge for a frozen node
PRESET = 6  # enter a node's parities; the argument is the first row of LLRs that they flip, or 0
RECORD = 7  # add a decided node to the registers
HARD = 8  # try a hard decision; the argument is the number of steps that success skips
LEAVES = 9  # decide the smallest node, forking the list; the argument marks its unfrozen bits
# So many places higher, that argument marks the bits which some of a vector's blocks freeze.
PARTLY_FROZEN = 4
# From here on it has four bits for each input: if that is a parity, the bits which add up to it.
PARITY_MASKS = 8


def most_steps(mother: int, smallest: int) -> int:
    """Of one level: four for each inner node, and two for each of the smallest."""
    return 6 * mother // smallest


@subroutine
def _emit(steps: np.ndarray, end: int, operation: int, size: int, start: int, argument: int) -> int:
    steps[end, 0], steps[end, 1], steps[end, 2], steps[end, 3] = operation, size, start, argument
    return end + 1


@subroutine
def _walk_tree(
    some: np.ndarray,
    every: np.ndarray,
    attempts: np.ndarray,
    smallest: int,
    steps: np.ndarray,
    end: int,
) -> int:
    """`some` and `every` count the inputs before each that some block, or every one, uses."""
    start = 0
    size = len(some) - 1
    depth = 0
    tries_hard = True
    while True:
        half = size >> 1
        is_full = every[start + size] - every[start] == size
        attempts[depth] = end if is_full and tries_hard and size > 1 else -1
        if attempts[depth] >= 0:
            end = _emit(steps, end, HARD, size, start, 0)
        if some[start + size] == some[start]:
            end = _emit(steps, end, FROZEN, size, start, 0)
        elif size == smallest:
            marks = 0
            for i in range(size):
                by_some = some[start + i + 1] - some[start + i]
                by_every = every[start + i + 1] - every[start + i]
                marks |= by_some << i | (by_some - by_every) << i + PARTLY_FROZEN
            end = _emit(steps, end, LEAVES, size, start, marks)
        else:
            skips = some[start + half] == some[start]
            end = _emit(steps, end, SKIP_LEFT if skips else LEFT, size, start, 0)
            # The left child inherits the weakest LLR, so it fails wherever its parent did.
            start = start + skips * half
            size = half
            depth = depth + 1
            tries_hard = not is_full
            continue
        while True:  # up, until a right child remains to be visited
            if attempts[depth] >= 0:
                steps[attempts[depth], 3] = end - attempts[depth] - 1
            if depth == 0:
                return end
            if start & size == 0:
                break
            start = start - size
            size = 2 * size
            depth = depth - 1
            skipped = some[start + (size >> 1)] == some[start]
            end = _emit(steps, end, MIRROR if skipped else MERGE, size, start, depth)
        end = _emit(steps, end, RIGHT, 2 * size, start, depth - 1)
        start = start + size
        tries_hard = True


@kernel
def write_steps(
    ranks: np.ndarray,
    walks: np.ndarray,
    smallest: int,
    counts: np.ndarray,
    steps: np.ndarray,
    spans: np.ndarray,
) -> None:
    """For `walks` [W, 3]: a level, and the least and the largest size among a vector's blocks.

    A block uses the inputs whose `ranks` are below its size. `counts` is scratch, [3, mother + 1].
    """
    some = counts[0]
    every = counts[1]
    attempts = counts[2]
    end = 0
    for walk in range(len(walks)):
        own = ranks[walks[walk, 0]]
        least = walks[walk, 1]
        most = walks[walk, 2]
        by_some = by_every = some[0] = every[0] = 0
        for i in range(len(some) - 1):
            by_some, by_every = by_some + (own[i] < most), by_every + (own[i] < least)
            some[i + 1], every[i + 1] = by_some, by_every
        spans[walk, 0] = end
        spans[walk, 1] = end = _walk_tree(some, every, attempts, smallest, steps, end)
