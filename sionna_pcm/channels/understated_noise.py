"""Notices a channel that cannot work, or whose real errors are larger than its `no_eff` says."""

import warnings
from collections.abc import Callable

import numpy as np

from ..warning_kinds import ChannelWarning
from .base import Channel
from .functions import ChannelFunction, FunctionChannel, draw

_NOTABLE_DB = 1.0
_NOTABLY_MORE_DB = 3.0  # than was last said


def excess_db(function: ChannelFunction, x: np.ndarray, esno_db: float) -> float:
    """Of the squared errors over `no_eff`, for `x` [B, N]; 0 unless it is surely notable."""
    y, no = draw(function, x.copy(), esno_db)
    # Single precision has errors of its own.
    ratios = (np.abs(y - x).astype(float) ** 2 / np.maximum(no, 1e-10)).mean(axis=1)
    least = ratios.mean() - 2 * ratios.std() / np.sqrt(len(ratios))
    return float(10 * np.log10(ratios.mean())) if least > 10 ** (_NOTABLE_DB / 10) else 0.0


def cure_for(function: ChannelFunction) -> str:
    return getattr(function, "cure_of_noise", "Count every disturbance in no_eff")


class NoiseCheck:
    """Warns once for a channel, and again where it has become notably worse."""

    def __init__(self) -> None:
        self._checked: set[tuple[Channel, float]] = set()
        self._said_db: dict[Channel, float] = {}
        self._obstacles: dict[tuple[Channel, bool], str | None] = {}

    def check(self, channel: Channel, symbols: Callable[[], np.ndarray], esno_db: float) -> None:
        if not isinstance(channel, FunctionChannel) or (channel, esno_db) in self._checked:
            return
        self._checked.add((channel, esno_db))
        if self.has_obstacle(channel):  # which would also explain a wrong no_eff
            return
        found_db = excess_db(channel, symbols(), esno_db)
        if found_db > self._said_db.get(channel, -_NOTABLY_MORE_DB) + _NOTABLY_MORE_DB:
            self._said_db[channel] = found_db
            warnings.warn(
                f"on {channel.name!r} at {esno_db:g} dB, the real errors are {found_db:.1f} dB "
                "above no_eff. LDPC's decoder trusts the size of its LLRs and ours hardly does, so "
                f"this hurts LDPC most and flatters polar codes. {cure_for(channel)}",
                ChannelWarning,
                stacklevel=3,
            )

    def has_obstacle(self, channel: Channel, is_equalized: bool = True) -> bool:
        if (channel, is_equalized) not in self._obstacles:
            self._obstacles[channel, is_equalized] = obstacle = channel.obstacle(is_equalized)
            if obstacle:
                warnings.warn(f"on {channel.name!r}, {obstacle}", ChannelWarning, stacklevel=4)
        return bool(self._obstacles[channel, is_equalized])
