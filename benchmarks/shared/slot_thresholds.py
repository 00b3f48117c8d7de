"""The Es/N0 for a BLER, and paired leads, from the Es/N0 at which each single slot gets through.

Slot i has the same fades and noise for every link and at every Es/N0. A slot that gets through is
taken to get through at every higher Es/N0, so only the poor slots are decoded more than once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.shared.tables import Record, rounded
from sionna_pcm.construction.trials.thresholds import Thresholds
from sionna_pcm.links.base import Link

Fails = Callable[[int, float], bool]  # from a slot's number and the Es/N0

_RESAMPLES = 1000
_PILOT_ERRORS = 6  # expected among the slots that find the foot of the curve
_WIDEST_DB = 40


def failing(link: Link) -> Fails:
    return lambda slot, esno_db: link.run(esno_db, 1, np.random.default_rng(slot)).block_errors > 0


class Need(NamedTuple):
    """`levels` holds, for each slot, how many steps of the grid from `foot_db` on it fails at."""

    levels: np.ndarray
    foot_db: float
    step_db: float
    bler: float

    def esno_db(self, slots: np.ndarray) -> float:
        """Where the BLER of these slots crosses the target, between the steps by its logarithm."""
        errors = len(slots) - np.cumsum(np.bincount(self.levels[slots], minlength=2))
        logs = np.log(np.maximum(errors, 0.3))
        target = np.log(self.bler * len(slots))
        below = max(int(np.argmax(logs < target)), 1)
        share = (logs[below - 1] - target) / max(logs[below - 1] - logs[below], 1e-9)
        return self.foot_db + self.step_db * (below - 1 + max(share, -1))

    @property
    def overall_db(self) -> float:
        """That of all slots, as it is published."""
        return rounded(self.esno_db(np.arange(len(self.levels))))

    def shifted(self, shift_db: float) -> "Need":
        return self._replace(foot_db=self.foot_db + shift_db)

    def record(self) -> Record:
        esno_db, margin_db = _with_margin(self.esno_db, len(self.levels))
        return {"slots": len(self.levels), "esno_db": esno_db, "margin_db": margin_db}


def need(fails: Fails, slots: int, bler: float, start_db: float, step_db: float = 0.25) -> Need:
    def errors(rows: np.ndarray, level: float) -> np.ndarray:
        return np.array([fails(int(row), level * step_db) for row in rows], float)

    search = Thresholds(errors, slots)
    pilots = min(round(_PILOT_ERRORS / bler), slots)
    start = 2 * round(start_db / step_db / 2)
    bounds = start - _WIDEST_DB / step_db, start + _WIDEST_DB / step_db
    foot = start
    # Failures are slow, so ever more slots lead the way.
    for count in (min(pilots, 12), pilots // 3, pilots):
        allowed = max(1.5 * bler * count, 1)
        crossing = search.crossing(
            allowed, start=foot, leap=2, precision=2, bounds=bounds, draws=max(count, 1)
        )
        foot = 2 * round(crossing / 2)
    # Resampled slots must have their crossing within the grid too.
    spread = 2.5 * np.sqrt(bler * slots)
    top = foot
    while search.failures(top) > max(bler * slots - spread, 0.3 * bler * slots):
        top += 1
        if top > bounds[1]:
            raise ValueError(f"the BLER has a floor above {bler}")
    while search.failures(foot) < bler * slots + spread and foot > bounds[0]:
        foot -= 1
    levels = sum(search.failed(level).astype(int) for level in range(foot, top + 1))
    return Need(np.asarray(levels), foot * step_db, step_db, bler)


def lead(name: str, ours: Need, theirs: Need) -> Record:
    """On the slots that both have met."""
    slots = min(len(ours.levels), len(theirs.levels))
    lead_db, margin_db = _with_margin(lambda x: theirs.esno_db(x) - ours.esno_db(x), slots)
    return {f"{name}_db": lead_db, f"{name}_margin_db": margin_db}


def _with_margin(measure: Callable[[np.ndarray], float], slots: int) -> tuple[float, float]:
    """And half the width of its 95% interval, by resampling the slots."""
    resampled = np.random.default_rng(0).integers(slots, size=(_RESAMPLES, slots))
    low, high = np.quantile([measure(rows) for rows in resampled], [0.025, 0.975])
    return rounded(measure(np.arange(slots))), rounded((high - low) / 2)
