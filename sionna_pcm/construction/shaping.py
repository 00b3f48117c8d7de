"""Shaping: which distribution pays most, counting the energy that the encoder really sends."""

import warnings
from functools import cache

import numpy as np

from ..code.mlc_code import MLCPolarCode
from ..inputs import checks
from .block_design import BlockDesign
from .energy import measured_energy
from .estimates import sc_log_success
from .statistics import RateNotCarried

# A predicted gain below this is too uncertain to be worth the slower encoder.
_SMALLEST_GAIN_DB = 0.15
# Under HARQ the first round counts most, since most blocks end with it.
_FIRST_ROUND_WEIGHT, _NOTABLE_LOSS_DB = 3, 0.6
_ESTIMATE_GRID_DB = np.arange(-4.0, 6.0, 0.5)


def best_shaping(design: BlockDesign, k: int) -> tuple[float, np.ndarray] | None:
    """The best nu, and the points that then give unit mean energy; None if shaping does not pay."""
    steps = design.shaping_steps
    if design.alphabet(0).leaves.shape[1] == 2:  # all points have the same energy
        return None

    @cache
    def candidate(index: int) -> tuple[float, np.ndarray | None]:
        try:
            code = design.code(k, steps[index]) if 0 <= index < len(steps) else None
        except RateNotCarried:  # the prior leaves too little entropy
            code = None
        if code is None or not any(code.shaping_sizes):
            return np.inf, None
        energy = measured_energy(code)
        cost_db = design.needed_esno_db(k, steps[index]) + 10 * np.log10(energy)
        return cost_db, code.points * (1 / np.sqrt(energy))

    if (nu := design.settings.fixed_nu) is not None:
        points = candidate(steps.index(nu))[1]
        return None if points is None else (nu, checks.read_only(points))
    best = design.first_step
    while best > 0 and candidate(best)[1] is None:  # high rates leave little room
        best -= 1
    for direction in (1, -1):
        while candidate(best + direction)[0] + direction * design.step_cost_db < candidate(best)[0]:
            best += direction
    cost_db, points = candidate(best)
    if points is None or cost_db > design.needed_esno_db(k, 0.0) - _SMALLEST_GAIN_DB:
        return None
    return steps[best], checks.read_only(points)


def pays_over_rounds(design: BlockDesign, shaped: MLCPolarCode, plain: MLCPolarCode) -> bool:
    """All versions share their points, and at a late round's low rate shaping bits do harm."""

    def needed_esno_db(code: MLCPolarCode) -> float:
        assert code.design_esno_db is not None
        grid = code.design_esno_db + _ESTIMATE_GRID_DB
        loss, _ = design.profile(code.shaping.nu if code.shaping else 0.0).at(grid)
        wrong_bits = np.maximum(-sc_log_success(code, loss), 1e-300)
        return float(np.interp(0, -np.log(wrong_bits), grid))

    gain_db = needed_esno_db(plain) - needed_esno_db(shaped)
    last, plain_last = (code.retransmissions[-1].code for code in (shaped, plain))
    loss_db = needed_esno_db(last) - needed_esno_db(plain_last)
    if loss_db > max(_FIRST_ROUND_WEIGHT * gain_db, _NOTABLE_LOSS_DB):
        return False
    if loss_db > _NOTABLE_LOSS_DB:
        warnings.warn(
            f"shaping gains in the first round, but needs more Es/N0 after {shaped.num_rvs} rounds "
            "than no shaping. If late rounds matter, leave it out, or for BICM try scheme='mlc'",
            stacklevel=2,
        )
    return True
