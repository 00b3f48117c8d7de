"""Where the users' data lie on a resource grid, and which receiver decodes whom."""

from typing import Any, NamedTuple

import numpy as np

from ..inputs import checks


class GridPlan(NamedTuple):
    """It holds plain numbers, so that a layer can save it."""

    num_ofdm_symbols: int
    fft_size: int
    subcarriers: list[int]  # those that are not nulled
    data: list[int]  # places among the OFDM symbols times those subcarriers
    num_rx: int
    num_tx: int
    num_streams_per_tx: int
    # For each codeword, by transmitter and then receiver: the receiver, and its streams among all.
    receivers: list[int]
    streams: list[list[int]]

    @classmethod
    def of(cls, grid: Any, management: Any) -> "GridPlan":
        """From Sionna's `ResourceGrid` and `StreamManagement`. Without the second, one receiver."""
        if not hasattr(grid, "pilot_pattern"):
            raise TypeError(f"resource_grid must be a ResourceGrid, got {checks.show(grid)}")
        sizes = int(grid.num_tx), int(grid.num_streams_per_tx)
        association = np.ones((1, *sizes))
        if management is not None:
            if not hasattr(management, "stream_association"):
                raise TypeError(
                    f"stream_management must be a StreamManagement, got {checks.show(management)}"
                )
            association = checks.as_array(management.stream_association)
        if association.shape[1:] != sizes:
            raise ValueError(
                f"stream_management must have the grid's {sizes[0]} transmitters of {sizes[1]} "
                f"streams, got {association.shape[1]} of {association.shape[2]}"
            )
        masks = checks.as_array(grid.pilot_pattern.mask).reshape(sizes[0] * sizes[1], -1) != 0
        if (masks != masks[0]).any():
            raise ValueError(
                "resource_grid must have all streams' data on the same elements, got a pilot "
                "pattern whose mask differs between streams"
            )
        pairs = np.argwhere(association.any(axis=2).T).tolist()
        return cls(
            int(grid.num_ofdm_symbols),
            int(grid.fft_size),
            checks.as_array(grid.effective_subcarrier_ind).tolist(),
            np.flatnonzero(~masks[0]).tolist(),
            len(association),
            *sizes,
            [rx for _, rx in pairs],
            [(tx * sizes[1] + np.flatnonzero(association[rx, tx])).tolist() for tx, rx in pairs],
        )

    @property
    def total_streams(self) -> int:
        return self.num_tx * self.num_streams_per_tx

    def received_places(self) -> np.ndarray:
        """Of the data, among the OFDM symbols times the whole FFT."""
        symbols, subcarriers = np.divmod(self.data, len(self.subcarriers))
        return symbols * self.fft_size + np.array(self.subcarriers)[subcarriers]

    def column_order(self, user: int) -> np.ndarray:
        """The user's own streams, and then all others."""
        decoded = self.streams[user]
        return np.r_[decoded, np.setdiff1d(np.arange(self.total_streams), decoded)]
