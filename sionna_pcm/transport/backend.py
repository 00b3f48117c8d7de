"""What a back end must supply."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..code.layout import Layout
from .block_tables import Frozen
from .ops import ArrayOps, State, Tensor
from .received import Received


class Backend(Protocol):
    """The linear encoder and the list decoder of one block.

    A coset is given by its labels. A family's layout needs the blocks' `sizes` [B, m].
    """

    @property
    def ops(self) -> ArrayOps: ...

    @property
    def list_size(self) -> int:
        """The longest."""

    @property
    def rungs(self) -> Sequence["Backend"]:
        """One back end for each of the list sizes that this one tries."""

    def zeros(self, like: Tensor, width: int) -> Tensor:
        """Bits [B, width] of the type that `decode` gives, for the rows of a matrix."""

    def possible(self, keys: Tensor, count: int) -> Sequence[int]:
        """The values below `count` that `keys` may hold, as far as that can be known."""

    def encode(self, layout: Layout, bits: Tensor, sizes: Tensor | None = None) -> Tensor: ...

    def search(
        self, layout: Layout, llr: np.ndarray | None, coset: Tensor, sizes: Tensor | None
    ) -> Tensor:
        """The best message given these LLRs [N], or else the prior alone."""

    def demap(self, layout: Layout, received: Received) -> Tensor:
        """log P(1)/P(0) [B, n] of each bit on its own."""

    def decode(
        self,
        layout: Layout,
        received: Received,
        coset: Tensor | None,
        sizes: Tensor | None = None,
        frozen: Frozen | None = None,
    ) -> State: ...

    def cancel(self, layout: Layout, llr: Tensor, coded: bool) -> Tensor:
        """Extrinsic log P(0)/P(1) of the mother codeword or of its inputs, from its own [B, M]."""

    def retry(self, decided: State, attempt: Callable[..., State], *inputs: Tensor) -> State:
        """Values [B, ...] and their status [B]; where that is false, `attempt` on the `inputs`."""
