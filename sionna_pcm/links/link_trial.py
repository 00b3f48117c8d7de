"""The Es/N0 that a link needs, from one reception of its blocks."""

from typing import Any

import numpy as np

from ..channels.base import Channel
from ..channels.seeding import DESIGN_SEED
from ..construction.trials.thresholds import Thresholds, rescaled
from .base import FixedRateLink, random_payloads

# Designs depend on these steps, in dB.
_STEPS: dict[str, Any] = {"start": -0.1, "leap": 0.2, "precision": 0.015, "bounds": (-25, 25)}


def needed_esno_db(
    link: FixedRateLink, medium: Channel, esno_db: float, blocks: int, bler: float
) -> float:
    """Sends the blocks through `medium` at `esno_db`, and rescales their noise for other SNRs."""
    bits = random_payloads(blocks, link.k, np.random.default_rng(DESIGN_SEED))
    x, rng = link.encode(bits), np.random.default_rng(DESIGN_SEED + 1)
    received = medium.receive(x.copy(), np.full(blocks, esno_db), rng)

    def is_wrong(rows: np.ndarray, shift_db: float) -> np.ndarray:
        decoded, _ = link.decode(*rescaled(x, received, rows, shift_db))
        return (decoded != bits[rows]).any(axis=1)

    return float(esno_db + Thresholds(is_wrong, blocks).crossing(bler * blocks, **_STEPS))
