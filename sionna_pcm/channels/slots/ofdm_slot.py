"""One OFDM slot with estimation and equalization, as a channel."""

from functools import cached_property
from typing import Any

import numpy as np

from ...inputs import checks
from ...inputs.digests import digest
from ...sionna_line import layer_package, sionna_version
from ..custom_channel import CustomChannel, check_name
from ..functions import Episode
from ..models import check_topology, is_channel_model
from ..seeding import DESIGN_SEED, load_sionna, seeded
from .model_paths import ModelPaths, model_dimensions
from .sionna_slot import SlotBlocks
from .slot_kernel import send
from .slot_settings import DATA_SYMBOLS, SUBCARRIERS, SlotSettings
from .tdl_paths import TDLPaths

MODELS = tuple(f"{family}-{profile}" for family in ("TDL", "CDL") for profile in "ABCDE")
_MOST_RESOURCE_BLOCKS, _MOST_ANTENNAS, _MOST_STREAMS = 275, 64, 12


class OFDMSlot(CustomChannel):
    """A slot of 14 OFDM symbols, one of them pilots, with an LMMSE equalizer.

    Every stream carries a block of its own, of `num_symbols` = 156 symbols a resource block.
    Es/N0 is that of one stream at one receive antenna.

    Parameters
    ----------
    model : "TDL-A" to "TDL-E", "CDL-A" to "CDL-E", or a Sionna `ChannelModel`
        CDL is an uplink between linear arrays of omnidirectional antennas. A `ChannelModel`
        brings its own antennas, delays and speed; each antenna of each user sends one stream.
        The drops of a topology are used evenly; intervals do not cover the choice of those drops.
    resource_blocks : int, 1 to 275
    num_rx_antennas, num_streams : int
    estimation : "ls" or "known"
        Least squares with nearest-neighbour interpolation, or the true channel.
    normalize : bool
        Scale every slot to unit mean gain, as ideal power control does.
    delay_spread : float, in seconds
    speed : float, in m/s
    carrier_frequency, subcarrier_spacing : float, in Hz
    name : str, optional
        For tables and plots, in place of one made from the settings.
    backend : "auto" or "sionna"
        "auto" runs a compiled kernel on the model's path gains, and draws those of the named TDL
        profiles itself. "sionna" runs Sionna's blocks throughout: the same slot, other draws.

    Notes
    -----
    - The pilots are Sionna's Kronecker pattern. The TDL kernel uses the installed Sionna's tables,
      sum of sinusoids and line of sight. Any other model is called once for each batch, which takes
      nearly all the time.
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
    backend = "sionna"  # of a pickled slot that names none
    cure_of_noise = "LS estimates ignore how the channel changes away from a pilot"

    def __init__(
        self,
        model: Any,
        resource_blocks: int,
        *,
        num_rx_antennas: int | None = None,
        num_streams: int | None = None,
        estimation: str = "ls",
        normalize: bool = True,
        delay_spread: float | None = None,
        speed: float | None = None,
        carrier_frequency: float | None = None,
        subcarrier_spacing: float = 30e3,
        name: str | None = None,
        backend: str = "auto",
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
        given: dict[str, Any] = {key: value for key, value in typed.items() if value is not None}
        if is_channel_model(model):
            check_topology("model", model)
            own = model_dimensions(model)
            for key, value in given.items():
                if own.get(key) != value:
                    raise ValueError(f"{key} must be left to the ChannelModel, got {value}")
            given = own
        else:
            model = checks.choice("model", model, MODELS)
        settings = SlotSettings(
            model,
            checks.integer("resource_blocks", resource_blocks, 1, _MOST_RESOURCE_BLOCKS),
            checks.choice("estimation", estimation, ("ls", "known")),
            checks.flag("normalize", normalize),
            checks.real("subcarrier_spacing", subcarrier_spacing, 1e3, 1e7),
            **given,
        )
        self._settings = _checked(settings)
        self.num_symbols = SUBCARRIERS * DATA_SYMBOLS * settings.resource_blocks
        self.name = _name(self._settings) if name is None else check_name(name)

    def function(self, x: np.ndarray, no: float) -> tuple[Any, Any]:  # type: ignore[override]
        """The equalized `x` [batch, num_symbols] and its `no_eff`, for the noise variance `no`."""
        from sionna.phy import config

        return self._send(x, no, int(config.np_rng.integers(1 << 62)))

    def draw(self, x: np.ndarray, no: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """As calling the slot on `x` and `no`, with the draws that follow from `seed`."""
        if self.backend == "sionna" or self._is_altered:
            return super().draw(x, no, seed)
        self.check_length(x.shape[-1])
        return self._send(x, no, seed)

    def episode(self, blocks: int, duration: int, no: float, seed: int) -> Episode:
        """The channels of `blocks` rows for `duration` slots, at noise `no` and from `seed`."""
        s = self._settings
        if duration == 1:
            return super().episode(blocks, duration, no, seed)
        if self.backend == "sionna" or self._is_altered:
            raise ValueError("backend='sionna' and subclasses draw a new channel in every call")
        if hasattr(s.model, "_cir_generator"):
            raise ValueError("a data set holds no more than one slot of each channel")
        rng = np.random.default_rng(seed)
        paths_at = self._paths.over_time(blocks // s.num_streams, duration, rng)

        def in_slot(x: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
            grid = x.reshape(-1, s.num_streams, DATA_SYMBOLS, s.num_subcarriers)
            y, no_eff = send(s, paths_at(time), grid, no, np.random.default_rng([seed, time, 1]))
            return y.reshape(x.shape), no_eff.reshape(x.shape)

        return in_slot

    @property
    def blocks_together(self) -> int:
        """The streams of one slot."""
        return self._settings.num_streams

    @property
    def blocks_at_once(self) -> int:
        """A model's drops are used evenly by a multiple of this many blocks."""
        drops = self._settings.fixed_batch
        return drops * self._settings.num_streams if drops else 1

    def settings(self) -> dict[str, Any]:
        """A digest of the arguments and of Sionna's release."""
        s = self._settings
        known = [s if isinstance(s.model, str) else s[1:], sionna_version().split(".")[:2]]
        return {"channel_digest": digest(known + [self.backend] * (self.backend != "sionna"))}

    @property
    def needs_replay(self) -> bool:  # type: ignore[override]
        """Whether the user's code or objects take part."""
        return self._is_altered or not isinstance(self._settings.model, str)

    def _roots(self) -> dict[str, Any]:
        model = self._settings.model
        return super()._roots() | {"model": model, "data": getattr(model, "_cir_generator", None)}

    @property
    def _is_altered(self) -> bool:
        return type(self) is not OFDMSlot or "function" in vars(self)

    def _send(self, x: np.ndarray, no: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Consecutive rows of `x` share a slot; the first rows fill up the last one."""
        s, blocks = self._settings, len(x)
        shape = -(-blocks // s.num_streams), s.num_streams, DATA_SYMBOLS, s.num_subcarriers
        x = np.resize(x, shape) if blocks % s.num_streams else x.reshape(shape)
        if self.backend == "sionna":
            y, no_eff = self._blocks(x, no)
        else:
            rng = np.random.Generator(np.random.SFC64(seed))
            y, no_eff = send(s, self._paths.draw(len(x), rng), x, no, rng)
        rows = -1, self.num_symbols
        return y.reshape(rows)[:blocks], no_eff.reshape(rows)[:blocks]

    @cached_property
    def _paths(self) -> TDLPaths | ModelPaths:
        s = self._settings
        is_tdl = isinstance(s.model, str) and s.model.startswith("TDL")
        return TDLPaths.of(s) if is_tdl else ModelPaths(s)

    @cached_property
    def _blocks(self) -> SlotBlocks:
        load_sionna()
        with seeded(DESIGN_SEED):  # the pilots are random
            return SlotBlocks(self._settings)


def _checked(s: SlotSettings) -> SlotSettings:
    streams = checks.integer("num_streams", s.num_streams, 1, _MOST_STREAMS)
    if SUBCARRIERS * s.resource_blocks % streams:
        raise ValueError(
            f"num_streams must divide the {SUBCARRIERS * s.resource_blocks} subcarriers, which "
            f"the pilots share, got {streams}"
        )
    return s._replace(
        num_streams=streams,
        num_rx_antennas=checks.integer("num_rx_antennas", s.num_rx_antennas, 1, _MOST_ANTENNAS),
        delay_spread=checks.real("delay_spread", s.delay_spread, 1e-10, 1e-4),
        speed=checks.real("speed", s.speed, 0, 1e4),
        carrier_frequency=checks.real("carrier_frequency", s.carrier_frequency, 1e6, 1e12),
    )


def _name(s: SlotSettings) -> str:
    is_named = isinstance(s.model, str)
    unusual = {
        "speed": f"{s.speed:g} m/s",
        "carrier_frequency": f"{s.carrier_frequency / 1e9:g} GHz",
    }
    parts = [
        f"{s.model} {s.delay_spread * 1e9:g} ns" if is_named else type(s.model).__name__,
        f"{s.resource_blocks} RB",
        f"{s.num_streams}x{s.num_rx_antennas}",
        "LS" if s.estimation == "ls" else "known",
        None if s.normalize else "not normalised",
        None if s.subcarrier_spacing == 30e3 else f"{s.subcarrier_spacing / 1e3:g} kHz",
        *(text for name, text in unusual.items() if getattr(s, name) != s._field_defaults[name]),
    ]
    return ", ".join(filter(None, parts))
