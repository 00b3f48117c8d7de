"""The walk over one level's decoding tree, flattened into steps ahead of time."""

import numpy as np

# A step is (operation, node size, first position, argument).
LEFT = 0  # the left child's LLRs
RIGHT = 1  # the right child's LLRs; the argument is the node's depth
MERGE = 2  # join the children's bits and permutations; the argument is the node's depth
SKIP_LEFT = 3  # the left child is frozen: charge for it and go right
MIRROR = 4  # join the children of such a node
FROZEN = 5  # charge for a frozen node
HARD = 6  # try a hard decision; the argument is the number of steps that success skips
LEAVES = 7  # decide the smallest node, forking the list; the argument marks its unfrozen bits

Step = tuple[int, int, int, int]


def level_schedule(unfrozen: np.ndarray, smallest: int) -> np.ndarray:
    """The steps that decode a polar code with the given mask of unfrozen inputs."""
    before = [0, *np.cumsum(unfrozen).tolist()]
    bits, steps = unfrozen.tolist(), list[Step]()

    def visit(start: int, size: int, depth: int, try_hard: bool = True) -> None:
        count, half = before[start + size] - before[start], size // 2
        if count == 0:
            steps.append((FROZEN, size, start, 0))
        elif count == size > 1 and try_hard:
            attempt = len(steps)
            steps.append((HARD, size, start, 0))
            visit(start, size, depth, try_hard=False)
            steps[attempt] = (HARD, size, start, len(steps) - attempt - 1)
        elif size == smallest:
            steps.append((LEAVES, size, start, sum(bits[start + i] << i for i in range(size))))
        elif before[start + half] == before[start]:
            steps.append((SKIP_LEFT, size, start, 0))
            visit(start + half, half, depth + 1)
            steps.append((MIRROR, size, start, 0))
        else:
            steps.append((LEFT, size, start, 0))
            # The left child inherits the weakest LLR, so it fails wherever its parent did.
            visit(start, half, depth + 1, try_hard=count < size)
            steps.append((RIGHT, size, start, depth))
            visit(start + half, half, depth + 1)
            steps.append((MERGE, size, start, depth))

    visit(0, len(unfrozen), 0)
    return np.array(steps, np.int32)
