"""The links that the study of retransmissions compares, and the cases that it runs them in."""

from typing import Any, NamedTuple

from benchmarks.shared import paired_loops as paired
from benchmarks.shared.study import Study
from benchmarks.shared.tables import rounded
from sionna_pcm.loop.wiener import Wiener

SIZED = "LDPC, sized HARQ"
SHAPED_SIZED = "shaped LDPC, sized HARQ"
WHOLE_SLOTS = "LDPC, HARQ on whole slots"
REPAIRED_LDPC = "LDPC, repaired"
OURS = "MLC, repaired"
SHAPED = "shaped MLC, repaired"
LIST_OF_32 = f"{OURS}, list of 32"

# The scheme of `ClosedLoop.best`, and the protocol.
_LINKS = {
    SIZED: ("ldpc-crc", "sized"),
    SHAPED_SIZED: ("ldpc-shaped", "sized"),
    WHOLE_SLOTS: ("ldpc-crc", "resend"),
    REPAIRED_LDPC: ("ldpc-crc", "repair"),
    OURS: ("rf2", "repair"),
    SHAPED: ("shaped", "repair"),
    LIST_OF_32: ("rf2", "repair"),
}
_LIST_SIZES = {LIST_OF_32: 32}
_MOST_RESENT = 8  # transmissions on whole slots
_BLOCKS_A_USER = 24


class Case(NamedTuple):
    speed_kmh: int = 30
    is_predicted: bool = False
    deadline_rounds: int = 4
    model: str = "TDL-C"
    resource_blocks: int = 4
    streams: int = 1
    antennas: int = 1
    feedback_errors_percent: int = 0
    believed_kmh: int | None = None  # for the predictor, if it is not told the true speed


class Margins(NamedTuple):
    """Only the first applies to HARQ on whole slots."""

    backoff_db: float
    one_to_spare_db: float | None = None
    none_to_spare_db: float | None = None
    request_db: float | None = None

    @classmethod
    def of(cls, loop: Any) -> "Margins":
        settings = loop.settings()
        near_deadline = settings.get("deadline_margins_db", (None, None))
        return cls(settings["margin_db"], *near_deadline, settings.get("repair_margin_db"))

    def more(self, **more_db: float) -> "Margins":
        return self._replace(**{x: rounded(getattr(self, x) + db) for x, db in more_db.items()})

    def keywords(self) -> dict[str, Any]:
        if self.request_db is None:
            return {"margin_db": self.backoff_db}
        near_deadline = {"deadline_margins_db": self[1:3], "repair_margin_db": self.request_db}
        return {"margin_db": self.backoff_db} | near_deadline


def loop_of(study: Study, link: str, case: Case, **options: Any) -> Any:
    scheme, harq = _LINKS[link]
    options |= {"harq": harq, "blocks_per_user": _BLOCKS_A_USER}
    if link in _LIST_SIZES:
        options["list_size"] = _LIST_SIZES[link]
    if case.believed_kmh:
        believed = _slot(study, case._replace(speed_kmh=case.believed_kmh))
        options["predictor"] = Wiener(believed=believed)
    elif case.is_predicted:
        options["predictor"] = "wiener"
    rounds = case.deadline_rounds
    return paired.best_loop(
        study,
        scheme,
        _slot(study, case),
        report_delay=paired.DELAY,
        feedback="code",
        feedback_errors=case.feedback_errors_percent / 100,
        max_transmissions=min(rounds, _MOST_RESENT) if harq == "resend" else rounds,
        **options,
    )


def _slot(study: Study, case: Case) -> Any:
    antennas = {"num_rx_antennas": case.antennas, "num_streams": case.streams}
    width = 1 if study.quick else case.resource_blocks
    return paired.practical_slot(width, case.speed_kmh, case.model, **antennas)
