"""Whether shaping pays under HARQ, where the shaping bits harm the low rates of late rounds.

One mapper serves all versions, so all are shaped or none is, each with as many shaping bits as give
it unit energy. Up to 512 seeded blocks are decoded with and without shaping. A loss of more than
0.6 dB after the last round gets a warning. If it is also over three times what the first round
gains, no version is shaped.
"""

import warnings

import numpy as np

from ...code.mlc_code import MLCPolarCode
from ...seeding import DESIGN_SEED
from ...warning_kinds import DesignWarning
from ..settings import Settings
from ..theory.channel_moments import FadingChannel, MeasuredChannel
from .code_trial import shifts_db
from .operating_point import operating_point

# The first round counts most, since most blocks end with it.
_FIRST_ROUND_WEIGHT = 3
_NOTABLE_LOSS_DB = 0.6
# The Gaussian approximation misses the loss by up to a decibel, so blocks are decoded.
_TRIAL_SYMBOLS = 1 << 17
_FEWEST_BLOCKS = 16
_MOST_BLOCKS = 512
_LIST_SIZE = 8
_BLER = 0.1


def pays_over_rounds(settings: Settings, shaped: MLCPolarCode, plain: MLCPolarCode) -> bool:
    """All versions share their points, so all are shaped or none is."""
    channel = settings.channel
    if isinstance(channel, MeasuredChannel):
        channel = operating_point(settings, channel, plain.k, plain.num_symbols)[1]

    def loss_db(rounds: int) -> float:
        own, other = (_needed_esno_db(code.blocks[0], channel, rounds) for code in (shaped, plain))
        return own - other

    if (last_loss_db := loss_db(plain.num_rvs)) <= _NOTABLE_LOSS_DB:
        return True
    if last_loss_db > -_FIRST_ROUND_WEIGHT * loss_db(1):
        return False
    warnings.warn(
        f"shaping gains in the first round, but needs {last_loss_db:.1f} dB more after "
        f"{plain.num_rvs} rounds. If those matter, leave it out, or for BICM try scheme='mlc'",
        DesignWarning,
        stacklevel=2,
    )
    return True


def _needed_esno_db(code: MLCPolarCode, channel: FadingChannel, rounds: int) -> float:
    from ...codec import Codec  # Numba is slow to import

    rng = np.random.default_rng(DESIGN_SEED)
    rv = range(rounds)
    blocks = np.clip(_TRIAL_SYMBOLS // code.num_symbols, _FEWEST_BLOCKS, _MOST_BLOCKS)
    bits = rng.integers(2, size=(blocks, code.k), dtype=np.uint8)
    x = Codec(code).encode(bits, rv)
    weights = np.maximum(channel.weights, 0)
    no = 10 ** (-rng.choice(channel.gains_db, x.shape, p=weights / weights.sum()) / 10)
    assert code.design_esno_db is not None
    no *= 10 ** (-code.design_esno_db / 10)
    y = x + np.sqrt(no / 2) * (rng.standard_normal((*x.shape, 2)) @ [1, 1j])
    (shift_db,) = shifts_db(code, _LIST_SIZE, bits, x, (y, no), [_BLER], rv)
    return code.design_esno_db + shift_db
