"""5G's hybrid ARQ: a block that fails takes a whole slot again."""

import numpy as np

from ..base import random_payloads
from ..rounds import send_in_rounds
from .ledger import new_ledger
from .scheduler import Scheduler


def run_resend(scheduler: Scheduler, rng: np.random.Generator) -> np.recarray:
    """Each user starts a block in every round, as parallel HARQ processes would."""
    timeline = scheduler.timeline
    ledger = new_ledger(timeline.rounds, scheduler.users)
    for round_ in range(-timeline.warm_up, timeline.rounds):
        # Before the rounds that count, first transmissions are all that matters.
        outcome = _send_blocks(scheduler, round_, 1 if round_ < 0 else timeline.turns, rng)
        ledger[max(round_, 0)] = np.rec.fromarrays(outcome)
    return ledger


def _send_blocks(
    scheduler: Scheduler, round_: int, turns: int, rng: np.random.Generator
) -> list[np.ndarray]:
    source, (choices, k) = scheduler.source, scheduler.choose(scheduler.outlook(round_))
    places, new = np.arange(source.max_k), np.maximum(k - source.charge, 0)
    bits = random_payloads(len(k), source.max_k, rng) * (places < k[:, None])

    def send(rows: np.ndarray, turn: int) -> tuple[np.ndarray, np.ndarray]:
        return scheduler.send(rows, source.encode(choices[rows], bits[rows], turn), round_ + turn)

    decoded, accepted, rounds = send_in_rounds(
        bits,
        k == 0,
        (turns, source.num_symbols),
        send,
        lambda rows, y, no: source.decode(choices[rows], y, no),
    )
    scheduler.acknowledge(round_, k > 0, accepted & (rounds == 1))
    errors = ((decoded != bits) & (places < new[:, None])).sum(axis=1)
    return [new, errors, accepted, rounds, rounds]
