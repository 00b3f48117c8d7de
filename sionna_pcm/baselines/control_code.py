"""The 5G control code as a baseline."""

from typing import Any

from ..codec import Codec
from ..construction.control import construct_control
from .bicm import BinaryPolarLink


class ControlCodeLink(BinaryPolarLink):
    """The code of uplink control information, under Gray labels, on AWGN."""

    _name = "5g-polar"

    def __init__(self, k: int, num_symbols: int, constellation: Any, list_size: int) -> None:
        super().__init__(k, num_symbols, constellation, "awgn", "5G polar", "gray")
        self._codec = Codec(construct_control(k, self.n, "uci"), list_size, num_threads=1)
