"""Hybrid ARQ on whole slots."""

from .air import Air
from .retransmission import Retransmission


class Resend(Retransmission):
    """Each user starts a block in every round, as parallel HARQ processes would."""

    def run(self, air: Air) -> None:
        for round_ in air.rounds:
            blocks = air.new_blocks()
            blocks.send()
            for users in blocks.retries():
                if round_ < 0:  # only first transmissions matter to the warm-up
                    break
                blocks.send(users)
