"""`scheme="auto"`: the scheme, the interleaver and the shaping that suit a channel.

The trial decodes interleaved MLC and BICM with list size 32 on the same slots, while their noise is
rescaled. With shaping it also tries how strongly to shape BICM, down to not at all. The winner is
then sent through the channel itself. If it meets an error floor there, as on drops without a path,
the schemes are compared above that floor.
"""

import warnings
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...channels.functions import draw
from ...code.mlc_code import MLCPolarCode, changed
from ...progress import Progress
from ...seeding import DESIGN_SEED
from ...warning_kinds import ChannelWarning
from ..assembly import assemble
from ..settings import Settings
from ..theory.channel_moments import MeasuredChannel
from .code_trial import WIDEST_SHIFT_DB, error_rate, shifts_db
from .operating_point import operating_point, whole_slots

# The trial sends this many symbols with each candidate, in at most so many slots.
_TRIAL_SYMBOLS = 1 << 20
_MOST_SLOTS = 4000
# Curves are averaged around the target, and last read far below it, where MLC's tail shows.
_BLER_FACTORS = (1.5, 1, 1 / 1.5, 0.1)
_TRIAL_NU = (0.7, 1.3, 2.0)
_DOUBT_DB = 0.6
_TYPICAL = attrgetter("typical_db")
# MLC must lead by this much at the target, and may lose its lead and that much in the tail.
_LEAD_DB = 0.05
_TAIL_SLACK_DB = 0.1
_LIST_SIZE = 32
# Rescaling the noise also shrinks interference, so the winner is really sent this far above its
# figure for the tail. If it fails there, the second step finds the floor.
_CHECK_STEPS_DB = (3.0, 30.0)


def choose(settings: Settings, k: int, num_symbols: int) -> MLCPolarCode:
    channel = settings.channel
    mlc = settings.but(scheme="mlc")
    bicm = settings.but(scheme="bicm", points=settings.bit_points)
    if isinstance(channel, MeasuredChannel):
        code, why = _Trial(settings, channel, k, num_symbols).decide(mlc, bicm)
    elif channel.is_memoryless:
        code = assemble(mlc, k, num_symbols)
        why = f"on {channel.name} every block sees the same level capacities"
    else:
        code = assemble(bicm, k, num_symbols)
        why = f"{channel.name} does not say how many fades a block sees, and BICM is safe with few"
    if settings.shaping and not code.shaping:
        why += "; shaping would not pay"
    return changed(code, reason=f"{_name(code)}: {why}")


def _name(code: MLCPolarCode) -> str:
    is_interleaved = code.scheme == "mlc" and code.blocks[0].interleaver is not None
    return "shaped " * bool(code.shaping) + "interleaved " * is_interleaved + code.scheme.upper()


class _Result(NamedTuple):
    code: MLCPolarCode
    typical_db: float
    tail_db: float


