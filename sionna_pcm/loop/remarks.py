"""What a loop warns of."""

import warnings

from ..links.counts import Counts
from ..warning_kinds import LoopWarning
from .parts import Scene
from .stock import Parts

# The forecast's error from which fixed BICM leads in docs/results/adaptation.md.
_BREAK_EVEN_DB = 2.2
# That error is taken at an Es/N0 at which the channel estimate's noise plays no part.
_CLEAR_ESNO_DB = 30.0
_MOSTLY = 0.5


def warn_of_old_reports(parts: Parts, scene: Scene) -> None:
    is_exposed = parts.codes.follows_fades and not parts.retransmission.forgives_old_reports
    if not (scene.report_delay and is_exposed) or parts.predictor.user_part:
        return
    error_db = parts.predictor.outlook(scene._replace(esno_db=_CLEAR_ESNO_DB)).error_db
    if error_db > _BREAK_EVEN_DB:
        warnings.warn(
            f"reports of report_delay={scene.report_delay} slots are too old for a code that "
            f"follows them: on {scene.channel.name!r} they miss the SINR by {error_db:.1f} dB, and "
            f"beyond {_BREAK_EVEN_DB:g} fixed BICM gives more throughput. Take harq='repair' "
            "(--harq-method repair), with which old reports cost less, or a list of links with "
            "scheme='bicm' (--schemes bicm)",
            LoopWarning,
            stacklevel=4,
        )


def warn_of_idleness(label: str, parts: Parts, counts: Counts, esno_db: float) -> None:
    if counts.idle_blocks <= _MOSTLY * counts.blocks:
        return
    cures = [part.cure_of_idleness for part in parts.each if part.cure_of_idleness]
    cures.append(
        "Raise the Es/N0, give the source a smaller payload, or allow retransmissions and a "
        "margin_db below 0"
    )
    warnings.warn(
        f"{label} at {esno_db:g} dB is idle in {counts.idle_blocks / counts.blocks:.0%} of its "
        f"slots, since even its smallest code is too large for their forecast. {'. '.join(cures)}",
        LoopWarning,
        stacklevel=4,
    )


def warn_of_one_user(label: str, blocks_per_user: int, counts: Counts) -> None:
    if counts.by_user.users == 1:
        warnings.warn(
            f"{label} has counted {counts.blocks} blocks of a single user, whose channel may not "
            f"be typical, since each sends {blocks_per_user}. Raise max_blocks to many times "
            "that, or lower blocks_per_user",
            LoopWarning,
            stacklevel=4,
        )
