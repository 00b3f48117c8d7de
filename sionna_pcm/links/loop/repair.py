"""Backtrack retransmission: what a block lacked rides at the front of the user's next payloads.

The carrier can fail too, so blocks wait in a chain. Both ends follow the same requests, and so
know each piece's length and owner without a header.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...inputs.signals import sinr_of
from ..base import random_payloads
from .ledger import new_ledger
from .scheduler import Scheduler

# A request leaves this margin with no, one and more rounds to spare after the next, in dB on blocks
# of the usual length. Each further request for the same block leaves more.
_REQUEST_DB, _AGAIN_DB, _USUAL_LENGTH = np.array([0.7, 0.35, 0.1]), 0.25, 576
_MOST_DB = 100.0
# A block is not tried if so many bits a symbol would be lacking even with this much more SINR.
_HOPELESS_RATE, _HOPELESS_DB = 0.02, 0.8
# A last carrier that is too small for its repairs gives up its margin in these steps.
_RELIEF_DB = 2.0, 4.0, 8.0


class Margins(NamedTuple):
    """In dB, beyond the loop's own margin."""

    one_to_spare: float
    none_to_spare: float
    request: float


@dataclass(eq=False)
class _Block:
    user: int
    round: int
    choice: Any
    bits: np.ndarray
    new: slice  # of the payload, after the repairs
    carried: list[tuple["_Block", slice]]  # whose repair it holds, and which stretch of that
    y: Any = None
    no: Any = None
    decoded: Any = 0
    # All the repair that was asked for, in the order of asking: each bit's level, its value as the
    # transmitter has it, and as the receiver does.
    levels: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    owed: Any = ()
    heard: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))
    sent: int = 0
    missing: int = 0
    back_off_db: float = 0.0


