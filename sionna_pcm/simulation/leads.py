"""How far one link is ahead of another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..inputs import checks
from ..links.description import streams_of
from .estimates import Estimate, esno_of, throughput_of
from .results import Curve, Point, RequiredEsno

USUAL_BLERS = 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6
_UNKNOWN = Estimate(math.nan)

Result = Point | Curve | RequiredEsno


@dataclass(frozen=True)
class Lead:
    """Positive where ours is better. Intervals hold 95%, and what cannot be told is NaN.

    Attributes
    ----------
    percent : float
        More throughput. For curves, over all the Es/N0 that both have.
    db : float
        Less Es/N0: for the same `target_bler`, or under link adaptation for the same throughput.
    percent_interval, db_interval : two floats
    target_bler : float or None
    """

    percent: float
    percent_interval: tuple[float, float]
    db: float
    db_interval: tuple[float, float]
    target_bler: float | None = None

    def __str__(self) -> str:
        at = f" at BLER {self.target_bler:g}" if self.target_bler else ""
        figures = (
            (self.percent, self.percent_interval[1], 1, "%"),
            (self.db, self.db_interval[1], 2, f" dB{at}"),
        )
        known = [
            f"{value:+.{digits}f} ± {high - value:.{digits}f}{unit}"
            for value, high, digits, unit in figures
            if not math.isnan(value)
        ]
        return ", ".join(known) or "unknown"


def lead(ours: Result, theirs: Result, *, target_bler: float | None = None) -> Lead:
    """The lead of `ours` over `theirs`.

    Links on one slot or `CustomChannel` meet the same draws, if the simulator's seed and the Es/N0
    are the same. The interval then leaves out the luck that they share, and is much narrower.
    Otherwise it is that of independent runs.

    Parameters
    ----------
    ours, theirs : two points at one Es/N0, two curves, or two results of `required_esno`
    target_bler : float, optional
        For curves. By default the one that they were searched for, or else the first of 0.1, 0.01
        and so on that both cross. Curves of link adaptation are compared by their throughput.
        Curves of stream links are compared at equal total power. Points do not know their streams.

    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> code = pcm.construct(100, 64, "16qam")
    >>> with pcm.Simulator(progress=False) as simulator:
    ...     long, short = (simulator.point(pcm.MLCLink(code, list_size=x), 5.0) for x in (32, 1))
    >>> lead(long, short).percent_interval[0] > 0
    True
    """
    if isinstance(ours, Curve) and isinstance(theirs, Curve):
        return _of_curves(ours, theirs, target_bler)
    if target_bler is not None:
        raise ValueError(f"target_bler must be None unless both are curves, got {target_bler}")
    if isinstance(ours, Point) and isinstance(theirs, Point):
        _check_equal("Es/N0", ours.esno_db, theirs.esno_db)
        return _lead(_percent([ours], [theirs]), _UNKNOWN)
    if isinstance(ours, RequiredEsno) and isinstance(theirs, RequiredEsno):
        _check_equal("target_bler", ours.target_bler, theirs.target_bler)
        return _lead(_UNKNOWN, esno_of(theirs) - esno_of(ours), ours.target_bler)
    raise TypeError(
        "ours and theirs must be two points, two curves or two results of required_esno, got "
        f"{type(ours).__name__} and {type(theirs).__name__}"
    )


def _check_equal(name: str, ours: float, theirs: float) -> None:
    if ours != theirs:
        raise ValueError(f"ours and theirs must have one {name}, got {ours:g} and {theirs:g}")


def _lead(percent: Estimate, db: Estimate, target_bler: float | None = None) -> Lead:
    return Lead(percent.value, percent.interval, db.value, db.interval, target_bler)


def _of_curves(ours: Curve, theirs: Curve, target_bler: float | None) -> Lead:
    power_db = 10 * math.log10(streams_of(theirs.link) / streams_of(ours.link))
    pairs = [] if power_db else common_points(ours, theirs)
    percent = _percent([pair[0] for pair in pairs], [pair[1] for pair in pairs])
    if target_bler is None and ours.settings["k"] is None and pairs:
        return _lead(percent, gain_in_db(pairs, theirs))
    searched = [curve.required.target_bler for curve in (ours, theirs) if curve.required]
    for bler in [target_bler] if target_bler is not None else [*searched, *USUAL_BLERS]:
        if (our_need := ours.required_esno(bler)) and (their_need := theirs.required_esno(bler)):
            return _lead(
                percent, esno_of(their_need) - esno_of(our_need) + Estimate(power_db), bler
            )
    if target_bler is not None or not pairs:
        wanted = "a common Es/N0 or BLER" if target_bler is None else f"BLER {target_bler:g}"
        spans = (checks.show(curve.bler.round(6).tolist()) for curve in (ours, theirs))
        raise ValueError(
            f"ours and theirs must both reach {wanted}, got BLERs {' and '.join(spans)}"
        )
    return _lead(percent, _UNKNOWN)


def common_points(ours: Curve, theirs: Curve) -> list[tuple[Point, Point]]:
    by_esno = {point.esno_db: point for point in theirs.points}
    return [(point, by_esno[point.esno_db]) for point in ours.points if point.esno_db in by_esno]


def _percent(ours: Sequence[Point], theirs: Sequence[Point]) -> Estimate:
    our_sum, their_sum = (
        sum(map(throughput_of, points), Estimate(0.0)) for points in (ours, theirs)
    )
    return (our_sum / their_sum - Estimate(1.0)) * 100 if their_sum.value else _UNKNOWN


def gain_in_db(pairs: Sequence[tuple[Point, Point]], theirs: Curve) -> Estimate:
    """The gain in throughput at these points, over the slope of `theirs`."""
    if len(theirs.points) < 2:
        return _UNKNOWN
    # Row i holds the weight of each point in the slope at point i.
    slopes = np.array(np.gradient(np.eye(len(theirs.points)), theirs.esno_db, axis=0))
    weights = slopes[np.isin(theirs.esno_db, [other.esno_db for _, other in pairs])].sum(axis=0)
    terms = (throughput_of(x) * weight for x, weight in zip(theirs.points, weights, strict=True))
    slope = sum(terms, Estimate(0.0))
    gain = sum(
        (throughput_of(our_point) - throughput_of(other) for our_point, other in pairs),
        Estimate(0.0),
    )
    return gain / slope if slope.value > slope.margin else _UNKNOWN
