"""The fades for which one stream is designed, as a channel."""

from dataclasses import dataclass

import numpy as np

from ...channels.base import Channel
from ...channels.memoryless import equalized
from ...inputs.digests import digest
from ...inputs.json_values import JsonDict
from .shares import Demand

_POOR_SHARE = 0.25
_GRID_DB = 0.25  # the gains are rounded to this, so that a machine's last bits do not show
_WEAKEST_DB = -60
_WIDEST_SHIFT_DB = 32
_SHIFT_STEPS = 12


@dataclass(frozen=True, eq=False)
class PoorSlots(Channel):
    """The slots in which a stream carries least, each moved to where it just carries the rate.

    Only blocks near that edge tell good codes from poor ones. An Es/N0 on this channel is thus a
    code's gap to its limit.
    """

    steps: np.ndarray  # [slots, vectors]: the gains on the grid
    name = "a stream's poor slots"

    @classmethod
    def of(cls, sinr: np.ndarray, rate: float, demand: Demand) -> "PoorSlots":
        """From one stream's `sinr` [slots, vectors]."""
        order = np.argsort(demand.rates(sinr).round(4), kind="stable")
        poor = sinr[np.sort(order[: int(np.ceil(_POOR_SHARE * len(sinr)))])].astype(float)
        shift_db = np.zeros((len(poor), 1))
        for step_db in _WIDEST_SHIFT_DB / 2.0 ** np.arange(1, _SHIFT_STEPS + 1):
            is_short = demand.rates(poor * 10 ** (shift_db / 10)) < rate
            shift_db += np.where(is_short, step_db, -step_db)[:, None]
        gains_db = 10 * np.log10(poor.clip(1e-30)) + shift_db
        return cls(np.round(gains_db.clip(_WEAKEST_DB) / _GRID_DB).astype(np.int16))

    @property
    def gains(self) -> np.ndarray:
        return 10 ** (self.steps * _GRID_DB / 10)

    def settings(self) -> JsonDict:
        return {"channel_digest": digest(self.steps.tolist())}

    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator, is_real: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        slots, vectors = self.steps.shape
        gains = self.gains[np.arange(len(x)) % slots][:, np.arange(x.shape[1]) % vectors]
        no = 10 ** (-esno_db[:, None] / 10) / rng.permuted(gains, axis=1)
        return equalized(x, no.astype(np.float32), rng)
