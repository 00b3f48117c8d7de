"""Finds the digits that were cut from a version 1 code file by rounding to 15 places."""

import hashlib
import json
import warnings
from collections.abc import Iterator

import numpy as np

from ..code.rate_matching import RateMatching
from ..code.sequence import polar_sequence
from ..constellations.alphabet import alphabet_of
from ..constellations.points import named_points
from ..inputs.json_values import JsonDict
from ..warning_kinds import InputWarning

# Fifteen digits leave at most this many doubles open on either side.
_OPEN_DOUBLES = 48


def unrounded(fields: JsonDict, checksum: str) -> JsonDict | None:
    """The fields as they were saved, or as near as can be trusted; None if they are damaged."""
    if (found := _find_exact_fields(fields, checksum)) or not _is_rate_filled(fields):
        return found
    warnings.warn(
        "the code's own points were rounded after it was saved, so its checksum cannot be "
        "tested. Its positions are those of rate filling; save it again to protect it",
        InputWarning,
        stacklevel=2,
    )
    return fields


def _find_exact_fields(fields: JsonDict, checksum: str) -> JsonDict | None:
    """Try what the floats can have been until the checksum matches."""
    esno_db = fields["design_esno_db"]
    designs = [None] if esno_db is None else [x for x in _around(esno_db) if _agree(x, esno_db)]
    text = json.dumps(fields | {"design_esno_db": "\0", "points": "\0"}, sort_keys=True)
    first, middle, last = text.encode().split(json.dumps("\0").encode())
    beginnings = [hashlib.sha256(first + json.dumps(x).encode() + middle) for x in designs]
    for points in _possible_points(fields):
        ending = json.dumps(points).encode() + last
        for design, beginning in zip(designs, beginnings, strict=True):
            whole = beginning.copy()
            whole.update(ending)
            if whole.hexdigest() == checksum:
                return fields | {"design_esno_db": design, "points": points}
    return None


def _is_rate_filled(fields: JsonDict) -> bool:
    """The check that remains for custom points, whose digits nothing can bring back."""
    points = np.array(fields["points"]) @ [1, 1j]
    grid = named_points(points)
    if (
        fields["method"] not in ("rf1", "rf2")
        or (grid is not None and np.allclose(grid, points, rtol=0, atol=1e-13))
        or abs(np.mean(np.abs(points) ** 2) - 1) > 1e-12
        or any(float(f"{x:.15g}") != x for point in fields["points"] for x in point)
    ):
        return False
    for positions, level in zip(fields["info_positions"], fields["rate_matching"], strict=True):
        matching = RateMatching.for_level(len(positions), fields["num_symbols"])
        order = polar_sequence(matching.mother_length)
        best = order[matching.usable()[order]][::-1][: len(positions)]
        if level != [matching.mother_length, matching.mode] or sorted(best) != positions:
            return False
    return True


def _possible_points(fields: JsonDict) -> Iterator[list[list[float]]]:
    yield fields["points"]
    given = np.array(fields["points"]) @ [1, 1j]
    if (grid := named_points(given)) is None:
        return
    options = [grid]
    largest = np.abs(given.real).argmax()
    if fields["shaping"]:  # scaled twice: for the prior's energy, then for the measured one
        energy = alphabet_of(grid, fields["shaping"]["nu"]).label_probabilities() @ abs(grid) ** 2
        options = [
            scaled * factor
            for scaled in (grid / root for root in _around(np.sqrt(energy), 3))
            for factor in _around(given[largest].real / scaled[largest].real)
            if _agree((scaled[largest] * factor).real, given[largest].real)
        ]
    for points in options:
        if np.allclose(points, given, rtol=0, atol=1e-13):
            yield (np.stack([points.real, points.imag], axis=1) + 0.0).tolist()


def _around(value: float, count: int = _OPEN_DOUBLES) -> list[float]:
    steps = np.float64(abs(value)).view(np.int64) + np.arange(-count, count + 1)
    return np.copysign(steps[steps >= 0].view(np.float64), value).tolist()


def _agree(exact: float, rounded: float) -> bool:
    """Whether rounding to 15 digits or more can lead from one to the other."""
    return abs(exact - rounded) <= 0.52e-14 * 10 ** np.floor(np.log10(abs(rounded) or 1e-300))