class _Trial:
    """Sends each candidate through the same slots once, and rescales the noise for other SNRs."""

    def __init__(
        self, settings: Settings, channel: MeasuredChannel, k: int, num_symbols: int
    ) -> None:
        self._settings = settings
        self._channel = channel
        self._size = (k, num_symbols)
        self._slots = whole_slots(_TRIAL_SYMBOLS, num_symbols, _MOST_SLOTS)
        self._aim_above(0.0)

    def decide(self, mlc: Settings, bicm: Settings) -> tuple[MLCPolarCode, str]:
        name = self._channel.name
        target = self._blers[1]
        tail = self._blers[-1]
        with Progress(f"Choosing a scheme for {name}") as self._progress:
            self._progress.update(0, "finding the operating point")
            self._esno_db, gains = operating_point(self._settings, self._channel, *self._size)
            mlc = mlc.but(interleave=True, channel=gains)
            bicm = bicm.but(channel=gains)
            winner, rivals = self._compare(mlc, bicm)
            if (floor := self._floor(winner, tail)) is None:
                figures = self._figures(rivals, with_tail=True)
                return winner.code, f"{figures} for BLER {target:.2g} / {tail:.2g}"
            if self._blers[-2] <= floor < 1:
                self._aim_above(floor)
                winner, rivals = self._compare(mlc, bicm)
        why = (
            f"BLER {target if floor > target else tail:.2g} is out of reach on {name}, "
            f"whose floor is {floor:.2g}"
        )
        if floor > target:
            warnings.warn(
                f"{why}: that share of the slots fails at any Es/N0. Raise target_bler above it, "
                "lower k, or leave out the drops that have no path",
                ChannelWarning,
                stacklevel=6,
            )
        if floor < 1:
            why += f"; {self._figures(rivals, with_tail=False)} for BLER {self._blers[1]:.2g}"
        return winner.code, why

    def _aim_above(self, floor: float) -> None:
        """From now on, the target is a share of the slots that can be decoded at all."""
        target = self._settings.target_bler
        shares = (max(min(f * target, 0.9), 1 / self._slots) for f in _BLER_FACTORS)
        self._blers = [floor + share * (1 - floor) for share in shares]
        self._results: dict[MLCPolarCode, _Result] = {}

    def _compare(self, mlc: Settings, bicm: Settings) -> tuple[_Result, list[_Result]]:
        """The winner, and the best of each scheme."""
        layered, single = self._try(mlc), self._best_bicm(bicm)
        lead = single.typical_db - layered.typical_db
        wins = lead >= _LEAD_DB and layered.tail_db - single.tail_db <= lead + _TAIL_SLACK_DB
        if wins and layered.code.shaping and single.code.shaping is None:
            # Shaping has not helped BICM, so the channel may distort the peaks.
            layered = min(layered, self._try(mlc.but(shaping=False)), key=_TYPICAL)
        return layered if wins else single, [layered, single]

    def _floor(self, winner: _Result, tail: float) -> float | None:
        """The lowest BLER seen on the channel itself, if that is above `tail`."""
        bits, x = self._sent(winner.code)
        floor = 1.0
        for step_db in _CHECK_STEPS_DB:
            received = draw(self._channel.function, x.copy(), winner.tail_db + step_db)
            if (floor := min(floor, error_rate(winner.code, _LIST_SIZE, bits, *received))) <= tail:
                return None
        return floor

    def _figures(self, rivals: list[_Result], with_tail: bool) -> str:
        def figure(esno_db: float) -> str:
            return "over " * (esno_db > self._esno_db + WIDEST_SHIFT_DB) + f"{esno_db:.2f}"

        return f"on {self._slots} slots, " + " and ".join(
            f"{_name(code)} needed {' / '.join(map(figure, needs[: 1 + with_tail]))} dB"
            for code, *needs in rivals
        )

    def _best_bicm(self, bicm: Settings) -> _Result:
        """Pooled gains overrate shaping, so its strength is tried too."""
        if not bicm.shaping:
            return self._try(bicm)
        weak, medium = (self._try(bicm.but(fixed_nu=nu)) for nu in _TRIAL_NU[:2])
        if weak.typical_db <= medium.typical_db:
            near = weak
            far = self._try(bicm.but(shaping=False))
        else:
            near = medium
            far = self._try(bicm.but(fixed_nu=_TRIAL_NU[2]))
        # The extremes are rarely best, so they must win by more than few failed slots can feign.
        doubt_db = _DOUBT_DB / np.sqrt(self._blers[1] * self._slots)
        return far if far.typical_db + doubt_db < near.typical_db else near

    def _try(self, settings: Settings) -> _Result:
        code = assemble(settings, *self._size)
        if code not in self._results:
            self._progress.update(0.1 + 0.2 * len(self._results), f"trying {_name(code)}")
            *around, tail = self._needed_esno_db(code)
            self._results[code] = _Result(code, round(float(np.mean(around)), 6), tail)
        return self._results[code]

    def _sent(self, code: MLCPolarCode) -> tuple[np.ndarray, np.ndarray]:
        """Payloads and their symbols."""
        from ...codec import Codec  # Numba is slow to import

        rng = np.random.default_rng(DESIGN_SEED)
        bits = rng.integers(2, size=(self._slots, code.k), dtype=np.uint8)
        return bits, Codec(code).encode(bits)

    def _needed_esno_db(self, code: MLCPolarCode) -> list[float]:
        bits, x = self._sent(code)
        received = draw(self._channel.function, x.copy(), self._esno_db)
        shifts = shifts_db(code, _LIST_SIZE, bits, x, received, self._blers)
        return [self._esno_db + shift for shift in shifts]
