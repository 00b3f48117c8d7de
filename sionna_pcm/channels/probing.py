"""What a few trial calls show of a user's channel."""

import itertools
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..identity.replay import ChannelError
from ..warning_kinds import ChannelWarning
from .functions import FunctionChannel

# These rows can be shared out among 1, 2, 3, 4, 6, 8 or 12 streams, and so can half of them.
PROBE_BLOCKS = 48
_MOST_SYMBOLS = 1 << 21
# Chance gives 24 independent pairs such a correlation once in a million times.
_ALIKE = 0.8
_probes = itertools.count(1)


def copies_of(block: np.ndarray, channel: FunctionChannel) -> np.ndarray:
    """Only the channel makes these rows differ."""
    most = 2 if channel.blocks_at_once > 1 else PROBE_BLOCKS  # drops are meant to come again
    return np.tile(block, (np.clip(_MOST_SYMBOLS // len(block), 2, most) // 2 * 2, 1))


def stir(channel: FunctionChannel, x: np.ndarray, no: float, first: Sequence[np.ndarray]) -> None:
    """Runs it on other seeds than the `first` answer's, so that its counters and caches show."""
    _check_draws(channel, first[:2], channel.draw(x, no, 1))
    with suppress(ChannelError):  # a noise level that no cache has seen; a table may lack it
        channel.draw(x[: len(x) // 2], no * (1 + 1e-6 * next(_probes)), 2)


def _check_draws(
    channel: FunctionChannel, first: Sequence[np.ndarray], other: Sequence[np.ndarray]
) -> None:
    """The outputs for two seeds must have nothing random in common."""
    if np.array_equal(first[0], other[0]) and (first[0] != first[0][0]).any():
        raise ChannelError(
            f"channel {channel.name!r} must draw new noise in every call, got the same noise "
            "twice: seed nothing inside the function"
        )
    if len(first[0]) < PROBE_BLOCKS:
        return  # few rows prove nothing
    for name, a, b in zip(("noise", "fades"), _scatter(*first), _scatter(*other), strict=True):
        if np.vdot(a, b).real > _ALIKE * np.linalg.norm(a) * np.linalg.norm(b):
            warnings.warn(
                f"channel {channel.name!r} gives the same {name} in every call, so its error rates "
                "are those of one batch, whatever the intervals say. Seed nothing inside the "
                "function, and pick at random from a table",
                ChannelWarning,
                stacklevel=2,
            )


def _scatter(y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How rows of one stream differ, beyond rounding, in forms that no outlier dominates."""
    half = len(y) // 2
    level = np.log(np.minimum(no, 1e30, dtype=float))
    errors, fades = y[:half] - y[half:], level[:half] - level[half:]
    return errors / np.maximum(abs(errors), 1e-30) * (abs(errors) > 1e-5), fades.round(3)
