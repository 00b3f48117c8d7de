"""One OFDM slot with estimation and equalization, as a channel."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...compat.layer_state import OpensOldPickles
from ...inputs import checks
from ...inputs.digests import digest
from ...inputs.json_values import JsonDict
from ...seeding import DESIGN_SEED, load_sionna, seeded
from ...sionna_line import layer_package, sionna_version
from ..custom_channel import CustomChannel, check_name
from ..functions import Episode
from ..models import check_topology, is_channel_model
from ..vectors import Dimensions, Observation
from .cdl_paths import CDLPaths, sionna_shifts_at_the_base
from .model_paths import ModelPaths, model_dimensions
from .precoding import PRECODINGS, PathSource, PrecodedPaths, TransmitArray
from .receiver import ESTIMATORS, Receiver
from .sionna_slot import SlotBlocks, check_memory
from .slot_episode import Draws, SlotEpisode
from .slot_settings import DEFAULT_PILOTS, SUBCARRIERS, SYMBOLS, SlotSettings
from .tdl_paths import TDLPaths

MODELS = tuple(f"{family}-{profile}" for family in ("TDL", "CDL") for profile in "ABCDE")
# The profiles of the conformance tests (TS 38.104, annex G), with their delay spreads.
_FIXED_SPREADS = {"TDL-A30": 30e-9, "TDL-B100": 100e-9, "TDL-C300": 300e-9}
_MOST_PILOT_SYMBOLS = 4
_MOST_RESOURCE_BLOCKS = 275
_TIMES = 1 << 32  # a seed takes no negative number, so earlier slots count down from here
# A model whose mean gain over so many slots is below this has a path loss.
_GAIN_SLOTS = 32
_PATH_LOSS_DB = -15


class OFDMSlot(OpensOldPickles, CustomChannel):
    """A slot of 14 OFDM symbols, some of them pilots, with an LMMSE equalizer.

    Every stream carries a block of its own, of the `num_symbols` that the pilots leave: 156 a
    resource block with one pilot symbol, and 144 with two.
    A `StreamLink` sends one block on all streams, and takes the place of the equalizer.
    Es/N0 is that of one stream at one receive antenna, before any gain of a precoder.

    Parameters
    ----------
    model : "TDL-A" to "TDL-E", "CDL-A" to "CDL-E", or a Sionna `ChannelModel`
        Also the conformance tests' "TDL-A30", "TDL-B100" and "TDL-C300".
        CDL is an uplink between linear arrays of omnidirectional antennas. A `ChannelModel`
        brings its own antennas, delays and speed; each antenna of each user sends one stream.
        With one user, `num_streams` may be smaller beside `num_tx_antennas` or `precoding`.
        The drops of a topology are used evenly; intervals do not cover the choice of those drops.
    resource_blocks : int, 1 to 275
    num_rx_antennas, num_streams : int
    num_tx_antennas : int, optional
        By default one for each stream. Without `precoding`, the streams take the first ones.
    precoding : None or "wideband"
        Send on the strongest eigenvectors of each slot's own mean covariance, the strongest first.
        The transmitter knows that exactly. The pilots are precoded too.
    estimation : "ls", "linear", "lmmse" or "known"
        Least squares at the nearest pilot, straight lines through the pilots, the best linear
        estimate, or the true channel. Under "ls", `no_eff` ignores the distance from the pilot.
    pilot_symbols : one to four of the symbols 0 to 13
    normalize : bool
        Scale every slot to unit mean gain, as ideal power control does. All transmit antennas
        count, before the precoder.
    delay_spread : float, in seconds
    speed : float, in m/s
    carrier_frequency, subcarrier_spacing : float, in Hz
    name : str, optional
        For tables and plots, in place of one made from the settings.
    backend : "auto" or "sionna"
        "auto" runs a compiled kernel on the model's path gains, and draws those of the named
        profiles itself. "sionna" runs Sionna's blocks throughout: the same slot, other draws.

    Notes
    -----
    - The pilots are Sionna's Kronecker pattern. The TDL and CDL kernels use the installed Sionna's
      tables and line of sight. CDL's Doppler shift follows the angles of the user, who moves, as in
      TR 38.901; Sionna 1.2 itself takes the base station's. Any other model is called once for each
      batch, which takes nearly all the time.
    - "linear" and "lmmse" are told the noise variance, and the model's covariances over time and
      frequency, which are averaged over seeded draws. Delays that vary from slot to slot are
      smoothed into one profile, and filtered in windows of 32 resource blocks. `no_eff` is scaled
      to the real error on each OFDM symbol of those draws. With `backend="sionna"` it is what
      Sionna's interpolators report.
    - Batches hold whole multiples of a topology's drops. One that `max_blocks` or memory cuts short
      takes a random subset.
    - A `CIRDataset` is read anew from its generator function, so its own iterator does not advance.
      Up to 16,384 examples count as drops, and an endless random generator is seeded. Any other is
      read through the data set's iterator, which cannot be repeated.

    Examples
    --------
    ::

        slot = OFDMSlot("TDL-C", 4, num_rx_antennas=4)
        code = construct(1872, slot.num_symbols, "64qam", scheme="auto", channel=slot)
        link = MLCLink(code, channel=slot)
    """

    num_symbols: int
    _pilots: tuple[int, ...] = DEFAULT_PILOTS  # a slot's own only if they differ, for store keys
    _array: TransmitArray | None = None  # likewise
    cure_of_noise = (
        "LS estimates ignore how the channel changes away from a pilot: take estimation='lmmse' "
        "with backend='auto', whose no_eff is true"
    )

    def __init__(
        self,
        model: Any,
        resource_blocks: int,
        *,
        num_rx_antennas: int | None = None,
        num_streams: int | None = None,
        estimation: str = "ls",
        pilot_symbols: Sequence[int] = DEFAULT_PILOTS,
        normalize: bool = True,
        delay_spread: float | None = None,
        speed: float | None = None,
        carrier_frequency: float | None = None,
        subcarrier_spacing: float = 30e3,
        name: str | None = None,
        backend: str = "auto",
        num_tx_antennas: int | None = None,
        precoding: str | None = None,
    ) -> None:
        layer_package("OFDMSlot")
        self.backend = checks.choice("backend", backend, ("auto", "sionna"))
        typed = {
            "num_rx_antennas": num_rx_antennas,
            "num_streams": num_streams,
            "delay_spread": delay_spread,
            "speed": speed,
            "carrier_frequency": carrier_frequency,
        }
        given: JsonDict = {key: value for key, value in typed.items() if value is not None}
        if is_channel_model(model):
            check_topology("model", model)
            own = model_dimensions(model)
            if num_tx_antennas is not None or precoding is not None:
                num_tx_antennas = _antennas_of_model(own, num_tx_antennas)
                own["num_streams"] = given.get("num_streams", num_tx_antennas)
            for key, value in given.items():
                if own.get(key) != value:
                    raise ValueError(f"{key} must be left to the ChannelModel, got {value}")
            given = own
        else:
            model = checks.choice("model", model, (*MODELS, *_FIXED_SPREADS))
            fixed = _FIXED_SPREADS.get(model)
            if fixed and not np.isclose(given.get("delay_spread", fixed), fixed, atol=0):
                raise ValueError(f"delay_spread must be left to {model}, got {delay_spread}")
            given |= {"delay_spread": fixed} if fixed else {}
        settings = SlotSettings(
            model,
            checks.integer("resource_blocks", resource_blocks, 1, _MOST_RESOURCE_BLOCKS),
            checks.choice("estimation", estimation, ESTIMATORS),
            checks.flag("normalize", normalize),
            checks.real("subcarrier_spacing", subcarrier_spacing, 1e3, 1e7),
            **given,
        )
        self._settings = _checked(settings)
        if (pilots := check_pilots(pilot_symbols)) != DEFAULT_PILOTS:
            self._pilots = pilots
        if array := _checked_array(self._settings, num_tx_antennas, precoding, self.backend):
            self._array = array
        if self.backend == "sionna":
            check_memory(self._settings)
        self.num_symbols = settings.num_subcarriers * (SYMBOLS - len(pilots))
        self.name = _name(self._settings, pilots, array) if name is None else check_name(name)

    def function(self, x: np.ndarray, no: float) -> tuple[Any, Any]:  # type: ignore[override]
        """The equalized `x` [batch, num_symbols] and its `no_eff`, for the noise variance `no`."""
        from sionna.phy import config

        return self._send(x, no, int(config.np_rng.integers(1 << 62)))

    def draw(self, x: np.ndarray, no: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """As calling the slot on `x` and `no`, with the draws that follow from `seed`."""
        if not self._is_compiled:
            return super().draw(x, no, seed)
        self.check_length(x.shape[-1])
        return self._send(x, no, seed)

    def episode(self, blocks: int, duration: int, no: float, seed: int) -> Episode:
        """The channels of `blocks` rows for `duration` slots, at noise `no` and from `seed`."""
        s = self._settings
        if not self._is_compiled:
            if duration > 1:
                raise ValueError("backend='sionna' and subclasses draw a new channel in every call")
            return super().episode(blocks, duration, no, seed)
        if duration == 1 and blocks % s.num_streams:
            return super().episode(blocks, duration, no, seed)
        slots = blocks // s.num_streams
        if duration == 1:
            return SlotEpisode(self._receiver, no, lambda _: self._draws(slots, seed))
        if hasattr(s.model, "_cir_generator"):
            raise ValueError("a data set holds no more than one slot of each channel")
        paths_at = self._paths.over_time(slots, duration, np.random.default_rng(seed))

        def draws_at(time: int) -> Draws:
            return paths_at(time), np.random.default_rng([seed, time % _TIMES, 1])

        return SlotEpisode(self._receiver, no, draws_at)

    @property
    def has_a_past(self) -> bool:
        """Whether an episode also has slots before 0, as those of the named profiles have."""
        return self._is_compiled and isinstance(self._settings.model, str)

    @property
    def estimates_a_symbol(self) -> int:
        """The complex channel estimates that its episodes give for each symbol, if any."""
        s = self._settings
        return s.num_rx_antennas * s.num_streams * self._is_compiled

    def obstacle(self, is_equalized: bool = True) -> str | None:
        """Why no link can work on it, with the cure. A `StreamLink` is not `is_equalized`."""
        s = self._settings
        if is_equalized and s.num_streams > s.num_rx_antennas:
            return self._path_loss() or (
                f"num_streams={s.num_streams} is above num_rx_antennas={s.num_rx_antennas}, so a "
                "linear equalizer leaves interference, and the BLER has a floor at any Es/N0. "
                "Take fewer streams or more antennas, or cancel the streams with StreamLink"
            )
        return self._path_loss()

    def _path_loss(self) -> str | None:
        s = self._settings
        if s.normalize or isinstance(s.model, str):
            return None
        draws = self._paths.draw(s.fixed_batch or _GAIN_SLOTS, np.random.default_rng(DESIGN_SEED))
        powers = [np.square([x.real, x.imag], dtype=float).sum(axis=(0, 4)).ravel() for x in draws]
        gain_db = 10 * np.log10(max(np.concatenate(powers).mean(), 1e-300))
        if gain_db > _PATH_LOSS_DB:
            return None
        return (
            f"its mean gain is {gain_db:.0f} dB, so the signal arrives that far below the Es/N0. "
            "Pass normalize=True, or make the model without path loss (enable_pathloss=False)"
        )

    @property
    def blocks_together(self) -> int:
        """The streams of one slot."""
        return self._settings.num_streams

    @property
    def blocks_at_once(self) -> int:
        """A model's drops are used evenly by a multiple of this many blocks."""
        drops = self._settings.fixed_batch
        return drops * self._settings.num_streams if drops else 1

    def settings(self) -> JsonDict:
        """A digest of the arguments and of Sionna's release."""
        s = self._settings
        known: list[Any] = [
            s if isinstance(s.model, str) else s[1:],
            sionna_version().split(".")[:2],
        ]
        known += [self._pilots] * (self._pilots != DEFAULT_PILOTS)
        known += [self._array] * (self._array is not None)
        if s.is_named("CDL") and self.backend != "sionna":
            known += ["own rays"] + ["the user's shift"] * sionna_shifts_at_the_base()
        return {"channel_digest": digest(known + [self.backend] * (self.backend != "sionna"))}

    @property
    def needs_replay(self) -> bool:  # type: ignore[override]
        """Whether the user's code or objects take part."""
        return self._is_altered or not isinstance(self._settings.model, str)

    def _looked_up(self) -> dict[str, object]:
        return {"_paths": self._paths}

    def _roots(self) -> dict[str, object]:
        model = self._settings.model
        return super()._roots() | {"model": model, "data": getattr(model, "_cir_generator", None)}

    @property
    def _is_altered(self) -> bool:
        return type(self) is not OFDMSlot or "function" in vars(self)

    @property
    def _is_compiled(self) -> bool:
        return self.backend != "sionna" and not self._is_altered

    def _grid_near_pilots(self) -> tuple[int, np.ndarray]:
        """The subcarriers, and the numbers of the data symbols that lie next to the pilots."""
        times = np.setdiff1d(np.arange(SYMBOLS), self._pilots)
        nearest = np.abs(times[:, None] - self._pilots).argmin(axis=0)
        return self._settings.num_subcarriers, np.unique(nearest)

    def _vector_dimensions(self) -> Dimensions:
        if not self._is_compiled:
            raise ValueError(
                "slot must be a plain OFDMSlot with backend='auto' to hand over its estimates, got "
                f"{'a subclass' if self._is_altered else repr(self.backend)}"
            )
        s = self._settings
        return Dimensions(self.num_symbols, s.num_rx_antennas, s.num_streams)

    def _observations(self, x: np.ndarray, no: float, seed: int) -> Iterator[Observation]:
        """Slots that differ only in their streams or precoder meet the same fades and noise."""
        fades_rng, noise_rng = np.random.default_rng(seed).spawn(2)
        return self._receiver.observations(self._paths.draw(len(x), fades_rng), x, no, noise_rng)

    def _draws(self, slots: int, seed: int) -> Draws:
        rng = np.random.Generator(np.random.SFC64(seed))
        return self._paths.draw(slots, rng), rng

    def _send(self, x: np.ndarray, no: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Consecutive rows of `x` share a slot; the first rows fill up the last one."""
        s = self._settings
        blocks = len(x)
        shape = -(-blocks // s.num_streams), s.num_streams, self.num_symbols
        x = np.resize(x, shape) if blocks % s.num_streams else x.reshape(shape)
        if self.backend == "sionna":
            y, no_eff = self._blocks(x, no)
        else:
            paths, rng = self._draws(len(x), seed)
            y, no_eff = self._receiver.send(paths, x, no, rng)
        rows = -1, self.num_symbols
        return y.reshape(rows)[:blocks], no_eff.reshape(rows)[:blocks]

    @cached_property
    def _paths(self) -> PathSource:
        s = self._settings
        if self._array is None:
            return _paths_of(s)
        antennas = _paths_of(s._replace(num_streams=self._array.num_antennas))
        return PrecodedPaths(antennas, s, self._array.precoding)

    @cached_property
    def _receiver(self) -> Receiver:
        s = self._settings
        s = s._replace(normalize=False) if self._array else s  # its paths are normalised already
        return Receiver(s, self._pilots, self._paths.draw)

    @cached_property
    def _blocks(self) -> SlotBlocks:
        load_sionna()
        told = self._receiver.covariance if self._settings.estimation == "lmmse" else None
        with seeded(DESIGN_SEED):  # the pilots are random
            return SlotBlocks(self._settings, self._pilots, told)


def _paths_of(s: SlotSettings) -> PathSource:
    if not isinstance(s.model, str):
        return ModelPaths(s)
    return CDLPaths.of(s) if s.is_named("CDL") else TDLPaths.of(s)


def _antennas_of_model(dimensions: JsonDict, num_tx_antennas: int | None) -> int:
    if dimensions["num_users"] > 1:
        raise ValueError(
            "model must have one user beside num_tx_antennas or precoding, got "
            f"{dimensions['num_users']}"
        )
    if num_tx_antennas not in (None, dimensions["num_streams"]):
        raise ValueError(
            f"num_tx_antennas must be the ChannelModel's {dimensions['num_streams']}, got "
            f"{num_tx_antennas}"
        )
    return dimensions["num_streams"]


def _checked_array(
    s: SlotSettings, num_tx_antennas: int | None, precoding: str | None, backend: str
) -> TransmitArray | None:
    """None if each stream simply has its antenna."""
    antennas = s.num_streams
    if num_tx_antennas is not None:
        antennas = checks.integer("num_tx_antennas", num_tx_antennas, antennas, checks.MAX_ANTENNAS)
    if precoding is not None:
        precoding = checks.choice("precoding", precoding, PRECODINGS)
    if antennas == s.num_streams and precoding is None:
        return None
    if backend == "sionna":
        raise ValueError("backend must be 'auto' beside num_tx_antennas or precoding, got 'sionna'")
    return TransmitArray(antennas, precoding)


def check_pilots(pilot_symbols: Any) -> tuple[int, ...]:
    given = checks.integers(
        "pilot_symbols", pilot_symbols if np.ndim(pilot_symbols) else [pilot_symbols]
    )
    pilots = tuple(np.unique(given).tolist())
    if (
        not 0 < len(given) == len(pilots) <= _MOST_PILOT_SYMBOLS
        or not 0 <= pilots[0] <= pilots[-1] < SYMBOLS
    ):
        raise ValueError(
            f"pilot_symbols must be 1 to {_MOST_PILOT_SYMBOLS} different symbols from 0 to "
            f"{SYMBOLS - 1}, got {checks.show(given.tolist())}"
        )
    return pilots


def _checked(s: SlotSettings) -> SlotSettings:
    streams = checks.integer("num_streams", s.num_streams, 1, checks.MAX_STREAMS)
    if SUBCARRIERS * s.resource_blocks % streams:
        raise ValueError(
            f"num_streams must divide the {SUBCARRIERS * s.resource_blocks} subcarriers, which "
            f"the pilots share, got {streams}"
        )
    return s._replace(
        num_streams=streams,
        num_rx_antennas=checks.integer(
            "num_rx_antennas", s.num_rx_antennas, 1, checks.MAX_ANTENNAS
        ),
        delay_spread=checks.real("delay_spread", s.delay_spread, 1e-10, 1e-4),
        speed=checks.real("speed", s.speed, 0, 1e4),
        carrier_frequency=checks.real("carrier_frequency", s.carrier_frequency, 1e6, 1e12),
    )


def _name(s: SlotSettings, pilots: tuple[int, ...], array: TransmitArray | None) -> str:
    is_named = isinstance(s.model, str)
    unusual = {
        "speed": f"{s.speed:g} m/s",
        "carrier_frequency": f"{s.carrier_frequency / 1e9:g} GHz",
    }
    spread = f" {s.delay_spread * 1e9:g} ns" * (is_named and s.model not in _FIXED_SPREADS)
    parts = [
        (s.model if is_named else type(s.model).__name__) + spread,
        f"{s.resource_blocks} RB",
        f"{array.num_antennas if array else s.num_streams}x{s.num_rx_antennas}",
        array and f"{s.num_streams} stream{'s' * (s.num_streams > 1)}",
        array and array.precoding and f"{array.precoding} precoder",
        s.estimation.upper() if s.estimation in ("ls", "lmmse") else s.estimation,
        None if pilots == DEFAULT_PILOTS else f"pilots {' '.join(map(str, pilots))}",
        None if s.normalize else "not normalised",
        None if s.subcarrier_spacing == 30e3 else f"{s.subcarrier_spacing / 1e3:g} kHz",
        *(text for name, text in unusual.items() if getattr(s, name) != s._field_defaults[name]),
    ]
    return ", ".join(filter(None, parts))
