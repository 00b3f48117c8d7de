"""The Es/N0 that a link needs, from one reception of its blocks."""

from typing import Any

import numpy as np

from ..channels.base import Channel
from ..channels.seeding import DESIGN_SEED
from ..construction.trials.thresholds import Thresholds, rescaled
from .base import FixedRateLink, random_payloads

# Designs depend on these steps, in dB.
_STEPS: dict[str, Any] = {"start": -0.1, "leap": 0.2, "precision": 0.015, "bounds": (-25, 25)}
_PILOT_STEPS: dict[str, Any] = _STEPS | {"start": 0.8, "leap": 0.4, "precision": 0.11}


def needed_esno_db(
    link: FixedRateLink, medium: Channel, esno_db: float, blocks: int, bler: float, pilot: int = 0
) -> float:
    """Sends the blocks through `medium` at `esno_db`, and rescales their noise for other SNRs.

    Failures are what takes time. With a rough `esno_db`, a `pilot` of few blocks saves most.
    """
    bits = random_payloads(blocks, link.k, np.random.default_rng(DESIGN_SEED))
    x, rng = link.encode(bits), np.random.default_rng(DESIGN_SEED + 1)
    received = medium.receive(x.copy(), np.full(blocks, esno_db), rng)

    def is_wrong(rows: np.ndarray, shift_db: float) -> np.ndarray:
        decoded, _ = link.decode(*rescaled(x, received, rows, shift_db))
        return (decoded != bits[rows]).any(axis=1)

    thresholds, steps = Thresholds(is_wrong, blocks), dict(_STEPS)
    if pilot:
        rough_db = thresholds.crossing(bler * pilot, **_PILOT_STEPS, draws=pilot)
        steps.update(start=rough_db + 0.05, leap=0.08, precision=0.03)
    return float(esno_db + thresholds.crossing(bler * blocks, **steps))