class Chains:
    """Every user's undecoded blocks, the oldest first."""

    def __init__(self, scheduler: Scheduler, repairs: Any, margins: Margins) -> None:
        self._scheduler, self._repairs, self._margins = scheduler, repairs, margins
        self._source, self._timeline = scheduler.source, scheduler.timeline
        self._chains: list[list[_Block]] = [[] for _ in range(scheduler.users)]
        self._fees = np.zeros(scheduler.users, int)  # the bits of requests, which a payload pays
        self._ledger = new_ledger(self._timeline.rounds, scheduler.users)
        # Shorter blocks scatter more about what their SINR predicts.
        self._scatter = (_USUAL_LENGTH / self._source.num_symbols) ** 0.35

    def run(self, rng: np.random.Generator) -> np.recarray:
        timeline = self._timeline
        for round_ in range(-timeline.warm_up, timeline.rounds + timeline.turns - 1):
            failed = self._receive(self._transmit(round_, rng), round_)
            for chain in self._chains:
                if chain and round_ - chain[0].round + 1 == timeline.turns:
                    self._close(chain[0], round_, is_accepted=False)
            if failed := [block for block in failed if block in self._chains[block.user]]:
                self._request(failed, round_ + 1)
        return self._ledger

    def _spare(self, round_: int) -> np.ndarray:
        """The rounds after this one that each user's oldest block has left, up to 2."""
        oldest = np.array([chain[0].round if chain else round_ for chain in self._chains])
        return np.minimum(oldest + self._timeline.turns - 1 - round_, 2)

    def _choose(self, round_: int) -> tuple[np.ndarray, np.ndarray]:
        scheduler, spare = self._scheduler, self._spare(round_)
        more_db = np.array([self._margins.none_to_spare, self._margins.one_to_spare, 0])[spare]
        choices, k = scheduler.choose(outlook := scheduler.outlook(round_), more_db=more_db)
        owed = [sum(len(block.owed) - block.sent for block in chain) for chain in self._chains]
        needed = np.where(spare == 0, owed + self._fees + self._source.charge, 0)
        for relief_db in _RELIEF_DB:
            if (rows := np.flatnonzero(k < needed)).size:
                choices[rows], k[rows] = scheduler.choose(outlook, rows, more_db[rows] - relief_db)
        return choices, k

    def _transmit(self, round_: int, rng: np.random.Generator) -> list[_Block]:
        source, (choices, k) = self._source, self._choose(round_)
        bits = random_payloads(len(k), source.max_k, rng) * (np.arange(source.max_k) < k[:, None])
        room = np.maximum(k - source.charge, 0)
        paid = np.minimum(self._fees, room)
        room, self._fees, blocks = room - paid, self._fees - paid, []
        for user in (rows := np.flatnonzero(k)).tolist():
            start, carried = 0, []
            for old in self._chains[user]:
                if count := min(len(old.owed) - old.sent, room[user] - start):
                    carried.append((old, piece := slice(old.sent, old.sent + count)))
                    bits[user, start : start + count] = old.owed[piece]
                    old.sent, start = piece.stop, start + count
            new = slice(start, room[user])
            blocks.append(_Block(user, round_, choices[user], bits[user], new, carried))
            self._chains[user].append(blocks[-1])
        if blocks:
            received = self._scheduler.send(
                rows, source.encode(choices[rows], bits[rows], 0), round_
            )
            for block, y, no in zip(blocks, *received, strict=True):
                block.y, block.no = y, no
        return blocks

    def _receive(self, fresh: list[_Block], round_: int) -> list[_Block]:
        """Decodes the new blocks, then all that they set free. Returns those that have failed."""
        failed, ready, (is_sent, is_through) = [], fresh, np.zeros((2, len(self._chains)), bool)
        while ready:
            tried, passed, ready = ready, self._decode(ready, ready is fresh), []
            if tried is fresh:
                users = [block.user for block in fresh]
                is_sent[users], is_through[users] = True, passed
            for block, is_accepted in zip(tried, passed, strict=True):
                if is_accepted:
                    self._close(block, round_, is_accepted=True)
                    ready += self._unpack(block)
                else:
                    failed.append(block)
        self._scheduler.acknowledge(round_, is_sent, is_through)
        return failed

    def _unpack(self, carrier: _Block) -> list[_Block]:
        """Hands out the pieces as they were decoded. Returns the blocks whose repair is whole."""
        start, whole = 0, []
        for old, piece in carrier.carried:
            count = piece.stop - piece.start
            old.heard[piece] = carrier.decoded[start : start + count]
            start, old.missing = start + count, old.missing - count
            if not old.missing and old in self._chains[old.user]:
                whole.append(old)
        return whole

    def _decode(self, blocks: list[_Block], is_fresh: bool) -> np.ndarray:
        source, repairs = self._source, self._repairs
        choices, y, no = _stacked(blocks, "choice", "y", "no")
        bits, passed = np.zeros((len(y), source.max_k), np.uint8), np.zeros(len(y), bool)
        if is_fresh:
            lacking = repairs.lacking(choices, sinr_of(no), -_HOPELESS_DB * self._scatter)
            if (rows := lacking.sum(axis=1) <= _HOPELESS_RATE * source.num_symbols).any():
                bits[rows], passed[rows] = source.decode(
                    choices[rows], y[rows, None], no[rows, None]
                )
        else:
            heard = np.zeros((len(y), repairs.size), np.uint8)
            for row, block in zip(heard, blocks, strict=True):
                row[: len(block.heard)] = block.heard[np.argsort(block.levels, kind="stable")]
            bits, passed = repairs.decode(choices, y, no, self._asked(blocks), heard)
        for block, decoded in zip(blocks, bits, strict=True):
            block.decoded = decoded
        return passed

    def _asked(self, blocks: list[_Block]) -> np.ndarray:
        """The bits [B, levels] that have been asked for."""
        return np.array([np.bincount(x.levels, minlength=self._repairs.levels) for x in blocks])

    def _request(self, blocks: list[_Block], next_round: int) -> None:
        repairs, users = self._repairs, [block.user for block in blocks]
        choices, no, bits, earlier_db = _stacked(blocks, "choice", "no", "bits", "back_off_db")
        usual_db = (
            self._scatter * _REQUEST_DB[self._spare(next_round)[users]] + self._margins.request
        )
        has_asked, step_db = (
            np.array([len(x.levels) > 0 for x in blocks]),
            _AGAIN_DB * self._scatter,
        )
        back_off_db = np.where(has_asked, np.maximum(usual_db, earlier_db + step_db), usual_db)
        before, rows = self._asked(blocks), np.arange(len(blocks))
        after = before.copy()
        while rows.size:  # until each asks for something, if anything is left
            wanted = repairs.request(choices[rows], sinr_of(no[rows]), back_off_db[rows])
            after[rows] = np.maximum(before[rows], wanted)
            is_idle = (after[rows] == before[rows]).all(axis=1)
            rows = rows[is_idle & (back_off_db[rows] + step_db < _MOST_DB)]
            back_off_db[rows] += step_db
            step_db *= 2
        values = repairs.bits(choices, bits, after)
        for block, more, whole, own_db in zip(
            blocks, after - before, values, back_off_db, strict=True
        ):
            block.levels = np.r_[block.levels, np.repeat(np.arange(len(more)), more)]
            block.owed = np.empty(len(block.levels), np.uint8)
            block.owed[np.argsort(block.levels, kind="stable")] = whole[: len(block.levels)]
            block.heard = np.pad(block.heard, (0, more.sum()))
            block.missing, block.back_off_db = more.sum(), own_db
            self._fees[block.user] += repairs.request_bits

    def _close(self, block: _Block, round_: int, is_accepted: bool) -> None:
        self._chains[block.user].remove(block)
        if 0 <= block.round < self._timeline.rounds:
            size = block.new.stop - block.new.start
            errors = np.count_nonzero((block.decoded != block.bits)[block.new])
            # Bits that the receiver does not vouch for are lost, even if they are right.
            errors = errors if is_accepted else min(max(errors, 1), size)
            self._ledger[block.round, block.user] = (
                size,
                errors,
                is_accepted,
                1,
                round_ - block.round + 1,
            )


def _stacked(blocks: list[_Block], *names: str) -> list[np.ndarray]:
    return [np.array([getattr(block, name) for block in blocks]) for name in names]
