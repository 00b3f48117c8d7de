"""Power gains from a Sionna `ChannelModel`.

The gains are taken over a wide band. Path loss and shadowing are no fading within a block, so each
drop is scaled to unit power if the model has them switched on, or if its drops differ far more than
fading explains.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..inputs import checks
from ..seeding import DESIGN_SEED, seeded

# A model is drawn from until it has given this many paths, each draw seen at several frequencies.
_MODEL_PATHS = 1 << 15
_BATCH_SIZE = 512
_MOST_CALLS = 256
_FREQUENCIES = 64
_DATASET_BATCH_SIZE = 32
# Drops differ in path loss if their power varies this many times more than fading explains.
_EXCESS_VARIANCE = 3


def is_channel_model(channel: Any) -> bool:
    return any(base.__name__ == "ChannelModel" for base in type(channel).__mro__)


def check_topology(name: str, model: Any) -> None:
    if getattr(getattr(model, "_scenario", None), "_ut_loc", True) is None:
        raise ValueError(
            f"{name} must have a topology, got a {type(model).__name__} without one: "
            "call its set_topology(...) first"
        )


def model_gains(model: Any) -> np.ndarray:
    """Power gains of the first link, from its first antenna, after maximum-ratio combining."""
    check_topology("channel", model)
    gains, powers = [], []
    rng = np.random.default_rng(DESIGN_SEED)
    drawn = 0
    with seeded(DESIGN_SEED):
        for coefficients in itertools.islice(_draws(model), _MOST_CALLS):
            # From [batch, rx, rx antenna, tx, tx antenna, path, time] to [batch, antenna, path].
            paths = coefficients[:, 0, :, 0, 0, :, 0]
            # Over a wide band, the paths' delays give them independent phases.
            phases = np.exp(2j * np.pi * rng.random((len(paths), paths.shape[2], _FREQUENCIES)))
            gains.append((np.abs(paths @ phases) ** 2).sum(axis=1))
            powers.append((np.abs(paths.astype(complex)) ** 2).sum(axis=1))
            drawn += paths[:, 0].size
            if drawn >= _MODEL_PATHS:
                break
    drop_gains, path_powers = np.concatenate(gains), np.concatenate(powers)
    drop_powers = path_powers.sum(axis=1, keepdims=True)
    reached = drop_powers[:, 0] > 0
    if reached.any() and _has_large_scale_gain(model, path_powers[reached]):
        return drop_gains[reached] / drop_powers[reached]
    return drop_gains


def _draws(model: Any) -> Iterator[np.ndarray]:
    if not hasattr(model, "_cir_generator"):
        return (checks.as_array(model(_BATCH_SIZE, 1, 1.0)[0]) for _ in itertools.count())
    # A `CIRDataset` is read from its source, so that its own iterator stays where it is.
    examples = itertools.cycle(
        checks.as_array(a)[..., :1].copy() for a, _ in model._cir_generator()
    )
    return map(np.stack, iter(lambda: list(itertools.islice(examples, _DATASET_BATCH_SIZE)), []))


def _has_large_scale_gain(model: Any, path_powers: np.ndarray) -> bool:
    """Path loss and shadowing set a drop's mean SNR; they are no fading within its blocks."""
    scenario = getattr(model, "_scenario", None)
    if any(getattr(scenario, f"{kind}_enabled", False) for kind in ("pathloss", "shadow_fading")):
        return True
    totals = path_powers.sum(axis=1)
    from_fading = ((path_powers / totals[:, None]) ** 2).sum(axis=1).mean()
    return bool(totals.var() > _EXCESS_VARIANCE * from_fading * totals.mean() ** 2)
