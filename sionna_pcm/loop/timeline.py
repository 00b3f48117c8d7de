"""When a user reports, and when it sends."""

from typing import NamedTuple

# So many rounds lie between slot 0 and the first round that counts. All protocols then meet the
# same channel, however long they take to warm up.
_LEAD_IN = 8


class Rounds(NamedTuple):
    """Of one user. Those from 0 on count, and the earlier ones bring it to a steady state."""

    warm_up: int = 0
    counted: int = 1


class Timeline(NamedTuple):
    rounds: Rounds
    deadline: int  # the most rounds of one block
    gap: int  # the slots from one round to the next
    report_delay: int
    history: int  # the reports that a prediction rests on, one a round
    # Whether each user sends a single block, however few of its rounds are run.
    is_alone: bool

    def report_slot(self, round_: int) -> int:
        return (round_ + (0 if self.is_alone else _LEAD_IN)) * self.gap

    def slot(self, round_: int) -> int:
        return self.report_slot(round_) + self.report_delay

    def reported_slots(self, round_: int) -> list[int]:
        """Those that the choice in this round knows of, the oldest first."""
        return [self.report_slot(round_ - age) for age in reversed(range(self.history))]

    @property
    def last_round(self) -> int:
        """In which the last block that counts meets its deadline."""
        return self.rounds.counted + self.deadline - 2

    @property
    def slots(self) -> range:
        """All that are needed. It starts at 0, or before."""
        first = self.reported_slots(-self.rounds.warm_up)[0]
        return range(min(first, 0), self.slot(self.last_round) + 1)
