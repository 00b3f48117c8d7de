"""The three kinds of decoder input, in one form."""

from typing import Any, NamedTuple

import numpy as np

from ..code.layout import Layout
from .ops import ArrayOps, Tensor, take_or_zero

# Beyond any honest LLR, and still safe to sum.
LARGEST_LLR = 1e18


class Received(NamedTuple):
    """Each part is [B, N * width].

    For "symbols" the parts are y, as one complex or two real tensors, and last 1 / no. For "llr"
    and "logits" there is one part, with the values of each symbol side by side.
    """

    kind: str
    parts: tuple[Tensor, ...]
    width: int = 1

    @property
    def real_and_imag(self) -> tuple[Tensor, ...]:
        return self.parts[:2] if len(self.parts) == 3 else (self.parts[0].real, self.parts[0].imag)

    def rows(self, index: Any) -> "Received":
        return self._replace(parts=tuple(part[index] for part in self.parts))

    def gather(self, ops: ArrayOps, symbols: np.ndarray) -> "Received":
        """One row for each row of `symbols` [blocks, length] in each of ours."""
        columns = ops.ints((symbols[..., None] * self.width + np.arange(self.width)).ravel())
        shape = [-1, symbols.shape[1] * self.width]
        return self._replace(
            parts=tuple(ops.reshape(ops.take(x, columns), shape) for x in self.parts)
        )

    def combine(self, ops: ArrayOps, copies: list[int], num_symbols: int) -> "Received":
        """The transmissions with these numbers as one; they must have sent the same symbols."""
        size = num_symbols * self.width
        pieces = [[x[:, i * size : (i + 1) * size] for i in copies] for x in self.parts]
        if len(copies) == 1 or self.kind != "symbols":
            return self._replace(parts=tuple(sum(part[1:], part[0]) for part in pieces))
        total = sum(pieces[-1])
        shares = [weight / ops.where(total > 0, total, 1.0) for weight in pieces[-1]]
        means = (sum(x * w for x, w in zip(part, shares, strict=True)) for part in pieces[:-1])
        return self._replace(parts=(*means, total))


def codeword_llrs(ops: ArrayOps, layout: Layout, llr: Tensor) -> Tensor:
    """LLRs [B, n] as `on_codeword(layout)` reads them: the copies of a bit are added."""
    return summed_copies(ops, llr, layout.carriers[0, np.unique(layout.sent)])


def summed_copies(ops: ArrayOps, llr: Tensor, carriers: np.ndarray) -> Tensor:
    """For each row of `carriers` [bits, laps], the sum of the LLRs [B, n] that it names."""
    first, *others = (take_or_zero(ops, llr, lap) for lap in carriers.T)
    return sum(others, first)
