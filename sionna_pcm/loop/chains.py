"""The two ends of backtrack retransmission.

A repair's carrier can fail too, so blocks wait in a chain. Both ends follow the same requests, and
so know each piece's length and owner without a header.

If feedback can fail, the control message of the next slot repeats each request as it was heard,
with the age of its block. The receiver thus learns at once of one that was missed or garbled. It
skips a garbled request's bits, and asks again. The payload pays for all of that.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..inputs.signals import sinr_of
from .air import Air, Blocks
from .deadline_margins import DeadlineMargins
from .parts import Choice
from .redundancy import HOPELESS_DB, HOPELESS_RATE, scatter_factor
from .repair_sizes import Repairs

# A request leaves this margin with no, one and more rounds to spare after the next, in dB on blocks
# of the usual length.
_REQUEST_DB = np.array([0.7, 0.35, 0.1])
_AGAIN_DB = 0.25  # more for each further request of a block
_MOST_DB = 100.0
# A last carrier that is too small for its repairs gives up its margin in these steps.
_RELIEF_DB = 2.0, 4.0, 8.0


@dataclass(eq=False)
class _Block:
    user: int
    batch: Blocks
    # Whose repair it holds, which stretch of that, and where in its own payload.
    carried: list[tuple["_Block", slice, slice]] = field(default_factory=list)
    # All the repair that was asked for, in the order of asking: each bit's level, its value as the
    # transmitter has it, and as the receiver does.
    levels: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    owed: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))
    heard: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))
    sent: int = 0  # of the owed bits
    missing: int = 0  # of those that the receiver waits for
    back_off_db: float = 0.0  # of its last request


class Chains:
    """Every user's undecoded blocks, the oldest first."""

    def __init__(
        self, air: Air, repairs: Repairs, margins: DeadlineMargins, first_rounds: np.ndarray
    ) -> None:
        self._first_rounds = first_rounds  # of each user
        self._air = air
        self._repairs = repairs
        self._margins = margins
        self._chains: list[list[_Block]] = [[] for _ in range(air.users)]
        self._fees = np.zeros(air.users, int)  # bits of signalling, which the next payloads pay
        self._scatter = scatter_factor(air.num_symbols)

    def run(self) -> None:
        air = self._air
        batches: list[Blocks] = []
        unheard: list[_Block] = []
        for round_ in range(air.rounds.start, air.rounds.stop + air.max_transmissions - 1):
            batches.append(air.new_blocks(self._choose(round_)))
            failed = self._receive(self._transmit(batches[-1]))
            if not batches[0].rounds_left:
                self._give_up(batches.pop(0))
            asking = [block for block in unheard + failed if block in self._chains[block.user]]
            heard, unheard = self._feed_back(batches[-1], asking)
            if heard:
                self._request(heard, round_ + 1)
            for batch in batches:
                batch.next_turn()

    def _spare(self, round_: int) -> np.ndarray:
        """The rounds after this one that each user's oldest block has left, up to 2."""
        oldest = np.array([chain[0].batch.round if chain else round_ for chain in self._chains])
        return np.minimum(oldest + self._air.max_transmissions - 1 - round_, 2)

    def _choose(self, round_: int) -> Choice:
        air = self._air
        spare = self._spare(round_)
        more_db = self._margins.by_spare_rounds(spare)
        codes, k = air.choose(more_db)
        owed = [sum(len(block.owed) - block.sent for block in chain) for chain in self._chains]
        needed = np.where(spare == 0, owed + self._fees + air.codes.signalling_bits, 0)
        for relief_db in _RELIEF_DB:
            if (users := np.flatnonzero(k < needed)).size:
                codes[users], k[users] = air.choose(more_db - relief_db, users)
        return Choice(codes, k * (round_ >= self._first_rounds))

    def _transmit(self, batch: Blocks) -> list[_Block]:
        paid = np.minimum(self._fees, batch.room)
        batch.charge(np.arange(len(paid)), paid)
        self._fees -= paid
        rooms = batch.room.tolist()
        fresh = [_Block(user, batch) for user in np.flatnonzero(batch.k).tolist()]
        for carrier in fresh:
            room = rooms[carrier.user]
            for old in self._chains[carrier.user]:
                if count := min(len(old.owed) - old.sent, room):
                    piece = slice(old.sent, old.sent + count)
                    carrier.carried.append((old, piece, batch.carry(old.user, old.owed[piece])))
                    old.sent += count
                    room -= count
            self._chains[carrier.user].append(carrier)
        batch.send()
        return fresh

    def _receive(self, fresh: list[_Block]) -> list[_Block]:
        """Decodes the new blocks, then all that they set free. Returns those that have failed."""
        failed = []
        ready = fresh
        while ready:
            decoded, passed = self._decode_fresh(ready) if ready is fresh else self._decode(ready)
            _settle(ready, decoded, passed)
            freed = []
            for block, bits, is_accepted in zip(ready, decoded, passed, strict=True):
                if is_accepted:
                    self._chains[block.user].remove(block)
                    freed += self._unpack(block, bits)
                else:
                    failed.append(block)
            ready = freed
        return failed

    def _unpack(self, carrier: _Block, decoded: np.ndarray) -> list[_Block]:
        """Hands out the pieces as they were `decoded`. Returns the blocks whose repair is whole."""
        whole = []
        for old, piece, place in carrier.carried:
            old.heard[piece] = decoded[place]
            old.missing -= piece.stop - piece.start
            if not old.missing and old in self._chains[old.user]:
                whole.append(old)
        return whole

    def _decode_fresh(self, blocks: list[_Block]) -> tuple[np.ndarray, np.ndarray]:
        source = self._air.codes
        codes, y, no = _received(blocks)
        bits = np.zeros((len(y), source.max_k), np.uint8)
        passed = np.zeros(len(y), bool)
        lacking = self._repairs.lacking(codes, sinr_of(no), -HOPELESS_DB * self._scatter)
        if (rows := lacking <= HOPELESS_RATE * source.num_symbols).any():
            bits[rows], passed[rows] = source.decode(codes[rows], y[rows, None], no[rows, None])
        return bits, passed

    def _decode(self, blocks: list[_Block]) -> tuple[np.ndarray, np.ndarray]:
        repair = np.zeros((len(blocks), self._repairs.size), np.uint8)
        for row, block in zip(repair, blocks, strict=True):
            row[: len(block.heard)] = block.heard[np.argsort(block.levels, kind="stable")]
        return self._repairs.decode(*_received(blocks), self._asked(blocks), repair)

    def _give_up(self, batch: Blocks) -> None:
        for user in np.flatnonzero(batch.is_waiting).tolist():
            del self._chains[user][0]
        batch.give_up()

    def _feed_back(self, newest: Blocks, asking: list[_Block]) -> tuple[list[_Block], list[_Block]]:
        """Those of the `asking` blocks whose request arrives as it was meant, and the others."""
        feedback = self._air.feedback
        heard_users = newest.acknowledge(newest.k > 0, names_amount=True)
        users = np.array([block.user for block in asking], int)
        np.add.at(self._fees, users, self._repairs.request_bits)
        if not feedback.can_fail:
            return asking, []
        is_old = np.array([block.batch is not newest for block in asking], bool)
        old = feedback.heard(np.ones(is_old.sum(), bool), names_amount=True)
        echo_bits = self._repairs.request_bits + (self._air.max_transmissions - 1).bit_length()
        np.add.at(self._fees, np.r_[heard_users, users[is_old][old.is_request]], echo_bits)
        garbled = [(user, newest) for user in np.flatnonzero(newest.is_garbled)]
        garbled += [
            (asking[i].user, asking[i].batch) for i in np.flatnonzero(is_old)[old.is_garbled]
        ]
        for user, batch in garbled:
            self._fees[user] += feedback.garbled(batch.k[user], 1)[0]
        has_arrived = np.isin(users, heard_users) & ~newest.is_garbled[users]
        has_arrived[is_old] = old.is_request & ~old.is_garbled
        return (
            [asking[i] for i in np.flatnonzero(has_arrived)],
            [asking[i] for i in np.flatnonzero(~has_arrived)],
        )

    def _asked(self, blocks: list[_Block]) -> np.ndarray:
        """The bits [B, levels] that have been asked for."""
        return np.array([np.bincount(x.levels, minlength=self._repairs.levels) for x in blocks])

    def _request(self, blocks: list[_Block], next_round: int) -> None:
        codes, _, no = _received(blocks)
        before = self._asked(blocks)
        back_off_db = self._first_back_off_db(blocks, next_round)
        after = self._amounts(codes, sinr_of(no), before, back_off_db)
        payloads = np.array([block.batch.bits[block.user] for block in blocks])
        repairs = self._repairs.bits(codes, payloads, after)
        for row, block in enumerate(blocks):
            more = after[row] - before[row]
            block.levels = np.concatenate([block.levels, np.repeat(np.arange(len(more)), more)])
            block.owed = np.empty(len(block.levels), np.uint8)
            block.owed[np.argsort(block.levels, kind="stable")] = repairs[row, : len(block.levels)]
            block.missing = int(more.sum())
            block.heard = np.concatenate([block.heard, np.zeros(block.missing, np.uint8)])
            block.back_off_db = back_off_db[row]

    def _first_back_off_db(self, blocks: list[_Block], next_round: int) -> np.ndarray:
        spare = self._spare(next_round)[[block.user for block in blocks]]
        usual_db = self._scatter * _REQUEST_DB[spare] + self._margins.request
        again_db = np.array([block.back_off_db for block in blocks]) + _AGAIN_DB * self._scatter
        has_asked = np.array([len(block.levels) > 0 for block in blocks])
        return np.where(has_asked, np.maximum(usual_db, again_db), usual_db)

    def _amounts(
        self, codes: np.ndarray, sinr: np.ndarray, before: np.ndarray, back_off_db: np.ndarray
    ) -> np.ndarray:
        """Raises `back_off_db` until each block asks for more than `before`, if it can."""
        after = before.copy()
        rows = np.arange(len(codes))
        step_db = _AGAIN_DB * self._scatter
        while rows.size:
            wanted = self._repairs.request(codes[rows], sinr[rows], back_off_db[rows])
            after[rows] = np.maximum(before[rows], wanted)
            asks_nothing = (after[rows] == before[rows]).all(axis=1)
            rows = rows[asks_nothing & (back_off_db[rows] + step_db < _MOST_DB)]
            back_off_db[rows] += step_db
            step_db *= 2
        return after


def _received(blocks: list[_Block]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their codes, `y` and `no`."""
    return (
        np.array([block.batch.codes[block.user] for block in blocks]),
        np.array([block.batch.y[0][block.user] for block in blocks]),
        np.array([block.batch.no[0][block.user] for block in blocks]),
    )


def _settle(blocks: list[_Block], decoded: np.ndarray, passed: np.ndarray) -> None:
    rows_of = defaultdict(list)
    for row, block in enumerate(blocks):
        rows_of[block.batch].append(row)
    for batch, rows in rows_of.items():
        batch.settle(np.array([blocks[row].user for row in rows]), decoded[rows], passed[rows])
