"""Hybrid ARQ on part of a slot: a retransmission is as large as the block is expected to need.

It goes on in the circular buffer where the last one ended, on a constellation of its own:

    twelfths = ceil(12 (lacking bits - information received since) / (N I)),

where I is the mutual information of a symbol in the forecast, less a margin.
"""

import copy
from typing import Self

import numpy as np

from ..baselines.gray_modem import qam_modem
from ..code.scrambling import whitening_bits
from ..construction.theory.block_rates import SinrProfiles
from ..inputs.json_values import JsonDict
from ..inputs.signals import sinr_of
from .air import Air, Blocks
from .deadline_margins import ROUNDS_OF_A_USER, DeadlineMargins, WithDeadlineMargins
from .link_list import LinkList, rows_by_value
from .needs import capacity_rates
from .redundancy import HOPELESS_DB, HOPELESS_RATE, Redundancy, scatter_factor
from .retransmission import MarginPlan
from .timeline import Rounds

_PARTS = 12  # of a slot: its OFDM symbols, if two of 14 are pilots
_BITS_A_SYMBOL = np.array([2, 4, 6, 8])
_REQUEST_BITS = (_PARTS * len(_BITS_A_SYMBOL) - 1).bit_length()
# The smallest constellation is taken that has this share of the best one's information. Larger
# ones use up the buffer on bits that tell little.
_NEARLY_BEST = 0.97
# A block that has failed lacks something, whatever its SINR says: at least this share of its
# payload and of what it was sent since. Chosen for the most throughput of LDPC on TDL-C.
_LEAST_LACK = 0.05


class Sized(WithDeadlineMargins):
    """`variant` is as for `LinkRepairs`."""

    def __init__(
        self,
        source: LinkList,
        deadline: int,
        is_named: bool,
        variant: str | None,
        deadline_db: tuple[float, float] | None,
        request_db: float | None,
    ) -> None:
        super().__init__(deadline_db, request_db)
        self._request_bits = _REQUEST_BITS if is_named else 0
        self._most_bits = (deadline - 1) * source.num_symbols * int(_BITS_A_SYMBOL[-1])
        self._take(source, variant)

    def _take(self, source: LinkList, variant: str | None) -> None:
        self._variant = variant
        self._redundancy = Redundancy(source, variant == "punctured", self._most_bits)

    def settings(self) -> JsonDict:
        variant = {"ldpc_repair": "punctured"} if self._variant == "punctured" else {}
        trials = {"repair_trials": self._redundancy.digest()}
        return {"harq_method": "sized"} | super().settings() | variant | trials

    def about(self) -> JsonDict:
        return {"request_bits": self._request_bits}

    def rounds(self, deadline: int) -> Rounds:
        return Rounds(0, ROUNDS_OF_A_USER)

    def at_best(self) -> Self:
        best = copy.copy(self)
        best._take(self._redundancy.source, self._variant or "punctured")
        return best

    def margin_plan(self, error_db: float, deadline: int) -> MarginPlan:
        step_db = 0.8 + 0.2 * error_db
        moves: list[list[float]] = [[0.7, 0, 0, 0], [0, 0, 1.3, 0]]
        if deadline > 2:
            moves.append([0, 1, 0, 0])
        if deadline > 3:
            moves.append([0, -1, -1, 1])
        start_db = np.array([-0.5 - 0.8 * error_db, *_usual_margins(error_db)])
        return MarginPlan(start_db, step_db * np.array(moves), step_db * np.array([0.5, 0, 0, 1]))

    def run(self, air: Air) -> None:
        margins = self._margins_or(_usual_margins(air.error_db))
        for _ in air.rounds:
            blocks = air.new_blocks()
            blocks.send()
            exchange = _Exchange(air, blocks, self._redundancy, margins)
            for users in blocks.retries(exchange.decode, names_amount=True):
                # If feedback can fail, the next control message repeats what was heard.
                blocks.charge(np.flatnonzero(blocks.is_waiting), self._request_bits)
                blocks.charge(users, self._request_bits * air.feedback.can_fail)
                exchange.send(users)


def _usual_margins(error_db: float) -> DeadlineMargins:
    """Straight lines through tuned margins on TDL-C.

    While rounds are left, a retransmission that is too small costs nothing. So the early ones are
    bold, and only the last is cautious.
    """
    margins = 3 + 0.5 * error_db, 5 + 1.8 * error_db, -4 - 0.5 * error_db
    return DeadlineMargins(*(round(margin, 1) for margin in margins))


