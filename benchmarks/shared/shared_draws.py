"""The Es/N0 for a BLER from one set of blocks, whose noise is rescaled.

A block that decodes is taken to decode at every higher Es/N0, so only failures are tried again.
Links of one size and seed meet the same fades and noise, which sharpens their comparison.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.stats.qmc import Halton

from sionna_pcm.construction.trials.thresholds import Errors, Thresholds

_STEP_DB, _PILOT_DRAWS = 0.0625, 40
_COARSE, _WIDEST = 4, 480  # in steps


def needed_esno_db(
    link: Any,
    blers: Sequence[float],
    blocks: int,
    start_db: float,
    rv: Sequence[int] = (0,),
    fading: str | None = None,
) -> list[float]:
    """For falling `blers`, after all of `rv`. Rayleigh `fading` is by "round" or by "symbol"."""
    rng, shape = np.random.default_rng(0), (blocks, len(rv), link.num_symbols)
    noise = rng.standard_normal((*shape[:2], 2 * shape[2]), np.float32).view(np.complex64)
    gains = np.ones((*shape[:2], 1), np.float32)
    if fading == "symbol":
        gains = rng.standard_exponential(shape, np.float32)
    elif fading:  # few fades a block: evenly spread quantiles vary far less than random ones
        gains = -np.log1p(-Halton(len(rv), seed=0).random(blocks)[..., None]).astype(np.float32)
    bits = rng.integers(2, size=(blocks, link.k), dtype=np.uint8)
    x = np.stack([link.encode(bits, version) for version in rv], axis=1)

    def errors(rows: np.ndarray, esno_db: float) -> np.ndarray:
        no = np.float32(10 ** (-esno_db / 10)) / gains[rows].clip(1e-12)
        decoded, _ = link.decode(x[rows] + np.sqrt(no / 2) * noise[rows], no, rv)
        return (decoded != bits[rows]).any(axis=1)

    return crossings(errors, blocks, blers, start_db)


def crossings(
    errors: Errors,
    draws: int,
    blers: Sequence[float],
    start_db: float,
) -> list[float]:
    """`errors(rows, esno_db)` gives the share of wrong blocks in each of these draws.

    The last of the `blers` uses all draws, and the others a quarter.
    """
    search = Thresholds(lambda rows, step: errors(rows, start_db + step * _STEP_DB), draws)
    crossing = partial(search.crossing, leap=_COARSE, bounds=(-_WIDEST, _WIDEST))
    count, foot, needs = min(draws, _PILOT_DRAWS), 0.0, []
    for bler in blers:
        # Failures are slow, so fewer draws lead the way to the foot of each stretch of the curve.
        foot = crossing(2 * bler * count, start=foot, precision=_COARSE, draws=count) - _COARSE / 2
        count = draws if bler == blers[-1] else max(draws // 4, count)
        step = crossing(bler * count, start=foot, precision=1, draws=count)
        needs.append(start_db + step * _STEP_DB)
        foot = step - 0.5
    return needs
