"""Which constellations are worth trying for a rate."""

import math

QAM_BITS = 2, 4, 6, 8, 10
HIGHEST_CODERATE = 0.92


def suitable_bits(rate: float, ideal_coderate: float, count: int) -> list[int]:
    """The bits of so many QAMs, by how near they come to that code rate. The smallest first."""
    roomy = [m for m in QAM_BITS if rate < HIGHEST_CODERATE * m] or [QAM_BITS[-1]]
    nearest = sorted(roomy, key=lambda m: abs(math.log(m * ideal_coderate / rate)))[:count]
    return sorted(nearest)
