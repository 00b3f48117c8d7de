"""Successive cancellation: each stream is an ordinary block, once those before it are taken out."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, Protocol

from ..code.placement import Placement
from ..transport.ops import ArrayOps, Tensor, take_or_zero


class Coder(Protocol):
    """The code of one stream."""

    @property
    def k(self) -> int: ...

    def encode(self, bits: Tensor) -> Tensor:
        """Payloads [B, k] to symbols [B, N]."""

    def decode(self, y: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        """The payloads and their status."""


class Stage(NamedTuple):
    """One stream after its unbiased MMSE filter against the later ones. Each array is [B, N].

    y = x + the sum over earlier streams j of couplings[j] x_j + noise of the variance `no`.
    """

    y: Tensor
    couplings: Sequence[Tensor]
    no: Tensor


def encode(ops: ArrayOps, placement: Placement, coders: Sequence[Coder], bits: Tensor) -> Tensor:
    """Payloads [B, k] to the antennas' symbols [B, S, N]."""
    stops = accumulate(coder.k for coder in coders)
    symbols = [x.encode(bits[:, stop - x.k : stop]) for x, stop in zip(coders, stops, strict=True)]
    return on_antennas(ops, placement, ops.concat(symbols))


def on_antennas(ops: ArrayOps, placement: Placement, symbols: Tensor) -> Tensor:
    """From the active streams' symbols side by side, [B, streams * N], to [B, S, N]."""
    placed = take_or_zero(ops, symbols, placement.sources.ravel()) * placement.amplitude
    return ops.reshape(placed, [-1, *placement.sources.shape])


def decode(
    ops: ArrayOps, coders: Sequence[Coder], stages: Sequence[Stage]
) -> tuple[Tensor, list[Tensor]]:
    """The payloads [B, k], and each stream's status [B].

    A word that fails its CRC is cancelled too, since it is the best guess that there is.
    """
    payloads = []
    statuses = []
    decided: list[Tensor] = []
    for coder, stage in zip(coders, stages, strict=True):
        y = stage.y
        for coupling, x in zip(stage.couplings, decided, strict=True):
            y = y - coupling * x
        bits, passed = coder.decode(y, stage.no)
        payloads.append(bits)
        statuses.append(passed)
        if len(payloads) < len(coders):
            decided.append(coder.encode(bits))
    return ops.concat(payloads), statuses
