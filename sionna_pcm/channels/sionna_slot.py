"""The Sionna blocks behind `OFDMSlot`. Works with either line."""

from typing import Any, NamedTuple

import numpy as np

from ..construction.seeding import DESIGN_SEED, seeded
from ..inputs.checks import as_array
from ..sionna_line import layer_package

SUBCARRIERS, DATA_SYMBOLS, _PILOT_SYMBOL = 12, 13, 2
# Sionna holds every path at every element and antenna pair; few at once stay in the cache.
_ELEMENTS_AT_ONCE = 1 << 17


class SlotSettings(NamedTuple):
    model: Any
    resource_blocks: int
    estimation: str
    normalize: bool
    subcarrier_spacing: float
    num_rx_antennas: int = 1
    num_streams: int = 1
    delay_spread: float = 300e-9
    speed: float = 1.0
    carrier_frequency: float = 3.5e9
    num_users: int = 1
    # A model with a topology always gives this many slots.
    fixed_batch: int | None = None


def model_dimensions(model: Any) -> dict[str, Any]:
    with seeded(DESIGN_SEED):
        shapes = [tuple(model(batch, DATA_SYMBOLS + 1, 3e4)[0].shape) for batch in (1, 2)]
    batch, receivers, antennas, users, user_antennas, *_ = shapes[0]
    if receivers != 1:
        raise ValueError(f"model must have one receiver, as an uplink does, got {receivers}")
    return {
        "num_rx_antennas": antennas,
        "num_streams": users * user_antennas,
        "num_users": users,
        "fixed_batch": batch if shapes[0] == shapes[1] else None,
    }


class SlotBlocks:
    def __init__(self, settings: SlotSettings) -> None:
        from sionna.phy import ofdm
        from sionna.phy.channel import OFDMChannel
        from sionna.phy.mimo import StreamManagement

        s = self._settings = settings
        per_user = s.num_streams // s.num_users
        grid = ofdm.ResourceGrid(
            num_ofdm_symbols=DATA_SYMBOLS + 1,
            fft_size=SUBCARRIERS * s.resource_blocks,
            subcarrier_spacing=s.subcarrier_spacing,
            num_tx=s.num_users,
            num_streams_per_tx=per_user,
            pilot_pattern="kronecker",
            pilot_ofdm_symbol_indices=[_PILOT_SYMBOL],
        )
        model = _named_model(s) if isinstance(s.model, str) else s.model
        streams = StreamManagement(np.ones((1, s.num_users), int), per_user)
        self._map = ofdm.ResourceGridMapper(grid)
        self._channel = OFDMChannel(model, grid, normalize_channel=s.normalize, return_channel=True)
        self._estimate = ofdm.LSChannelEstimator(grid, interpolation_type="nn")
        self._equalize = ofdm.LMMSEEqualizer(grid, streams)
        self._shape = s.num_users, per_user, int(grid.num_data_symbols)
        self._run: Any = self._slots
        if layer_package("OFDMSlot") == "tf" and isinstance(s.model, str):
            import tensorflow as tf

            inputs = [tf.TensorSpec([None, *self._shape], tf.complex64), tf.TensorSpec([])]
            self._run = tf.function(self._slots, input_signature=inputs)

    def __call__(self, x: np.ndarray, no: float) -> tuple[np.ndarray, np.ndarray]:
        """Consecutive rows of `x` share a slot; the first rows fill up the last one."""
        s = self._settings
        elements = x.shape[1] * s.num_streams * s.num_rx_antennas
        step, slots = (
            s.fixed_batch or max(_ELEMENTS_AT_ONCE // elements, 1),
            -(-len(x) // s.num_streams),
        )
        slots += -slots % step if s.fixed_batch else 0
        sent = np.resize(x, (slots, *self._shape))
        pieces = [self._run(sent[i : i + step], np.float32(no)) for i in range(0, slots, step)]
        y, no_eff = (
            np.concatenate(list(map(as_array, column))).reshape(-1, x.shape[1])[: len(x)]
            for column in zip(*pieces, strict=True)
        )
        return y, no_eff

    def _slots(self, x: Any, no: Any) -> Any:
        y, h = self._channel(self._map(x), no)
        if self._settings.estimation == "ls":
            return self._equalize(y, *self._estimate(y, no), no)
        return self._equalize(y, h, 0.0, no)


def _named_model(s: SlotSettings) -> Any:
    from sionna.phy.channel.tr38901 import CDL, TDL, AntennaArray

    family, profile = s.model.split("-")
    common = profile, s.delay_spread, s.carrier_frequency
    speeds = {"min_speed": s.speed, "max_speed": s.speed}
    if family == "TDL":
        return TDL(*common, **speeds, num_rx_ant=s.num_rx_antennas, num_tx_ant=s.num_streams)
    user, base = (
        AntennaArray(1, count, "single", "V", "omni", s.carrier_frequency)
        for count in (s.num_streams, s.num_rx_antennas)
    )
    return CDL(*common, user, base, "uplink", **speeds)
