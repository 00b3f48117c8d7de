"""What became of each block of each user, and the counts that follow."""

from dataclasses import replace

import numpy as np

from ..counts import Counts
from ..user_sums import UserSums, moments

# `delay` is the round in which the receiver accepted or gave up the block, from 1.
_FIELDS = "bits", "errors", "accepted", "slots", "delay"


def new_ledger(rounds: int, users: int) -> np.recarray:
    ledger = np.zeros((rounds, users), [(name, np.int64) for name in _FIELDS]).view(np.recarray)
    ledger.slots = ledger.delay = 1
    return ledger


def counts_of(ledger: np.recarray, blocks: int, turns: int) -> Counts:
    """Of the first so many `blocks`, round by round."""
    rounds, users = ledger.shape
    own, owners = ledger.ravel()[:blocks].view(np.recarray), np.arange(blocks) % users
    counts = Counts.of_errors(own.errors, own.accepted > 0, own.bits)
    is_sent, delivered = own.bits > 0, own.bits * (own.errors == 0)
    if turns == rounds == 1:
        return counts
    delays = np.bincount(own.delay[delivered > 0] - 1, minlength=1)
    by_user = UserSums(0, int(is_sent.sum() - delays[0]), tuple(delays.tolist()))
    if rounds > 1:
        bits, slots, errors, sent = (
            np.bincount(owners, x).astype(np.int64)
            for x in (delivered, own.slots, own.errors > 0, is_sent)
        )
        by_user += UserSums(users, 0, (), moments(bits, slots), moments(errors, sent))
    return replace(
        counts,
        retransmissions=int(own.slots.sum()) - blocks,
        transmissions_squared=int(own.slots @ own.slots),
        delivered_by_transmissions=int(delivered @ own.slots),
        by_user=by_user,
    )
