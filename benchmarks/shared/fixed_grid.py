"""The Es/N0 for a BLER, interpolated between two of the simulator's points on a fixed grid."""

from typing import Any

import numpy as np

STEP_DB = 0.5


def crossing(simulator: Any, link: Any, target: float, blocks: int, start_db: float) -> float:
    """With a fixed number of blocks on a fixed grid, every scheme meets the very same slots."""

    def bler(esno_db: float) -> float:
        return simulator.point(link, esno_db, target_errors=blocks, max_blocks=blocks).bler

    low = STEP_DB * np.floor(start_db / STEP_DB)
    while bler(low) < target:
        low -= STEP_DB
    while bler(low + STEP_DB) >= target:
        low += STEP_DB
    return low + STEP_DB * np.log(bler(low) / target) / np.log(bler(low) / bler(low + STEP_DB))
