"""Shaping: which distribution pays most, counting the energy that the encoder really sends.

The method extends sign-bit shaping, after İşcan, Böhnke and Xu, to every level that the
distribution biases. Each level reserves its N (1 - H(bit | lower levels)) most reliable positions,
and the encoder picks those bits with a list of 32. Unless the points are evenly spaced on their
axes, it rounds their energies to 64 steps, so that all back ends break ties alike. The receiver
adds the prior to its demapper and decodes them as ordinary bits. Rate filling runs on 1 - H(bit |
y, lower levels), with the shaping bits added to the payload.

A few values of nu are tried on seeded payloads. Under BICM, only the bit that tells most of the
energy is biased, and nu is its log-odds. On square QAM each axis has one, which says inner or outer
half.
"""

from functools import cache

import numpy as np

from ..inputs import checks
from .block_design import BlockDesign
from .energy import measured_energy
from .theory.statistics import RateNotCarried

# A predicted gain below this is too uncertain to be worth the slower encoder.
_SMALLEST_GAIN_DB = 0.15
_SMALLEST_GROWTH = 1.01  # of the points' amplitude, at unit energy under a typical prior


def best_shaping(design: BlockDesign, k: int) -> tuple[float, np.ndarray] | None:
    """The best nu, and the points that then give unit mean energy; None if shaping does not pay."""
    steps = design.shaping_steps
    plain, grown = (
        np.abs(design.alphabet(nu).points).max() for nu in (0, steps[design.first_step])
    )
    if grown < _SMALLEST_GROWTH * plain:  # as for PSK, or labels that tell nothing of the energy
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