class _Exchange:
    """The retransmissions of one round's blocks."""

    def __init__(
        self, air: Air, blocks: Blocks, redundancy: Redundancy, margins: DeadlineMargins
    ) -> None:
        self._air = air
        self._blocks = blocks
        self._redundancy = redundancy
        self._margins = margins
        # Of each user's further bits: how many were sent, their LLRs, and their information.
        self._counts = np.zeros(air.users, int)
        self._llr = np.zeros((air.users, 0), np.float32)
        self._information = np.zeros(air.users)

    def decode(self, users: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        air = self._air
        bits = np.zeros((len(users), air.codes.max_k), np.uint8)
        passed = np.zeros(len(users), bool)
        codes = self._blocks.codes[users]
        y = self._blocks.y[0][users]
        no = self._blocks.no[0][users]
        if self._blocks.turn:
            return self._redundancy.decode(codes, y, no, self._llr[users], self._counts[users])
        lacking = self._lacking(users, -HOPELESS_DB * scatter_factor(air.num_symbols))
        if (rows := lacking <= HOPELESS_RATE * air.num_symbols).any():
            bits[rows], passed[rows] = air.codes.decode(codes[rows], y[rows, None], no[rows, None])
        return bits, passed

    def send(self, users: np.ndarray) -> None:
        blocks = self._blocks
        orders, lengths = self._sizes(users)
        starts = self._counts[users]
        self._counts[users] += orders * lengths
        further = self._redundancy.bits(
            blocks.codes[users], blocks.bits[users], self._counts[users]
        )
        whitening = whitening_bits(further.shape[1])  # a shaped block's bits may be biased
        further ^= whitening
        x = np.empty((len(users), self._air.num_symbols), np.complex64)
        for m, rows in rows_by_value(orders):
            coded = np.zeros((len(rows), m * self._air.num_symbols), np.uint8)
            for target, row in zip(coded, rows, strict=True):
                target[: m * lengths[row]] = further[row, starts[row] : self._counts[users[row]]]
            x[rows] = qam_modem(m).map(coded)
        y, no = blocks.send_symbols(users, x, lengths)
        self._llr = np.pad(self._llr, ((0, 0), (0, max(len(whitening) - self._llr.shape[1], 0))))
        signs = np.where(whitening, np.float32(-1), np.float32(1))
        for m, rows in rows_by_value(orders):
            used = slice(lengths[rows].max())
            heard = y[rows, used], no[rows, used]
            self._information[users[rows]] += used.stop * _rates(m, sinr_of(heard[1]), 0.0)
            for llr, row in zip(qam_modem(m).demap(*heard), rows, strict=True):
                place = slice(starts[row], self._counts[users[row]])
                self._llr[users[row], place] = signs[place] * llr[: m * lengths[row]]

    def _sizes(self, users: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bits of a symbol, and the symbols, that the transmitter hears being asked for."""
        air = self._air
        blocks = self._blocks
        forecast = blocks.forecast()[users]
        expected = np.array([_rates(m, forecast, 0.0) for m in _BITS_A_SYMBOL])
        orders = _BITS_A_SYMBOL[(expected >= _NEARLY_BEST * expected.max(axis=0)).argmax(axis=0)]
        margin_db = self._margins.request + self._margins.by_spare_rounds(blocks.rounds_left)
        cautious = np.empty(len(users))
        for m, rows in rows_by_value(orders):
            cautious[rows] = _rates(m, forecast[rows], margin_db)
        received = self._information[users]
        least = _LEAST_LACK * scatter_factor(air.num_symbols) * (blocks.k[users] + received)
        lacking = np.maximum(self._lacking(users, 0.0) - received, least)
        parts = np.ceil(_PARTS * lacking / (air.num_symbols * cautious.clip(1e-9))).clip(1, _PARTS)
        if count := int((is_garbled := blocks.is_garbled[users]).sum()):
            parts[is_garbled] = air.feedback.garbled(_PARTS, count)
            orders[is_garbled] = _BITS_A_SYMBOL[
                air.feedback.garbled(len(_BITS_A_SYMBOL), count) - 1
            ]
        return orders, -(-parts.astype(int) * air.num_symbols // _PARTS)

    def _lacking(self, users: np.ndarray, margin_db: float) -> np.ndarray:
        """After the first transmission."""
        sinr = sinr_of(self._blocks.no[0][users])
        return self._redundancy.lacking(self._blocks.codes[users], sinr, margin_db)


def _rates(m: int, sinr: np.ndarray, margin_db: float | np.ndarray) -> np.ndarray:
    """The mutual information [B] of a symbol of `m` bits, were `sinr` [B, S] so much lower."""
    return capacity_rates(qam_modem(m).alphabet).at(SinrProfiles.of(sinr, margin_db)).sum(axis=1)
