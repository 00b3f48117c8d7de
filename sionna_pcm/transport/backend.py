"""What a back end must supply."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..code.layout import Layout
from .ops import ArrayOps, State, Tensor
from .received import Received


class Backend(Protocol):
    """The linear encoder and the list decoder of one block. A coset is given by its labels."""

    @property
    def ops(self) -> ArrayOps: ...

    @property
    def list_size(self) -> int:
        """The longest."""

    @property
    def rungs(self) -> Sequence["Backend"]:
        """One back end for each of the list sizes that this one tries."""

    def encode(self, layout: Layout, bits: Tensor) -> Tensor: ...

    def search(
        self, layout: Layout, list_size: int, llr: np.ndarray | None, coset: Tensor
    ) -> Tensor:
        """The best message given these LLRs [N], or else the prior alone."""

    def demap(self, layout: Layout, received: Received) -> Tensor:
        """log P(1)/P(0) [B, n] of each bit on its own."""

    def decode(self, layout: Layout, received: Received, coset: Tensor | None) -> State: ...

    def cancel(self, layout: Layout, llr: Tensor, coded: bool) -> Tensor:
        """Extrinsic log P(0)/P(1) of the mother codeword or of its inputs, from its own [B, M]."""

    def retry(self, decided: State, attempt: Callable[..., State], *inputs: Tensor) -> State:
        """Values [B, ...] and their status [B]; where that is false, `attempt` on the `inputs`."""
