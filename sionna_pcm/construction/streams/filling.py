"""Rate filling across streams, for any kind of code on each.

1. By the streams' SINRs alone, choose which streams to send and whether to cycle, and share the
   payload among them.
2. For each stream, decode a few candidate codes on its poor slots, and keep the best.
3. Share the payload again, now with the gap to its limit that each winner has shown.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ...code.placement import Placement
from ...progress import Progress
from ...seeding import DESIGN_SEED
from ...streams.cancelling import Coder
from ...threads import for_each_chunk, thread_count
from ..theory.statistics import shannon_limit_db
from ..trials.trial import Search, Trial
from .poor_slots import PoorSlots
from .samples import ChannelSamples
from .shares import WIDEST_DB, Demand, Shares, payloads_of, safe_rates, shares_for

_USUAL_GAP_DB = 1.5
_SMALLEST_PAYLOAD = 8  # bits of a stream, unless it is the only one
# One more empty stream, or no cycling, must gain this much.
_WORTHWHILE_DB = 0.05
# A trial sends so many symbols, on a model of the code that is at most so long.
_TRIAL_SYMBOLS = 1 << 16
_FEWEST_BLOCKS = 40
_MOST_BLOCKS = 512
_LONGEST_MODEL = 2048
_TRIAL_BLERS = 0.3, 0.08  # the second shows a code that suits some slots badly
_SEARCH = Search(start=2.0, leap=0.4, precision=0.06, bounds=(-10, 20))
_PILOT_SHARE = 8  # one in so many blocks finds where to start

Built = TypeVar("Built")


class Candidate(NamedTuple):
    constellation: object
    scheme: str
    shaping: bool


class CodeMaker(Protocol[Built]):
    """Makes the codes of single streams."""

    overhead_bits: int  # of the CRC
    most_bits_a_symbol: int

    def candidates(self, rate: float) -> list[Candidate]:
        """Those worth trying at so many bits a symbol, the plainest first."""

    def build(self, candidate: Candidate, k: int, num_symbols: int, fades: PoorSlots) -> Built:
        """It raises a `ValueError` if the payload does not fit."""

    def coders(self, built: Built) -> Sequence[Coder]:
        """As for `Trial`: quick decoders, if any, and then the one that counts."""


class Filled(NamedTuple, Generic[Built]):
    placement: Placement
    codes: list[Built]  # of the active streams
    esno_db: float  # at which the target is expected


class Layout(NamedTuple):
    active: tuple[int, ...]
    cycling: bool


def layouts_by_count(samples: ChannelSamples, cycling: bool) -> list[Layout]:
    """With all streams, then one fewer, and so on.

    Cycled streams keep apart, since neighbouring antennas are the most alike. Of others, the
    strongest stay.
    """
    total = samples.num_streams
    strongest = np.argsort(-np.log(samples.antenna_gains + 1e-300).round(3), kind="stable")
    choices = (
        np.arange(count) * total // count if cycling else np.sort(strongest[:count])
        for count in range(total, 0, -1)
    )
    return [Layout(tuple(active.tolist()), cycling) for active in choices]


class StreamFiller(Generic[Built]):
    def __init__(
        self,
        maker: CodeMaker[Built],
        samples: ChannelSamples,
        k: int,
        num_symbols: int,
        target_bler: float,
    ) -> None:
        self._maker = maker
        self._samples = samples
        self._k = k
        self._demand = Demand(num_symbols, target_bler, maker.most_bits_a_symbol)
        self._start_db = (
            shannon_limit_db(k / num_symbols / samples.num_streams) - samples.mean_gain_db
        )

    def fill(self, cycling: bool | None) -> Filled[Built]:
        with Progress(f"Filling the streams of {self._samples.name}") as progress:
            progress.update(0, "sharing the payload")
            layout, shares = self._best_layout(cycling)
            sinr = self._samples.sinr(*layout, shares.esno_db)
            fades = [PoorSlots.of(*x, self._demand) for x in zip(sinr, shares.rates, strict=True)]
            winners = self._winners(self._payloads(shares), fades, progress)
        candidates, gaps_db = zip(*winners, strict=True)
        length = self._demand.num_symbols
        placement = Placement(self._samples.num_streams, layout.active, length, layout.cycling)

        def filled(shares: Shares) -> Filled[Built]:
            parts = zip(candidates, self._payloads(shares).tolist(), fades, strict=True)
            codes = [self._maker.build(candidate, k, length, poor) for candidate, k, poor in parts]
            return Filled(placement, codes, shares.esno_db)

        try:
            return filled(self._shares(layout, np.array(gaps_db)) or shares)
        except ValueError:  # a winner was at its highest rate already
            return filled(shares)

    def _best_layout(self, cycling: bool | None) -> tuple[Layout, Shares]:
        best: tuple[Layout, Shares] | None = None
        for cycles in (True, False) if cycling is None else (cycling,):
            lowest_db = np.inf
            for layout in layouts_by_count(self._samples, cycles):
                if not (shares := self._shares(layout, np.full(len(layout.active), _USUAL_GAP_DB))):
                    continue
                if shares.esno_db > lowest_db:
                    break
                lowest_db = shares.esno_db
                if best is None or shares.esno_db < best[1].esno_db - _WORTHWHILE_DB:
                    best = layout, shares
        if best is None:
            raise ValueError(
                f"k must be carried by {self._samples.name!r} below {WIDEST_DB} dB, with at most "
                f"{self._demand.most_bits_a_symbol} bits a symbol on each stream, got {self._k} "
                f"on {self._demand.num_symbols} vectors"
            )
        return best

    def _shares(self, layout: Layout, gaps_db: np.ndarray) -> Shares | None:
        """None if the streams cannot carry the payload, or if one would get next to nothing."""
        demand = self._demand
        count = len(layout.active)
        total = (self._k + count * self._maker.overhead_bits) / demand.num_symbols
        if total >= count * demand.most_bits_a_symbol:
            return None

        def rates_at(esno_db: float) -> np.ndarray:
            return safe_rates(self._samples.sinr(*layout, esno_db), gaps_db, demand)

        shares = shares_for(rates_at, total, self._start_db)
        if shares is None:
            return None
        self._start_db = shares.esno_db
        return shares if count == 1 or self._payloads(shares).min() >= _SMALLEST_PAYLOAD else None

    def _payloads(self, shares: Shares) -> np.ndarray:
        return payloads_of(shares.rates, self._k, self._maker.overhead_bits)

    def _winners(
        self, payloads: np.ndarray, fades: Sequence[PoorSlots], progress: Progress
    ) -> list[tuple[Candidate, float]]:
        """Each stream's best candidate, and its gap in dB."""
        rates = (payloads + self._maker.overhead_bits) / self._demand.num_symbols
        entries = [(s, x) for s, rate in enumerate(rates) for x in self._maker.candidates(rate)]
        gaps_db = np.empty(len(entries))

        def run(chunk: slice) -> None:
            stream, candidate = entries[chunk.start]
            progress.update((1 + chunk.start) / (1 + len(entries)), f"trying stream {stream}")
            gaps_db[chunk] = self._gap_db(candidate, rates[stream], fades[stream])

        for_each_chunk(run, len(entries), 1, thread_count("num_threads", None))
        winners = []
        for stream in range(len(rates)):
            entrants = [
                (x, gap) for (s, x), gap in zip(entries, gaps_db, strict=True) if s == stream
            ]
            candidate, gap_db = min(entrants, key=lambda entry: entry[1])
            winners.append((candidate, min(gap_db, _SEARCH.bounds[1])))
        return winners

    def _gap_db(self, candidate: Candidate, rate: float, fades: PoorSlots) -> float:
        maker = self._maker
        length = min(self._demand.num_symbols, _LONGEST_MODEL)
        k = max(round(rate * length) - maker.overhead_bits, 1)
        try:
            coders = maker.coders(maker.build(candidate, k, length, fades))
        except ValueError:
            return np.inf
        blocks = int(np.clip(_TRIAL_SYMBOLS // length, _FEWEST_BLOCKS, _MOST_BLOCKS))
        rng = np.random.default_rng(DESIGN_SEED)
        bits = rng.integers(2, size=(blocks, k), dtype=np.uint8)
        x = coders[-1].encode(bits)
        received = fades.receive(x, np.zeros(blocks), rng)
        trial = Trial(bits, x, received, [coder.decode for coder in coders])
        few = blocks // _PILOT_SHARE
        shift_db = trial.shift(few / 2, _SEARCH._replace(precision=0.3), few)
        shifts_db = []
        for bler in _TRIAL_BLERS:
            shift_db = trial.shift(bler * blocks, _SEARCH._replace(start=shift_db, leap=0.2))
            shifts_db.append(shift_db)
        return round(float(np.mean(shifts_db)), 6)
