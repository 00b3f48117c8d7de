"""All that a retransmission protocol is given, be it ours or a user's."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import checks
from ..links.base import random_payloads
from .episodes import Episodes
from .feedback import Feedback
from .ledger import new_ledger
from .link_list import rows_by_value
from .parts import Choice, Codes, Margins, Outlook, RateRule, Situation
from .reports import Reporter
from .timeline import Timeline

# From some users' numbers to their payloads [len(users), max_k] and their status.
Decode = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_WIDEST_MARGIN_DB = 100


class Air:
    """A batch of users, as the `run` of a retransmission protocol gets it.

    In each of `rounds`, the protocol takes `new_blocks` and sees them through. The loop counts the
    symbols that they take, and compares what was decoded with what was sent.

    Attributes
    ----------
    users, num_symbols, max_transmissions : int
    rounds : range
        Those below 0 warm the loop up, and are not counted.
    rng : NumPy generator
    error_db : float
        By how much a forecast typically misses the mean SINR of a slot.
    codes
        The source. Its `encode(codes, bits, transmission)` and `decode(codes, y, no)` take the
        `codes` of `Blocks`, with `y` and `no` as [users, transmissions, N].
    feedback
        `heard(is_request, names_amount=False)` passes the receivers' messages through
        `feedback_errors`. It gives `is_request` and `is_garbled`, as the transmitter has them.
    """

    def __init__(
        self,
        episodes: Episodes,
        timeline: Timeline,
        outlook: Outlook,
        margins: Margins,
        rate_rule: RateRule,
        codes: Codes,
        feedback: Feedback,
        rng: np.random.Generator,
    ) -> None:
        self.users = episodes.users
        self.num_symbols = codes.num_symbols
        self.max_transmissions = timeline.deadline
        self.rounds = range(-timeline.rounds.warm_up, timeline.rounds.counted)
        self.error_db = outlook.error_db
        self.codes = codes
        self.feedback = feedback
        self._episodes = episodes
        self._timeline = timeline
        self._margins = margins
        self._rate_rule = rate_rule
        self.rng = rng
        self._ledger = new_ledger(timeline.rounds.counted, self.users)
        self._next_round = self.rounds.start
        self._failures = np.zeros((self.users, timeline.last_round + 1 - self.rounds.start), bool)
        reporter = Reporter(episodes, timeline.history)
        self._forecast = lru_cache(timeline.deadline)(
            lambda round_: outlook.samples(reporter.reports(timeline.reported_slots(round_)))
        )

    def choose(self, more_db: ArrayLike = 0.0, users: np.ndarray | None = None) -> Choice:
        """What the rate rule picks for the next new blocks, with `more_db` of margin.

        `more_db` is a number, or one for each of all users. The result has the `codes` and the
        payloads `k` of `users`, by default of all.
        """
        round_ = self._checked_round()
        margin_db = self._margins.db + np.asarray(more_db)
        if margin_db.shape != (self.users,) or np.isnan(margin_db).any():
            raise ValueError(
                f"more_db must be a number or {self.users} of them, got {checks.show(more_db)}"
            )
        situation = Situation(
            self._forecast(round_),
            margin_db.clip(-_WIDEST_MARGIN_DB, _WIDEST_MARGIN_DB),
            self._failures[:, : round_ - self.rounds.start],
            self._episodes.seed + round_ - self.rounds.start,
        )
        return self._rate_rule.choose(
            self.codes, situation, slice(None) if users is None else users
        )

    def new_blocks(self, choice: Choice | None = None) -> "Blocks":
        """Starts the next round, with random payloads for `choice`, by default `choose()`.

        After `rounds`, there are `max_transmissions - 1` more. Their blocks are not counted, but
        can carry bits for earlier ones.
        """
        blocks = Blocks(self, self._checked_round(), choice or self.choose())
        self._next_round += 1
        return blocks

    def _checked_round(self) -> int:
        if self._next_round > self._timeline.last_round:
            most = self._failures.shape[1]
            raise ValueError(f"new_blocks must be called at most {most} times, got one more")
        return self._next_round

    def _hear_first(self, round_: int, is_sent: np.ndarray, has_failed: np.ndarray) -> None:
        self._failures[:, round_ - self.rounds.start] = has_failed
        self._margins.hear(round_, is_sent, has_failed)


class Blocks:
    """One block of each user, all begun in the same round. Arrays have a row for each user.

    Attributes
    ----------
    round : int
        Of the first transmission.
    turn : int
        The rounds since then.
    k : int [users]
        The payloads. A user with 0 is idle.
    codes : int [users] or [users, m]
        The numbers of their links, or a family's sizes.
    bits : uint8 [users, max_k]
        The payloads, padded with zeros.
    is_waiting : bool [users]
        Whose block has not been accepted yet.
    is_garbled : bool [users]
        Whose last request named another amount than the receiver meant.
    y, no : lists of arrays [users, N]
        What each user's first, second... transmission arrived as. What was not sent is erased.
    """

    def __init__(self, air: Air, round_: int, choice: Choice) -> None:
        self.round = round_
        self.turn = 0
        self.codes, self.k = choice
        max_k = air.codes.max_k
        self.bits = random_payloads(air.users, max_k, air.rng)
        self.bits *= np.arange(max_k) < self.k[:, None]
        self.is_waiting = self.k > 0
        self.is_garbled = np.zeros(air.users, bool)
        self.y: list[np.ndarray] = []
        self.no: list[np.ndarray] = []
        self._air = air
        self._transmissions = np.zeros(air.users, int)
        self._last_turn = np.full(air.users, -1)
        # The stretch of each payload that holds new bits.
        self._starts = np.zeros(air.users, int)
        self._stops = np.maximum(self.k - air.codes.signalling_bits, 0).astype(int)
        is_counted = 0 <= round_ < air.rounds.stop
        self._entries = air._ledger[round_] if is_counted else new_ledger(1, air.users)[0]

    @property
    def rounds_left(self) -> int:
        """Until the deadline, after this one."""
        return self._air.max_transmissions - 1 - self.turn

    @property
    def room(self) -> np.ndarray:
        """int [users]: the bits of each payload that are still new ones."""
        return self._stops - self._starts

    def forecast(self) -> np.ndarray:
        """Samples [users, any] of the linear SINR in this turn's slot, from the predictor."""
        return self._air._forecast(self.round + self.turn).copy()

    def charge(self, users: np.ndarray, bits: ArrayLike) -> None:
        """Takes so many `bits` of signalling off the end of these `users`' payloads."""
        amounts = self._per_user("bits", bits, users, 0, self._air.codes.max_k)
        self._stops[users] = np.maximum(self._stops[users] - amounts, self._starts[users])

    def carry(self, user: int, bits: np.ndarray) -> slice:
        """Puts `bits` at the front of a `user`'s new ones, before it is sent. Gives their place."""
        start = self._starts[user]
        if self.y or start + len(bits) > self._stops[user]:
            room = 0 if self.y else self.room[user]
            raise ValueError(f"bits must fit into the room of {room}, got {len(bits)}")
        place = slice(start, start + len(bits))
        self.bits[user, place] = bits
        self._starts[user] = place.stop
        return place

    def send(self, users: ArrayLike | None = None, share: ArrayLike = 1.0) -> None:
        """Sends the next redundancy version of each block in this turn's slot.

        `users` are numbers, by default all that wait. A `share` below 1, for all or for each,
        sends only the first symbols of the version. The rest of the slot is not charged.
        """
        rows = self._checked_users(users)
        length = self._air.num_symbols
        shares = self._per_user("share", share, rows, 1 / length, 1)
        x = np.empty((len(rows), length), np.complex64)
        for number, alike in rows_by_value(self._transmissions[rows]):
            x[alike] = self._air.codes.encode(
                self.codes[rows[alike]], self.bits[rows[alike]], number
            )
        self.send_symbols(rows, x, np.ceil(shares * length - 1e-6).astype(int))

    def send_symbols(
        self, users: np.ndarray, x: np.ndarray, lengths: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `send`, for the first `lengths` of any symbols `x` [len(users), N] of unit energy.

        Returns their `y` and `no`.
        """
        air = self._air
        rows = self._checked_users(users)
        used = self._per_user("lengths", lengths, rows, 1, air.num_symbols).astype(int)
        if np.shape(x) != (len(rows), air.num_symbols) or not np.isfinite(x).all():
            raise ValueError(
                f"x must be finite and of shape {[len(rows), air.num_symbols]}, got "
                f"{checks.show(x)}"
            )
        if (is_again := self._last_turn[rows] == self.turn).any():
            raise ValueError(f"users must send once in a turn, got {rows[is_again][0]} twice")
        if not rows.size:
            return x, np.empty(x.shape, np.float32)
        y, no = air._episodes.send(rows, x, air._timeline.slot(self.round + self.turn))
        if used.min() < air.num_symbols:
            is_sent = np.arange(air.num_symbols) < used[:, None]
            y = np.where(is_sent, y, 0)
            no = np.where(is_sent, no, np.inf)
        self._keep(rows, y, no)
        fresh = rows[self._transmissions[rows] == 0]
        self._entries.bits[fresh] = self._entries.errors[fresh] = self.room[fresh]
        self._transmissions[rows] += 1
        self._last_turn[rows] = self.turn
        self._entries.transmissions[rows] = self._transmissions[rows]
        self._entries.spared[rows] += air.num_symbols - used
        return y, no

    def _keep(self, rows: np.ndarray, y: np.ndarray, no: np.ndarray) -> None:
        for number, alike in rows_by_value(self._transmissions[rows]):
            if number == len(self.y):
                shape = self._air.users, self._air.num_symbols
                self.y.append(np.zeros(shape, np.complex64))
                self.no.append(np.full(shape, np.inf, np.float32))
            self.y[number][rows[alike]] = y[alike]
            self.no[number][rows[alike]] = no[alike]

    def retries(
        self, decode: Decode | None = None, *, names_amount: bool = False
    ) -> Iterator[np.ndarray]:
        """Decodes what was sent, and yields the users whom the transmitter hears asking for more.

        Each step is one round later, and the last is the deadline. `decode(users)` gives the
        payloads and their status in place of the source, for symbols of your own. With
        `names_amount`, a request may also be garbled.
        """
        while True:
            is_sent = self._last_turn == self.turn
            if (tried := np.flatnonzero(is_sent & self.is_waiting)).size:
                self.settle(tried, *(decode or self._decoded)(tried))
            asking = self.acknowledge(is_sent | self.is_waiting, names_amount)
            if not self.rounds_left or not (asking.size or self.is_waiting.any()):
                return
            self.next_turn()
            if asking.size:
                yield asking

    def acknowledge(self, is_answered: np.ndarray, names_amount: bool = False) -> np.ndarray:
        """Feeds back the status of these blocks. Returns the users who are heard asking for more.

        The first call for a block also reaches the outer loop and the rate rule. `retries` calls
        it.
        """
        rows = np.flatnonzero(is_answered)
        heard = self._air.feedback.heard(self.is_waiting[rows], names_amount)
        is_asking = np.zeros_like(is_answered)
        is_asking[rows] = heard.is_request
        self.is_garbled[:] = False
        self.is_garbled[rows] = heard.is_garbled
        if not self.turn:
            self._air._hear_first(self.round, is_answered, is_asking)
        return np.flatnonzero(is_asking)

    def settle(self, users: np.ndarray, decoded: np.ndarray, is_accepted: np.ndarray) -> None:
        """Enters what the receivers of `users` have `decoded` in this turn. `retries` calls it."""
        shapes = np.shape(decoded), np.shape(is_accepted)
        if shapes != ((len(users), self.bits.shape[1]), (len(users),)):
            raise ValueError(
                f"decode must give bits {[len(users), self.bits.shape[1]]} and a status "
                f"{[len(users)]}, got shapes {list(shapes[0])} and {list(shapes[1])}"
            )
        differs = decoded != self.bits[users]
        rows = np.flatnonzero(differs.any(axis=1))
        places = np.arange(differs.shape[1])
        wrong = users[rows, None]
        is_new = (self._starts[wrong] <= places) & (places < self._stops[wrong])
        errors = np.zeros(len(users), int)
        errors[rows] = np.count_nonzero(differs[rows] & is_new, axis=1)
        self.is_waiting[users] = ~np.asarray(is_accepted, bool)
        self._entries.bits[users] = self.room[users]
        self._entries.errors[users] = errors
        self._entries.accepted[users] = is_accepted
        self._entries.delay[users] = self.turn + 1

    def next_turn(self) -> None:
        """Moves on by one round. `retries` calls it."""
        if not self.rounds_left:
            raise ValueError(f"turn must stay below {self.turn + 1} transmissions, got one more")
        self.turn += 1

    def give_up(self) -> None:
        """Bits that the receiver does not vouch for are lost, even if they are right."""
        entries = self._entries
        lost = np.flatnonzero(self.is_waiting)
        entries.errors[lost] = np.minimum(entries.errors[lost].clip(1), entries.bits[lost])
        self.is_waiting[:] = False

    def _decoded(self, users: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bits = np.empty((len(users), self.bits.shape[1]), np.uint8)
        passed = np.empty(len(users), bool)
        for count, alike in rows_by_value(self._transmissions[users]):
            rows = users[alike]
            y, no = (np.stack([x[rows] for x in kept[:count]], 1) for kept in (self.y, self.no))
            bits[alike], passed[alike] = self._air.codes.decode(self.codes[rows], y, no)
        return bits, passed

    def _checked_users(self, users: ArrayLike | None) -> np.ndarray:
        if users is None:
            return np.flatnonzero(self.is_waiting)
        rows = checks.integers("users", users)
        is_valid = np.isin(rows, np.flatnonzero(self.k)).all() and len(np.unique(rows)) == len(rows)
        if not is_valid:
            raise ValueError(
                f"users must be the numbers of users who are not idle, each once, got "
                f"{checks.show(rows.tolist())}"
            )
        return rows

    def _per_user(
        self, name: str, given: ArrayLike, users: np.ndarray, lowest: float, highest: float
    ) -> np.ndarray:
        values = checks.as_array(given)
        if values.shape not in ((), (len(users),)) or values.dtype.kind not in "iuf":
            raise ValueError(
                f"{name} must be a number or {len(users)} of them, got {checks.show(given)}"
            )
        if (is_wrong := ~((lowest <= values) & (values <= highest))).any():
            raise ValueError(
                f"{name} must be between {lowest:.3g} and {highest:g}, got {values[is_wrong][0]}"
            )
        return np.broadcast_to(values, len(users))
