"""What became of each block of each user, and the counts that follow."""

from dataclasses import replace

import numpy as np

from ..links.counts import Counts
from ..links.user_sums import UserSums, moments

_FIELDS = (
    "bits",  # the new ones, without repairs and signalling
    "errors",  # among those
    "accepted",
    "transmissions",
    "spared",  # the symbols that those have left to others
    "delay",  # the round in which the receiver accepted or gave up the block, from 1
)


def new_ledger(rounds: int, users: int) -> np.recarray:
    """Of idle blocks, each of which takes its slot."""
    ledger = np.zeros((rounds, users), [(name, np.int64) for name in _FIELDS]).view(np.recarray)
    ledger.transmissions = 1
    ledger.delay = 1
    return ledger


def counts_of(
    ledger: np.recarray, blocks: int, num_symbols: int, deadline: int, by_user: bool
) -> Counts:
    """Of the first so many `blocks`, round by round. They belong together `by_user`, or not."""
    entries = ledger.ravel()[:blocks].view(np.recarray)
    owners = np.arange(blocks) % ledger.shape[1]
    symbols = entries.transmissions * num_symbols - entries.spared
    counts = Counts.of_errors(entries.errors, entries.accepted > 0, entries.bits)
    counts = replace(counts, spared_symbols=int(entries.spared.sum()))
    counts = counts._grouped(owners, entries.errors, entries.bits, symbols)
    if deadline == 1 and not by_user:
        return counts
    is_sent = entries.bits > 0
    delivered = entries.bits * (entries.errors == 0)
    delays = np.bincount(entries.delay[delivered > 0] - 1, minlength=1)
    sums = UserSums(0, int(is_sent.sum() - delays[0]), tuple(delays.tolist()))
    if by_user:
        bits, spent, errors, sent = (
            np.bincount(owners, each_block).astype(np.int64)
            for each_block in (delivered, symbols, entries.errors > 0, is_sent)
        )
        sums += UserSums(len(bits), 0, (), moments(bits, spent, num_symbols), moments(errors, sent))
    _, delivered_by_slots, slots_squared = moments(delivered, symbols, num_symbols)
    return replace(
        counts,
        retransmissions=int(entries.transmissions.sum()) - blocks,
        transmissions_squared=slots_squared,
        delivered_by_transmissions=delivered_by_slots,
        by_user=sums,
    )
