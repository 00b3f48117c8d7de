"""`scheme="auto"`: the scheme, the interleaver and the shaping that suit a channel."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..code.alphabet import alphabet_of
from ..code.constellations import describe
from ..code.mlc_code import MLCPolarCode, changed
from .assembly import assemble
from .channels import AWGN, MeasuredChannel, from_gains
from .sampling import draw
from .seeding import DESIGN_SEED
from .settings import Settings
from .statistics import profile_of

# The trial sends this many symbols with each candidate, within these numbers of slots.
_TRIAL_SYMBOLS, _FEWEST_SLOTS, _MOST_SLOTS = 1 << 20, 8, 4000
_PILOT_SHARE, _PILOT_ROUNDS = 8, 6
_GAP_TO_CAPACITY_DB = 1.2
# The curves are also compared this far below the target, where MLC's tail shows.
_TAIL_FACTOR = 10
# MLC must win by this much at the target, and may lose that much in the tail.
_LEAD_DB, _TAIL_SLACK_DB = 0.05, 0.1
_STEPS_DB, _WIDEST_SHIFT_DB = (0.8, 0.2, 0.05), 24


def choose(settings: Settings, k: int, num_symbols: int) -> MLCPolarCode:
    channel = settings.channel
    can_shape_bits = settings.shaping and describe(settings.bit_points)[1] == "gray"
    mlc = settings.but(scheme="mlc")
    bicm = settings.but(scheme="bicm", points=settings.bit_points, shaping=can_shape_bits)
    if isinstance(channel, MeasuredChannel):
        code, why = _Trial(settings, channel, k, num_symbols).decide(mlc, bicm)
    elif channel.name.partition(":")[0] in ("awgn", "rayleigh", "rician"):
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


class _Trial:
    """Sends each candidate through the same slots once, and rescales the noise for other SNRs."""

    def __init__(
        self, settings: Settings, channel: MeasuredChannel, k: int, num_symbols: int
    ) -> None:
        self._settings, self._channel, self._size = settings, channel, (k, num_symbols)
        self._slots = (
            int(np.clip(_TRIAL_SYMBOLS // num_symbols, _FEWEST_SLOTS, _MOST_SLOTS)) // 8 * 8
        )

    def decide(self, mlc: Settings, bicm: Settings) -> tuple[MLCPolarCode, str]:
        from ..progress import Progress

        target = self._settings.target_bler
        blers = max(target, 1 / self._slots), max(target / _TAIL_FACTOR, 1 / self._slots)
        with Progress(f"Choosing a scheme for {self._channel.name}") as progress:
            progress.update(0, "finding the operating point")
            self._esno_db, gains = self._operating_point()
            sampled = {"channel": from_gains(self._channel.name, gains)}
            options = mlc.but(interleave=True, **sampled), bicm.but(**sampled)
            codes: list[MLCPolarCode] = []
            needs = []
            for option in options:
                progress.update(0.2 + 0.35 * len(codes), f"trying {option.scheme.upper()}")
                codes.append(assemble(option, *self._size))
                needs.append(self._needed_esno_db(codes[-1], self._slots, blers))
            lead, tail_lead = np.subtract(needs[1], needs[0]).round(6)
            best = 0 if lead >= _LEAD_DB and tail_lead >= -_TAIL_SLACK_DB else 1
            code = codes[best]
            if code.shaping:  # a channel that distorts the peaks can undo the gain
                progress.update(0.9, "trying it unshaped")
                plain, slots = (
                    assemble(options[best].but(shaping=False), *self._size),
                    self._slots // 4,
                )
                typical = (max(target, 0.3),)
                code = min(code, plain, key=lambda c: self._needed_esno_db(c, slots, typical))
        figures = " and ".join(
            f"{_name(c)} needed {need[0]:.2f} / {need[1]:.2f} dB"
            for c, need in zip(codes, needs, strict=True)
        )
        return code, f"on {self._slots} slots, {figures} for BLER {blers[0]:.2g} / {blers[1]:.2g}"

    def _operating_point(self) -> tuple[float, np.ndarray]:
        """The Es/N0 at which the slots' capacity meets the rate often enough, and their gains."""
        (k, num_symbols), points = self._size, self._settings.points
        shape = max(self._slots // _PILOT_SHARE // 8 * 8, _FEWEST_SLOTS), num_symbols
        x = np.random.default_rng(DESIGN_SEED).choice(points, shape).astype(np.complex64)
        grid = np.arange(-30.0, 60.0, 2.0)
        capacity = (
            self._settings.num_levels - profile_of(alphabet_of(points), AWGN).at(grid)[0][:, -1]
        )
        esno_db, outage = (
            10 * np.log10(2 ** (k / num_symbols) - 1),
            max(self._settings.target_bler, 0.02),
        )
        for _ in range(_PILOT_ROUNDS):
            sinr_db = -10 * np.log10(draw(self._channel.function, x, esno_db)[1].clip(max=1e20))

            def falls_short(shift_db: float, sinr_db: np.ndarray = sinr_db) -> bool:
                rates = np.interp(sinr_db + shift_db - _GAP_TO_CAPACITY_DB, grid, capacity).mean(
                    axis=1
                )
                return bool(np.quantile(rates, outage) < k / num_symbols)

            gains, shift = 10 ** ((sinr_db - esno_db) / 10), _bisect(falls_short)
            esno_db = float(np.clip(esno_db + shift, -100, 100))
            if abs(shift) < 0.3:
                break
        return round(esno_db, 1), gains

    def _needed_esno_db(
        self, code: MLCPolarCode, slots: int, blers: tuple[float, ...]
    ) -> list[float]:
        from ..kernels.codec import Codec  # Numba is slow to import

        codec = Codec(code)
        bits = np.random.default_rng(DESIGN_SEED).integers(2, size=(slots, code.k), dtype=np.uint8)
        x = codec.encode(bits)
        y, no = draw(self._channel.function, x.copy(), self._esno_db)

        def still_wrong(rows: np.ndarray, shift_db: float) -> np.ndarray:
            scale = np.float32(10 ** (-shift_db / 20))
            decoded, _ = codec.decode(x[rows] + scale * (y[rows] - x[rows]), no[rows] * scale**2)
            return rows[(decoded != bits[rows]).any(axis=1)]

        shift = -_STEPS_DB[0]
        while (
            len(wrong := still_wrong(np.arange(slots), shift)) <= blers[0] * slots
            and shift > -_WIDEST_SHIFT_DB
        ):
            shift -= 2 * _STEPS_DB[0]
        needs = []
        for bler in blers:  # a slot that decodes is taken to decode at every higher SNR
            for step in _STEPS_DB:
                while (
                    shift < _WIDEST_SHIFT_DB
                    and len(left := still_wrong(wrong, shift + step)) > bler * slots
                ):
                    wrong, shift = left, shift + step
            needs.append(self._esno_db + shift + _STEPS_DB[-1] / 2)
        return needs


def _bisect(falls_short: Callable[[float], Any]) -> float:
    low, high = -float(_WIDEST_SHIFT_DB), float(_WIDEST_SHIFT_DB)
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (middle, high) if falls_short(middle) else (low, middle)
    return high
