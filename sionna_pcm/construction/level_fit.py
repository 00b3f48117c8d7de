"""What a multilevel code loses on a channel because the rates of its levels are fixed.

A block decodes only if every level has the capacity for its own rate. A code that could move bits
between the levels would need only their sum. The two Es/N0 at which these conditions hold for
nearly all blocks lie close together on a channel that suits the code, and decibels apart on others.
"""

import warnings
from typing import Any

import numpy as np

from ..channels.base import Channel
from ..channels.functions import drawn_sinr_db
from ..channels.memoryless import AWGN, Rician
from ..code.layout import alphabet_for
from ..code.mlc_code import MLCPolarCode
from ..seeding import DESIGN_SEED
from ..warning_kinds import DesignWarning
from .theory.channel_moments import NO_FADING, resolve_channel
from .theory.statistics import profile_of, shannon_limit_db
from .trials.operating_point import whole_slots

# Rates back off from capacity by what the block's length asks for, which is no fault of the
# channel's: this many dB over the root of the length.
_NOTABLE_DB = 1.5
_BACK_OFF_DB = 6.0
_SYMBOLS = 1 << 18
_MOST_SLOTS = 256
_OUTAGE = 0.02
# Slots are drawn this far above the Es/N0 of Shannon's limit, and their SINR is then shifted.
_DRAWN_AT_DB = 5
_SHIFTS_DB = np.arange(-24, 40, 0.25)
_GRID_DB = np.arange(-30.0, 60.0)


def warn_of_fixed_levels(code: MLCPolarCode, channel: Any, name: str, stacklevel: int) -> None:
    """`channel` is AWGN, a `Rician`, or a function of whole blocks such as a slot."""
    if not has_notable_loss(code, channel):
        return
    if isinstance(channel, AWGN | Rician):
        cause = f"its level rates were set for {code.channel or 'another channel'}"
        cure = f"Construct it with channel={name!r} (--channel {name}), or give the link its own"
    else:
        cause = "a block's fades move capacity between its levels, whose rates are fixed"
        cure = (
            "Use MLCLink.best (--best), construct the code with scheme='bicm' (--scheme bicm), "
            "or fill a CodeFamily for each block"
        )
    warnings.warn(
        f"this MLC code can lose decibels on {name!r}: {cause}. {cure}",
        DesignWarning,
        stacklevel=stacklevel,
    )


def has_notable_loss(code: MLCPolarCode, channel: Any) -> bool:
    return _loss_db(code, channel) >= _NOTABLE_DB + _BACK_OFF_DB / code.num_symbols**0.5


def _loss_db(code: MLCPolarCode, channel: Any) -> float:
    """By capacities alone, so it leaves out what the order of a block's symbols costs."""
    if len(code.level_sizes) == 1 or (isinstance(channel, AWGN) and code.channel is None):
        return 0.0
    # A full level has no finite Es/N0, so each is let off one bit.
    rates = (np.add(code.level_sizes, code.shaping_sizes) - 1).clip(0) / code.num_symbols
    esno_db = shannon_limit_db(code.k / code.num_symbols) + _DRAWN_AT_DB
    gains_db, weights = _gains_db(code, channel, esno_db)
    capacities = _capacities(code, esno_db + gains_db, weights)
    each = (capacities >= rates).all(axis=-1)
    total = capacities.sum(axis=-1) >= rates.sum()
    is_alive = total[-1]  # drops without a path fail under every scheme
    if not is_alive.any():
        return 0.0
    needs = [_SHIFTS_DB[(~enough[:-1, is_alive]).sum(axis=0)] for enough in (each, total)]
    return float(np.subtract(*np.quantile(needs, 1 - _OUTAGE, axis=1)))


def _gains_db(code: MLCPolarCode, channel: Any, esno_db: float) -> tuple[np.ndarray, np.ndarray]:
    """Whole decibels [G], and the share of each block's symbols that meets them [blocks, G]."""
    if isinstance(channel, Channel) and channel.is_memoryless:
        fading: Any = resolve_channel(channel, code.num_symbols)
        return np.array(fading.gains_db), np.array([fading.weights])
    shape = whole_slots(_SYMBOLS, code.num_symbols, _MOST_SLOTS), code.num_symbols
    x = np.random.default_rng(DESIGN_SEED).choice(code.points, shape).astype(np.complex64)
    sinr_db = drawn_sinr_db(channel, x, esno_db)
    gains_db, index = np.unique((sinr_db - esno_db).round(), return_inverse=True)
    counts = [np.bincount(row, minlength=len(gains_db)) for row in index.reshape(shape)]
    return gains_db, np.array(counts) / code.num_symbols


def _capacities(code: MLCPolarCode, sinr_db: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[shifts, blocks, levels]"""
    table = profile_of(alphabet_for(code), NO_FADING).levels(_GRID_DB).capacity
    shifted = _SHIFTS_DB[:, None] + sinr_db
    return np.stack([np.interp(shifted, _GRID_DB, own) @ weights.T for own in table.T], axis=-1)
