"""The links that the studies of repairs compare."""

from typing import Any, NamedTuple

from benchmarks.shared import paired_loops as paired
from benchmarks.shared.tables import rounded

HARQ, LDPC, OURS = "5G LDPC with HARQ", "LDPC, repaired", "MLC, repaired"
LISTS, FORESIGHT = (f"{OURS}, list of 8", f"{OURS}, list of 32"), "MLC with foresight"
USUAL_DEADLINE, MOST_TRANSMISSIONS = 4, 8


class Margins(NamedTuple):
    """Only the first applies without repairs."""

    backoff_db: float
    one_to_spare_db: float | None = None
    none_to_spare_db: float | None = None
    request_db: float | None = None

    @classmethod
    def of(cls, loop: Any) -> "Margins":
        own = loop.settings()
        near_deadline = own.get("deadline_margins_db", (None, None))
        return cls(own["margin_db"], *near_deadline, own.get("repair_margin_db"))

    def more(self, backoff_db: float, request_db: float) -> "Margins":
        return self._replace(
            backoff_db=rounded(self.backoff_db + backoff_db),
            request_db=rounded(self.request_db + request_db),
        )

    def keywords(self) -> dict[str, Any]:
        if self.request_db is None:
            return {"margin_db": self.backoff_db}
        own = {"deadline_margins_db": self[1:3], "repair_margin_db": self.request_db}
        return own | {"margin_db": self.backoff_db, "forecast": "typical"}


def loop_of(
    link: str,
    slot: Any,
    deadline: int,
    margins: Margins | None,
    quick: bool,
    blocks_per_user: int = 24,
    **decoding: Any,
) -> Any:
    repair = {"harq": "repair", "max_transmissions": deadline}
    # A block is tried several times, so ours take the longer CRC. LDPC has its parity checks.
    ours = repair | {"crc_degree": "CRC24C"}
    scheme, options = {
        HARQ: ("ldpc-crc", {"max_transmissions": min(deadline, MOST_TRANSMISSIONS)}),
        LDPC: ("ldpc-crc", repair),
        LISTS[0]: ("rf2", ours | {"list_size": 8}),
        LISTS[1]: ("rf2", ours | {"list_size": 32}),
        OURS: ("rf2", ours),
        FORESIGHT: ("rf2", {}),
    }[link]
    own: dict[str, Any] = {"blocks_per_user": blocks_per_user}
    reported = {"report_delay": paired.DELAY, "feedback": "code"}
    own |= {"payloads": None} if link == FORESIGHT else reported
    own |= {"ldpc_repair": "punctured"} if link == LDPC else {}
    make = paired.maker(scheme, slot.num_symbols, quick, **options, **decoding)
    return make(slot, **own, **(margins.keywords() if margins else {}))
