"""What describes an OFDM slot."""

from typing import Any, NamedTuple

SUBCARRIERS, DATA_SYMBOLS, PILOT_SYMBOL = 12, 13, 2
SYMBOLS = DATA_SYMBOLS + 1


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
    # A model with a topology, or a data set, always gives this many slots.
    fixed_batch: int | None = None

    @property
    def num_subcarriers(self) -> int:
        return SUBCARRIERS * self.resource_blocks
