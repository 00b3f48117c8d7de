"""Our lead over the baseline, in words.

Intervals take two curves as independent. Where they meet the same channels, that is cautious.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..inputs.user_text import one_line
from ..links.description import is_loop
from .results import Curve, RequiredEsno

_USUAL_BLERS = 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6


def lead_db(ours: RequiredEsno, theirs: RequiredEsno) -> str:
    """The Es/N0 that we save, with its 95% interval."""
    margin = math.hypot(*(need.interval[1] - need.esno_db for need in (ours, theirs)))
    return f"{theirs.esno_db - ours.esno_db:+.2f} ± {margin:.2f}"


def lead_lines(curves: Sequence[Curve], target_bler: float | None = None) -> Iterator[str]:
    for ours in curves:
        if theirs := _baseline_of(ours, curves):
            yield one_line(f"Lead of {ours.label} over {theirs.label}, with 95% intervals")
            if is_loop(ours.link):
                yield from _in_throughput(ours, theirs)
            else:
                yield from _in_esno(ours, theirs, [target_bler] if target_bler else _USUAL_BLERS)


def _baseline_of(ours: Curve, curves: Sequence[Curve]) -> Curve | None:
    """LDPC, shaped as we are if there is such a curve. Without LDPC, the last curve."""
    rivals = [curve for curve in curves if curve.settings["scheme"] == "ldpc"] or curves[-1:]
    if any(ours is rival for rival in rivals):
        return None
    return max(rivals, key=lambda x: bool(x.settings["shaped"]) == bool(ours.settings["shaped"]))


def _in_esno(ours: Curve, theirs: Curve, blers: Sequence[float]) -> list[str]:
    needs = {bler: (ours.required_esno(bler), theirs.required_esno(bler)) for bler in blers}
    lines = [f"  at BLER {bler:g}: {lead_db(a, b)} dB" for bler, (a, b) in needs.items() if a and b]
    return lines or ["  unknown: the curves cross no common BLER. --target-bler searches for one"]


def _in_throughput(ours: Curve, theirs: Curve) -> Iterator[str]:
    """In dB too, if the baseline's points give its slope."""
    has_slope = len(theirs.points) > 1
    slopes = np.gradient(theirs.throughput, theirs.esno_db) if has_slope else np.zeros(1)
    for own, other, slope in zip(ours.points, theirs.points, slopes, strict=True):
        gain = own.throughput - other.throughput
        margin = math.hypot(*(np.ptp(point.throughput_interval) / 2 for point in (own, other)))
        text = f"  at {own.esno_db:g} dB: {gain:+.3f} ± {margin:.3f} bits a symbol"
        if percent := other.throughput / 100:
            text += f", {gain / percent:+.1f} ± {margin / percent:.1f}%"
        if slope * np.ptp(theirs.esno_db) > 2 * margin:  # or it is lost in the noise
            text += f", {gain / slope:+.2f} ± {margin / slope:.2f} dB"
        yield text
