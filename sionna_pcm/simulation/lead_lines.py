"""Our lead over each rival, and what that rival was allowed, in words."""

import math
from collections.abc import Iterator, Sequence

from ..construction.best_settings import CONVERGED_ITERATIONS
from ..inputs.json_values import JsonDict
from ..inputs.user_text import one_line
from ..links.description import is_loop, with_links_own
from .estimates import throughput_of
from .leads import USUAL_BLERS, common_points, gain_in_db, lead
from .results import Curve, RequiredEsno
from .wording import protocol_in_words


def lead_db(ours: RequiredEsno, theirs: RequiredEsno) -> str:
    """The Es/N0 that we save, with its 95% interval."""
    saving = lead(ours, theirs)
    return f"{saving.db:+.2f} ± {saving.db_interval[1] - saving.db:.2f}"


def lead_lines(curves: Sequence[Curve], target_bler: float | None = None) -> Iterator[str]:
    for ours in curves:
        for theirs in _rivals_of(ours, curves):
            yield one_line(f"Lead of {ours.label} over {theirs.label}, with 95% intervals")
            yield from allowance_lines(theirs, curves=curves)
            if is_loop(ours.link):
                yield from _in_throughput(ours, theirs)
            else:
                yield from _in_esno(ours, theirs, [target_bler] if target_bler else USUAL_BLERS)


def _rivals_of(ours: Curve, curves: Sequence[Curve]) -> list[Curve]:
    """LDPC, shaped as we are if there is such a curve. Without LDPC, the last curve.

    Of several that differ only in their CRC, the first stands for all.
    """
    rivals = [curve for curve in curves if curve.settings["scheme"] == "ldpc"] or curves[-1:]
    if any(ours is rival for rival in rivals):
        return []
    by_design: dict[object, list[Curve]] = {}
    for rival in rivals:
        facts = rival.settings
        by_design.setdefault((facts.get("harq_method"), facts.get("receiver")), []).append(rival)
    is_shaped = bool(ours.settings["shaped"])
    return [
        max(alike, key=lambda rival: bool(rival.settings["shaped"]) == is_shaped)
        for alike in by_design.values()
    ]


def allowance_lines(
    rival: Curve, points: str | None = None, curves: Sequence[Curve] = ()
) -> Iterator[str]:
    """Its iterations, constellations and protocol, and what more `--best` would give it."""
    facts = with_links_own(rival.settings)
    decoder = f"{facts['num_iter']} iterations" if "num_iter" in facts else None
    decoder = decoder or f"a list of {facts.get('list_size', 'unknown size')}"
    had = decoder, points or _constellations_in_words(facts), protocol_in_words(facts)
    yield one_line(f"  The rival had {had[0]}, {had[1]}, and {had[2]}.")
    if denied := _denied(facts, curves):
        yield f"  --best would give it {' and '.join(denied)}."


def _constellations_in_words(facts: JsonDict) -> str:
    names = list(dict.fromkeys(str(facts.get("constellation", "its own points")).split()))
    if facts.get("scheme") == "mlc" and "constellation" not in facts:
        return "a constellation chosen for each payload"
    if "layers" in facts:
        layers = len(str(facts["layers"]).split())
        return f"{' '.join(names)} on {layers} streams, chosen for BLER {facts['design_bler']:g}"
    if "report_delay" not in facts:
        return " ".join(names)
    choice = "a choice of" if _has_choice(facts) else "the MCS table's"
    return f"{choice} constellations ({', '.join(names)})"


def _has_choice(facts: JsonDict) -> bool:
    payloads = str(facts.get("k")).split()
    return len(set(payloads)) < len(payloads)


def _denied(facts: JsonDict, curves: Sequence[Curve]) -> list[str]:
    if "num_iter" not in facts:
        return []
    is_in_loop = "report_delay" in facts
    rivals = [curve.settings for curve in curves if curve.settings["scheme"] == "ldpc"]
    is_sized = any(rival.get("harq_method") == "sized" for rival in rivals)
    wishes = {
        f"{CONVERGED_ITERATIONS} iterations": facts["num_iter"] < CONVERGED_ITERATIONS,
        "larger constellations": is_in_loop and not _has_choice(facts),
        "HARQ on part of a slot": is_in_loop and facts["max_transmissions"] > 1 and not is_sized,
    }
    return [wish for wish, is_denied in wishes.items() if is_denied]


def _in_esno(ours: Curve, theirs: Curve, blers: Sequence[float]) -> list[str]:
    needs = {bler: (ours.required_esno(bler), theirs.required_esno(bler)) for bler in blers}
    lines = [f"  at BLER {bler:g}: {lead_db(a, b)} dB" for bler, (a, b) in needs.items() if a and b]
    return lines or ["  unknown: the curves cross no common BLER. --target-bler searches for one"]


def _in_throughput(ours: Curve, theirs: Curve) -> Iterator[str]:
    """In dB too, if the rival's points give its slope."""
    for our_point, their_point in common_points(ours, theirs):
        gain = throughput_of(our_point) - throughput_of(their_point)
        text = f"  at {our_point.esno_db:g} dB: {gain.value:+.3f} ± {gain.margin:.3f} bits a symbol"
        if their_point.throughput:
            text += f", {lead(our_point, their_point)}"
        gain_db = gain_in_db([(our_point, their_point)], theirs)
        if not math.isnan(gain_db.value):
            text += f", {gain_db.value:+.2f} ± {gain_db.margin:.2f} dB"
        yield text
