"""A resource grid over a TDL channel with LS estimation and LMMSE, for Sionna 1.2 and 2."""

from typing import Any

import numpy as np
from sionna.phy.channel import OFDMChannel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.mimo import StreamManagement
from sionna.phy.ofdm import LMMSEEqualizer, LSChannelEstimator, ResourceGrid, ResourceGridMapper


class EqualizedOFDM:
    """Symbols [batch, tx, streams, symbols] in; `x_hat` and `no_eff` of that shape out.

    One slot at 30 kHz with one pilot symbol, so 12 x 13 data symbols a resource block. Every slot
    is normalised to unit mean gain, as after ideal power control.
    """

    def __init__(self, resource_blocks: int) -> None:
        grid = ResourceGrid(
            num_ofdm_symbols=14,
            fft_size=12 * resource_blocks,
            subcarrier_spacing=30e3,
            pilot_pattern="kronecker",
            pilot_ofdm_symbol_indices=[2],
        )
        self.num_symbols = int(grid.num_data_symbols)
        self.model = TDL("C", delay_spread=300e-9, carrier_frequency=3.5e9, min_speed=1.0)
        self._map = ResourceGridMapper(grid)
        self._channel = OFDMChannel(self.model, grid, normalize_channel=True)
        self._estimate = LSChannelEstimator(grid, interpolation_type="nn")
        self._equalize = LMMSEEqualizer(grid, StreamManagement(np.array([[1]]), 1))

    def __call__(self, x: Any, no: Any) -> tuple[Any, Any]:
        y = self._channel(self._map(x), no)
        return self._equalize(y, *self._estimate(y, no), no)
