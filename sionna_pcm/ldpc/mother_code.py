"""5G's LDPC code before rate matching (TS 38.212, section 5.3.2), from Sionna's matrices."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..sionna_line import layer_package
from .layers import Layers

# Limits of Sionna's encoder, in message bits and as a code rate.
SHORTEST = 12
HIGHEST_RATE = 0.95
LONGEST = {1: 8448, 2: 3840}  # for each base graph
MESSAGE_COLUMNS = {1: 22, 2: 10}
_COLUMNS = {1: 68, 2: 52}
# The first parity columns, which have no layer of their own.
CORE_COLUMNS = 4
# The first columns of the message, which are never sent.
PUNCTURED_COLUMNS = 2
# Table 5.3.2-1: each set of liftings is one of these, halved any number of times.
_LARGEST_LIFTINGS = (256, 384, 320, 224, 288, 352, 208, 240)


class MotherCode(NamedTuple):
    """A codeword is `k` message bits, zeros up to a whole number of columns, and the parity."""

    k: int
    graph: int
    layers: Layers

    @property
    def lifting(self) -> int:
        return self.layers.lifting

    @property
    def filler(self) -> slice:
        """The zeros, which are known and never sent."""
        return slice(self.k, MESSAGE_COLUMNS[self.graph] * self.lifting)

    @property
    def buffer(self) -> np.ndarray:
        """The bits of NR's circular buffer, in order."""
        message = slice(PUNCTURED_COLUMNS * self.lifting, self.k)
        parity = slice(self.filler.stop, self.layers.num_columns * self.lifting)
        return np.r_[message, parity].astype(np.int32)

    def whole(self) -> "MotherCode":
        """With all layers, even if it was stored with only those that it sent."""
        is_whole = self.layers.num_columns == _COLUMNS[self.graph]
        return self if is_whole else mother_code(self.k, self.graph)

    def layers_up_to(self, last_bit: int) -> Layers:
        """Those that a transmission needs, if it sends nothing beyond `last_bit`."""
        fewest = MESSAGE_COLUMNS[self.graph] + CORE_COLUMNS
        return self.layers.within(max(last_bit // self.lifting + 1, fewest))


def base_graph(payload: int, n: int) -> int:
    """TS 38.212 section 7.2.2, which counts the payload without its CRC.

    >>> base_graph(1365, 2048), base_graph(1365 + 16, 2048)
    (2, 1)
    """
    rate = payload / n
    return 2 if payload <= 292 or (payload <= 3824 and rate <= 0.67) or rate <= 0.25 else 1


def mother_code(k: int, graph: int) -> MotherCode:
    used_columns = _used_columns(k, graph)
    lifting, largest = min(
        (largest >> halvings, largest)
        for largest in _LARGEST_LIFTINGS
        for halvings in range(8)
        if largest % (1 << halvings) == 0 and used_columns * (largest >> halvings) >= k
        if largest >> halvings >= 2
    )
    layers = _largest_layers(graph, largest)
    return MotherCode(k, graph, layers._replace(shifts=layers.shifts % lifting, lifting=lifting))


def _used_columns(k: int, graph: int) -> int:
    """Section 5.2.2: short messages leave some of base graph 2's columns empty."""
    if graph == 1 or k > 640:
        return MESSAGE_COLUMNS[graph]
    return 9 if k > 560 else 8 if k > 192 else 6


@cache
def _largest_layers(graph: int, lifting: int) -> Layers:
    """The smaller liftings of a set have the same shifts, modulo their size."""
    layer_package("The LDPC baseline")
    from sionna.phy.fec.ldpc import LDPC5GEncoder

    k = MESSAGE_COLUMNS[graph] * lifting
    return Layers.of(LDPC5GEncoder(k, 3 * k, bg=f"bg{graph}").pcm.tocsr(), lifting)
