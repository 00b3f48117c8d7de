"""What describes an OFDM slot."""

from typing import Any, NamedTuple

SUBCARRIERS = 12
SYMBOLS = 14
DEFAULT_PILOTS = (2,)
# With its cyclic prefixes, NR's slot lasts so many symbols of 1 / subcarrier spacing.
SLOT_PERIOD = 15


class SlotSettings(NamedTuple):
    """Store keys hold all these fields, so there can be no more."""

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

    def is_named(self, family: str) -> bool:
        return isinstance(self.model, str) and self.model.startswith(family)
