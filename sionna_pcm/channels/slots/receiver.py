"""A slot from its paths on: response, noise, channel estimate and equalizer."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...inputs.json_values import JsonDict
from ...seeding import DESIGN_SEED
from ...simd.jit import kernel_input
from ..noise_kernel import add_noise
from ..vectors import Observation
from .covariance import Covariance
from .equalizer import Beliefs, Grids, Unequalized, equalize, hand_over, least_squares
from .estimators import Known, Linear, Nearest, lmmse
from .response import WIDTH, Paths, new_response, num_bands, respond
from .slot_settings import SYMBOLS, SlotSettings

ESTIMATORS: JsonDict = {"ls": Nearest, "linear": Linear, "lmmse": lmmse, "known": Known}
_QPSK = (1j ** np.arange(4)).astype(np.complex64)
_ESTIMATES_AT_ONCE = 1 << 20
_NOISE_AT_ONCE = 1 << 18
_RESPONSE_AT_ONCE = 1 << 16  # so that it is still in the cache for the equalizer
# The receiver learns from so many subcarriers of antenna pairs, within these numbers of pairs.
_SAMPLES = 1 << 17
_FEWEST_PAIRS = 256
_MOST_PAIRS = 4096
_FEWEST_SLOTS = 4
# Only TDL's pairs fade apart. Elsewhere they share a speed and a delay spread, so take many slots.
_ALIKE_SAMPLES = 1 << 21
_MOST_ALIKE_PAIRS = 1 << 14
_ALIKE_SLOTS = (32, 1024)

Planes = Callable[[np.ndarray], np.ndarray]
Tuned = tuple[Planes, Beliefs]  # for one noise variance


def noise_shape(s: SlotSettings, slots: int) -> tuple[int, ...]:
    """[slot, band, symbol, antenna, real or imaginary, subcarrier of the band]."""
    return slots, num_bands(s), SYMBOLS, s.num_rx_antennas, 2, WIDTH


class Receiver:
    """`draw(slots, rng)` gives the model's paths, from which it learns what it must know."""

    def __init__(self, s: SlotSettings, pilots: tuple[int, ...], draw: Callable[..., Any]) -> None:
        self._settings = s
        self._pilots = pilots
        self._draw = draw
        self._times = np.setdiff1d(np.arange(SYMBOLS), pilots)
        self._is_taught = s.estimation in ("linear", "lmmse")
        told = [self.covariance] if self._is_taught else []
        self._estimator = ESTIMATORS[s.estimation](s, pilots, *told)
        self.tuned = lru_cache(maxsize=16)(self._tuned)
        self._disturbance = lru_cache(maxsize=16)(self._true_disturbance)

    @cached_property
    def covariance(self) -> Covariance:
        return Covariance.of(self._settings, self._examples)

    def send(
        self, pieces: Iterable[Paths], x: np.ndarray, no: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """`y` and `no_eff` for `x` [slots * streams, symbols]."""
        return self._send(self.tuned(float(no)), pieces, x, no, rng)

    def observe(
        self, pieces: Iterable[Paths], x: np.ndarray, no: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `send` on the same draws, but without the equalizer: `y` and `h` of `Observation`."""
        s = self._settings
        sent = self._on_grid(x)
        slots = len(sent)
        y = np.empty((slots, *sent.shape[2:], s.num_rx_antennas), np.complex64)
        estimate = np.empty((*y.shape, s.num_streams), np.complex64)
        self._run(self.tuned(float(no)), pieces, no, rng, Unequalized(sent, y, estimate))
        shape = slots, -1, s.num_rx_antennas
        return y.reshape(shape), estimate.reshape(*shape, s.num_streams)

    def observations(
        self, pieces: Iterable[Paths], x: np.ndarray, no: float, rng: np.random.Generator
    ) -> Iterator[Observation]:
        """For `x` [slots, streams, symbols], a few slots at a time."""
        s = self._settings
        most = _ESTIMATES_AT_ONCE // (x.shape[2] * s.num_rx_antennas * s.num_streams)
        disturbance = self._disturbance(float(no))
        group: list[Paths] = []
        start = stop = 0
        for paths in self._in_steps(pieces):
            group.append(paths)
            stop += len(paths.real)
            if stop - start >= most or stop == len(x):
                yield Observation(*self.observe(group, x[start:stop], no, rng), disturbance)
                group = []
                start = stop

    def _true_disturbance(self, no: float) -> np.ndarray:
        """[symbols]: the variance of y - hx, scaled to the real one on each OFDM symbol."""
        s = self._settings
        by_band = self.tuned(no)[1].disturbance.swapaxes(0, 1).reshape(len(self._times), -1)
        assumed = by_band[:, : s.num_subcarriers]
        if s.estimation == "known":
            return assumed.ravel()
        rng = np.random.default_rng(DESIGN_SEED + 1)
        errors = np.zeros(len(self._times))
        slots = 0
        for paths in self._in_steps(self._examples):
            x = _QPSK[rng.integers(4, size=(len(paths.real), s.num_streams, assumed.size))]
            y, h = self.observe([paths], x, no, rng)
            missed = y - np.einsum("bnrs,bsn->bnr", h, x)
            power = np.square(missed.view(np.float32)).reshape(len(x), len(self._times), -1)
            errors += 2 * power.mean(axis=2, dtype=float).sum(axis=0)
            slots += len(x)
        factors = errors / slots / assumed.mean(axis=1).clip(1e-30)
        return (assumed * factors[:, None]).astype(np.float32).ravel()

    def receive(
        self, tuned: Tuned, paths: Paths, noise: np.ndarray, grids: Grids | Unequalized
    ) -> None:
        """Fill the `grids`, for this `noise`."""
        s = self._settings
        planes_of, beliefs = tuned
        step = max(_RESPONSE_AT_ONCE // (noise[0].size * s.num_streams), 1)
        response = new_response(s, min(step, len(noise)))
        pilots = np.array(self._pilots[: beliefs.weights.shape[3]], int)
        for slots in (slice(start, start + step) for start in range(0, len(noise), step)):
            respond(s, paths.part(slots), response)
            shape = len(noise[slots]), s.num_rx_antennas, s.num_streams, len(pilots)
            at_pilots = np.empty((*shape, s.num_subcarriers // s.num_streams), np.complex64)
            least_squares(response, noise[slots], pilots, at_pilots)
            planes = kernel_input(planes_of(at_pilots), np.complex64)
            part = _part(grids, slots)
            if isinstance(part, Grids):
                equalize(response, noise[slots], planes, beliefs, part)
            else:
                hand_over(response, noise[slots], planes, beliefs, part)

    def _send(
        self,
        tuned: Tuned,
        pieces: Iterable[Paths],
        x: np.ndarray,
        no: float,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        sent = self._on_grid(x)
        grids = Grids(sent, np.empty_like(sent), np.empty(sent.shape, np.float32))
        self._run(tuned, pieces, no, rng, grids)
        return grids.y.reshape(x.shape), grids.no_eff.reshape(x.shape)

    def _on_grid(self, x: np.ndarray) -> np.ndarray:
        s = self._settings
        shape = -1, s.num_streams, len(self._times), s.num_subcarriers
        return kernel_input(x, np.complex64).reshape(shape)

    def _run(
        self,
        tuned: Tuned,
        pieces: Iterable[Paths],
        no: float,
        rng: np.random.Generator,
        grids: Grids | Unequalized,
    ) -> None:
        done = 0
        for paths in self._in_steps(pieces):
            count = len(paths.real)
            noise = np.zeros(noise_shape(self._settings, count), np.float32)
            add_noise(noise.reshape(count, -1).view(np.complex64), np.full(count, no), rng)
            self.receive(tuned, paths, noise, _part(grids, slice(done, done + count)))
            done += count

    def _in_steps(self, pieces: Iterable[Paths]) -> Iterator[Paths]:
        """A few slots at a time, so that their noise stays in the cache."""
        step = max(_NOISE_AT_ONCE // math.prod(noise_shape(self._settings, 1)), 1)
        for piece in pieces:
            yield from (piece.part(slice(i, i + step)) for i in range(0, len(piece.real), step))

    def _tuned(self, no: float) -> Tuned:
        s = self._settings
        planes, weights, errors = self._estimator.at(no)
        grid = s.num_streams, SYMBOLS, s.num_subcarriers
        weights = np.broadcast_to(weights, (*grid[:2], weights.shape[-2], grid[2]))[:, self._times]
        disturbance = no + np.broadcast_to(errors.clip(0), grid)[:, self._times].sum(axis=0)
        is_new = np.r_[True, (weights[:, 1:] != weights[:, :-1]).any(axis=(0, 2, 3))]
        parts = np.stack([weights.real, weights.imag], axis=3).swapaxes(0, 1)
        beliefs = Beliefs(
            self._times,
            is_new | (s.estimation != "ls"),
            _in_bands(parts),
            _in_bands(disturbance),
            np.ones(len(self._times), np.float32),
        )
        if self._is_taught:
            beliefs = beliefs._replace(correction=self._excess((planes, beliefs), no))
        return planes, beliefs

    def _excess(self, tuned: Tuned, no: float) -> np.ndarray:
        """Of each data symbol's real errors over `no_eff`.

        The covariances know nothing of correlated antennas, a line of sight or normalising.
        """
        s = self._settings
        rng = np.random.default_rng(DESIGN_SEED + 1)
        rows = sum(len(paths.real) for paths in self._examples) * s.num_streams
        numbers = rng.integers(4, size=(rows, len(self._times), s.num_subcarriers), dtype=np.uint8)
        total = np.zeros(len(self._times))
        done = 0
        for paths in self._in_steps(self._examples):
            x = _QPSK[numbers[done : (done := done + len(paths.real) * s.num_streams)]]
            y, no_eff = self._send(tuned, [paths], x, no, rng)
            with np.errstate(all="ignore"):  # a drop may have no path
                ratios = np.nan_to_num(np.abs(y - x) ** 2 / no_eff, nan=1, posinf=1)
            total += ratios.sum(axis=(0, 2), dtype=float)
        return (total / (rows * s.num_subcarriers)).clip(0.1, 1e6).astype(np.float32)

    @cached_property
    def _examples(self) -> list[Paths]:
        s = self._settings
        in_slot = s.num_rx_antennas * s.num_streams
        if s.is_named("TDL"):
            pairs = np.clip(_SAMPLES // s.num_subcarriers, _FEWEST_PAIRS, _MOST_PAIRS)
            slots = max(int(pairs) // in_slot, _FEWEST_SLOTS)
        else:
            pairs = min(_ALIKE_SAMPLES // s.num_subcarriers, _MOST_ALIKE_PAIRS)
            slots = int(np.clip(pairs // in_slot, *_ALIKE_SLOTS))
            drops = s.fixed_batch or 1
            slots += -slots % drops if drops <= _ALIKE_SLOTS[1] else 0  # each as often
        return list(self._draw(slots, np.random.default_rng(DESIGN_SEED)))


def _part(grids: Grids | Unequalized, slots: slice) -> Grids | Unequalized:
    return type(grids)(*(grid[slots] for grid in grids))


def _in_bands(values: np.ndarray) -> np.ndarray:
    """[..., subcarriers] as [band, ..., subcarrier of the band]."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % WIDTH)], "edge")
    bands = padded.reshape(*values.shape[:-1], padded.shape[-1] // WIDTH, WIDTH)
    return kernel_input(np.moveaxis(bands, -2, 0), np.float32)
